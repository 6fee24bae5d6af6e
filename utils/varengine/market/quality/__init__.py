"""Checks of market data: gaps, bad prints, splits and dividends."""
