"""MATPOWER's and MatACDC's case files."""
