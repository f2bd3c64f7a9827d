"""The papers' own studies, rerun: `ridethrough reproduce`."""
