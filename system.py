"""Compute VaR and ES from the configs in data/. The same as `varengine run`."""

import sys
from pathlib import Path

if __name__ == "__main__":
    home = Path(__file__).resolve().parent
    sys.path.insert(0, str(home / "utils"))
    from varengine.cli import main

    main("run", home)
