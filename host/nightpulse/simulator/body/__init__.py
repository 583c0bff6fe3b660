"""A sleeper with known stages, beats and breaths, and the signals that sensors would see."""
