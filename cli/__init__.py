"""The `ridethrough` command: arguments and terminal output only."""
