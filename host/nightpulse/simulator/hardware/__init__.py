"""Simulated hardware that also runs on MicroPython, imported there as `hardware`: imports are relative."""
