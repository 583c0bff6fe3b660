"""Statistical tests on plain arrays. Nothing here knows of sleep, files or tables of nights."""
