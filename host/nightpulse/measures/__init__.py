"""Arrays in, numbers out, from the ground up: `series`, `beats`, `quality`, then a folder a subject."""
