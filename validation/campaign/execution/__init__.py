"""Jobs: what identifies one, where it runs, and where its files are kept."""
