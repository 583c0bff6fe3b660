"""Beats and epochs exactly as the sleep-stage paper finds them, for `--method paper`."""
