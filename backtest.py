"""Backtest the latest run in output/. The same as `varengine backtest`."""

import sys
from pathlib import Path

if __name__ == "__main__":
    home = Path(__file__).resolve().parent
    sys.path.insert(0, str(home / "utils"))
    from varengine.cli import main

    main("backtest", home)
