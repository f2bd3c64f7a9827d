"""Ridethrough's own case folders, and layers over other files."""
