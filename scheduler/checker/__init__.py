"""Verifies and costs a schedule by walking through it. It shares no code with the model, so they check each other."""
