"""Comparisons between results, and the baselines of regression tests."""
