"""Stand-ins for a board, its card and its cable."""
