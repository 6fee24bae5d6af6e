"""European and American prices, which share an interface, and implied volatility."""
