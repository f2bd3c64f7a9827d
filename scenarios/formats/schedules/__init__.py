"""Schedules: our own file, and those of other tools."""
