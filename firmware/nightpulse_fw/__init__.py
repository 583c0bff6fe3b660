"""The logger firmware. Everything but `boards` also runs on a desktop, against the simulator."""
