"""Decides which of a period's credible losses must be simulated, from estimates that lean to the worse side."""
