"""`nightpulse record`: from the serial line to a log, losing nothing."""
