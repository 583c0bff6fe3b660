"""One driver a chip. Each is handed its bus, so it runs against the simulator's chips too."""
