"""The two scripts on the shipped configs, from start to exit, beside the imports alone."""

import compileall
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.jobs import row, timed

ROOT = Path(__file__).parent.parent
LIBRARIES = "pandas, scipy.special, pydantic, matplotlib.pyplot, openpyxl"


def python(*arguments):
    return partial(subprocess.run, [sys.executable, *arguments], check=True)


def process():
    # As `make` does, and as pip has done for the libraries.
    compileall.compile_dir(ROOT / "utils", quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        runs, tests = Path(folder, "output"), Path(folder, "backtest_results")
        (theirs, _), (run, _), (backtest, _) = timed(
            python("-c", f"import {LIBRARIES}"),
            python(ROOT / "system.py", "--quiet", "--output", runs),
            python(
                ROOT / "backtest.py", "--quiet", "--results", runs / "latest", "--output", tests
            ),
            rounds=5,
        )
    baseline = f"Importing {LIBRARIES}"
    yield row("`python system.py`, whole process", baseline, theirs, run, "2.3 times as long")
    yield row("`python backtest.py`, whole process", baseline, theirs, backtest, "3 times as long")
