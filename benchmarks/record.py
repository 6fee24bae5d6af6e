"""What the record adds to a run, after ten years of nights for 500 sub-books with limits."""

import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from varengine import Run, VaRModel
from varengine.engine.memory import Memory
from varengine.store.history.database import RECORD, opened, transaction

NIGHTS, BOOKS, WINDOW = 2520, 500, 250


def _run(prices: pd.DataFrame) -> Run:
    books = [f"Desk {number}" for number in range(BOOKS)]
    positions = [{"ticker": "AB"[n % 2], "value": 1e4, "book": b} for n, b in enumerate(books)]
    # One limit in fifty has been in breach on every night.
    limits = [
        {"measure": "gross", "book": book, "max": 2e4 if number % 50 else 5e3}
        for number, book in enumerate(books)
    ]
    params = {
        "risk_config": {"horizon": 1},
        "models": [{"method": "historical", "window": WINDOW}],
        "limits": limits,
        "plot_figure": False,
        "save_output": False,
    }
    return VaRModel({"name": "Fund", "positions": positions}, params, prices).run()


def _repeat_first_night(output: Path, days: list[str]) -> None:
    with opened(output) as db, transaction(db):
        db.executemany(
            "INSERT INTO runs SELECT NULL, ?1, series, ?1, created, 1, failed, version, checksum, "
            "digest, models, backtest FROM runs WHERE id = 1",
            [(day,) for day in days],
        )
        for table in ("risk", "limits", "controls", "pnl"):
            names = [f'own."{row[1]}"' for row in db.execute(f"PRAGMA table_info({table})")][1:]
            db.execute(
                f"INSERT INTO {table} SELECT id, {', '.join(names)} "
                f"FROM runs CROSS JOIN {table} AS own WHERE own.run = 1 AND id > 1"
            )


def main() -> None:
    days = pd.bdate_range("2010-01-04", periods=WINDOW + NIGHTS + 2)
    returns = np.random.default_rng(0).normal(0, 0.01, (len(days), 2))
    prices = pd.DataFrame(100 * np.exp(returns.cumsum(axis=0)), days, ["A", "B"])
    with tempfile.TemporaryDirectory() as name:
        output = Path(name)
        _run(prices.iloc[: WINDOW + 2]).save(output)
        _repeat_first_night(output, list(days[WINDOW + 2 : -1].strftime("%Y-%m-%d")))
        run = _run(prices)
        tables, folder = run.tables(), run.save(output / "apart")
        memory, facts = Memory(output, run._review), run._facts(run.record)
        shutil.copytree(folder, output / f".{folder.name}")
        start, cpu = time.perf_counter(), time.process_time()
        memory.consult(folder, facts, tables)
        (output / f".{folder.name}").rename(output / folder.name)
        memory.keep()
        wall, cpu = time.perf_counter() - start, time.process_time() - cpu
        print(f"The record adds {wall:.2f} s to a run ({cpu:.2f} s of CPU).", *memory.problems)
        print(f"The file has {(output / RECORD).stat().st_size / 1e6:,.0f} MB.")


if __name__ == "__main__":
    main()
