"""Recordings saved as tables: waveforms, beat times, intervals or heart rate."""
