"""An event at an operating point becomes typed, timed actions."""
