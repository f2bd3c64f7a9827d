"""A study's result, and its files. Nothing is simulated or solved here."""
