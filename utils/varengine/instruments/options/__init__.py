"""Calls and puts: their terms, their value and their implied volatility."""
