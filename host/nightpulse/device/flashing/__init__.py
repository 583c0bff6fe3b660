"""`nightpulse flash`: MicroPython, the firmware and its configuration onto a board."""
