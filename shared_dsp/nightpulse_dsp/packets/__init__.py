"""The one packet format of card and USB. docs/reference/log-format.md specifies the bytes."""
