"""Prices, exchange rates and implied volatilities: read, aligned and checked."""
