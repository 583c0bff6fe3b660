"""The night's spectrogram, and the pulse's frequency in it."""
