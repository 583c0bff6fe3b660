"""The one packet format of card and USB. docs/log-format.md specifies the bytes."""
