"""The reports of a backtest, and of a test plan."""
