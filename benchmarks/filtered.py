"""How `filtered` does on real books, beside GJR-GARCH-t. Takes about ten minutes."""

import sys
from concurrent.futures import ProcessPoolExecutor

import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.books import TestBook, books
from benchmarks.data import markdown
from benchmarks.gjr_garch import gjr_garch_var
from varengine import BacktestCreator, VaRModel


def measure(book: TestBook) -> list[dict[str, object]]:
    threadpool_limits(1)
    data = {"positions": [{"ticker": t, "value": value} for t, value in book.values.items()]}
    rows = []
    for horizon in (1, 5, 10):
        params = {
            "risk_config": {"horizon": horizon},
            "models": [{"method": "filtered"}],
            "backtest": {"window": 250},
        }
        run = VaRModel(data, params, book.prices).run()
        row = BacktestCreator(run).run().summary.iloc[0].to_dict()
        if horizon == 1:
            pnl = book.prices.pct_change()[1:] @ pd.Series(book.values)
            baseline = run.forecasts[["date", "pnl"]].assign(var=gjr_garch_var(pnl.to_numpy()))
            other = BacktestCreator.from_forecasts(baseline, window=250).run().summary.iloc[0]
            row["ratio"] = row["quantile_score"] / other["quantile_score"]
            rows.append({**other, "model": "GJR-GARCH-t", "horizon": 1, "kind": book.kind})
        rows.append({**row, "horizon": horizon, "kind": book.kind})
    return rows


def summarise(name: str, rows: pd.DataFrame) -> dict[str, object]:
    one_day = rows["horizon"].iloc[0] == 1
    scored = rows["ratio"].notna().all()
    return {
        "": name,
        "Books": len(rows),
        "Exception rate": f"{(rows['exceptions'] / rows['observations']).mean():.2%}",
        "Pass POF": f"{(rows['pof_p'] > 0.05).mean():.1%}" * bool(one_day),
        "Pass CC": f"{(rows['cc_p'] > 0.05).mean():.1%}" * bool(one_day),
        "Verdict: pass": f"{(rows['verdict'] == 'pass').mean():.1%}",
        "Windows red": f"{rows['red_share'].mean():.2%}",
        "Score ratio, mean": f"{rows['ratio'].mean():.3f}" if scored else "",
        "median": f"{rows['ratio'].median():.3f}" if scored else "",
    }


def main(half: str = "held-out") -> None:
    with ProcessPoolExecutor() as pool:
        found = pd.DataFrame([row for rows in pool.map(measure, books(half)) for row in rows])
    ours = found[found["model"] == "filtered"]
    daily = ours[ours["horizon"] == 1]
    table = [
        summarise("`filtered`, 1 day", daily),
        *(summarise(str(kind), rows) for kind, rows in daily.groupby("kind", sort=False)),
        summarise("GJR-GARCH-t, 1 day", found[found["model"] != "filtered"]),
        *(summarise(f"`filtered`, {h} days", ours[ours["horizon"] == h]) for h in (5, 10)),
    ]
    print(f"The {half} books:\n\n{markdown(pd.DataFrame(table))}")


if __name__ == "__main__":
    main(*sys.argv[1:])
