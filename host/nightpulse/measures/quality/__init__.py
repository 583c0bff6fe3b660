"""The one verdict on each stretch of each channel, and the class of each beat. Nothing else judges."""
