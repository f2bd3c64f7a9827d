"""The search for a commitment, with a file for each method."""
