"""The terminal's view of a board while it records."""
