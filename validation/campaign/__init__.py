"""Many studies from one file: sweeps, Monte Carlo samples and rolling horizons, stored so that a rerun resumes."""
