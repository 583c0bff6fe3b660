"""Signals with known answers."""
