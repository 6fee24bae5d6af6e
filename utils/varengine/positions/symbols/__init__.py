"""Contracts that a file names by symbol, spelled out as terms."""
