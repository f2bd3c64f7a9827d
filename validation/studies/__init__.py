"""The operations on one case: `schedule`, `validate`, `secure`, `opf` and `export`."""
