"""Adjusted closes from Yahoo Finance."""

from varengine.market.sources.yahoo.download import Yahoo, search_symbols

__all__ = ["Yahoo", "search_symbols"]
