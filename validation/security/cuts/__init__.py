"""Checks that need a frequency model. Each turns violations into cuts; some learn from what ANDES measured."""
