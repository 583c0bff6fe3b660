"""Measures of any evenly spaced series. Nothing here knows of hearts."""
