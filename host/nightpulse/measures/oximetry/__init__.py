"""Oxygen saturation, from an oximeter or from red and infrared light."""
