"""A result's files: summary, tables, dataset and report."""
