"""The bundled apnoea model: its nights, its training and its measuring."""
