"""`nightpulse doctor`: the board's self-test, and what its results mean."""
