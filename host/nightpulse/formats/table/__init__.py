"""Recordings saved as tables: waveforms, beat times, intervals or heart rate."""

from nightpulse.formats.table.reader import looks_like_table, read_table

__all__ = ["looks_like_table", "read_table"]
