"""Which beats and stretches can be measured, and why the others cannot."""
