"""Checks between the tables of a case. Checks within one row are part of its schema."""
