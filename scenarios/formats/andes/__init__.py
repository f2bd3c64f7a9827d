"""ANDES's cases."""
