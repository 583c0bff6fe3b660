"""A board on a USB cable: flashing it, checking it and recording from it."""
