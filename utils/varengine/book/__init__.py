"""Positions joined to the market, and the one revaluation that everything uses."""
