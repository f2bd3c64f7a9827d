"""A campaign's own files: its summary, its tables and its dataset."""
