"""ANDES on the full network."""
