"""What every text format shares: decoding, cells, dates and numbers."""
