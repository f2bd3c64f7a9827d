"""The search for a commitment."""
