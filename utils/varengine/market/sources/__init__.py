"""Where market data comes from: a file for each source."""
