"""Measures of one epoch's intervals and waveform, in time and in frequency."""
