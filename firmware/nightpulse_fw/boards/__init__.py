"""What is wired where. Pins only."""
