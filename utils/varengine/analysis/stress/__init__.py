"""Past crises and hypothetical shocks, revalued in full."""
