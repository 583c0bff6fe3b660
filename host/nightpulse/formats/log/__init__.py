"""The board's own logs. docs/reference/log-format.md specifies the bytes."""

from nightpulse.formats.log.reader import looks_like_log, read_log

__all__ = ["looks_like_log", "read_log"]
