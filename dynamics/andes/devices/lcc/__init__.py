"""The line-commutated links that are simulated in detail."""
