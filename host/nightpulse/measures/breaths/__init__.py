"""Finding breaths, and the parts of the intervals and the pulse wave that follow them."""
