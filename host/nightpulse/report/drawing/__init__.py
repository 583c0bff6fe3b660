"""What every section draws with: figures as plain data, kept small enough for a page."""
