"""From two configs to a run, and from a run to its backtest."""
