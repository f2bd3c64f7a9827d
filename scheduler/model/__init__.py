"""The unit commitment, with a file for each family of constraints."""
