"""A sleeper and a board for the real firmware to run against."""
