"""The examples, an option book and each export, by the public interface alone.

`fixtures/tables_0_2` holds what commit 799e1ca gives for them: `tables.zip` has a CSV file for each
table, and `words.json` the warnings, notes and errors. `write` made it. It is never regenerated.
"""

import json
import os
import warnings
import zipfile
from functools import partial
from pathlib import Path

import yaml

from varengine import BacktestCreator, VarEngineError, VaRModel, read_prices

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES, EXPORTS = ROOT / "data/examples", ROOT / "tests/fixtures/exports"
ONE_MODEL = {"risk_config": {"horizon": 1}, "models": [{"method": "historical", "window": 250}]}
KNOWN_ADDITIONS = {"accept-jumps"}
"""The codes of the notes and warnings that later versions add to these cases."""


def _words(run):
    added = {one.text for one in run.findings if one.code in KNOWN_ADDITIONS}
    said = {"warnings": run.warnings, "notes": run.record.notes, "breaches": run.breaches}
    return {kind: [text for text in texts if text not in added] for kind, texts in said.items()}


def _example(name, folder):
    params = yaml.safe_load((EXAMPLES / name / "param_config.yaml").read_text(encoding="utf-8"))
    if name == "desk":
        # Its whole year of forecasts would take longer than all the other cases together.
        params["risk_config"]["start"] = "2022-12-19"
    run = VaRModel(EXAMPLES / name / "data_config.yaml", params).run()
    tables, words = run.tables(), _words(run)
    if name == "fund":
        backtest = BacktestCreator(run).run()
        for table in ("summary", "tests", "ranking", "exceptions", "causes", "rolling"):
            tables[f"backtest_{table}"] = getattr(backtest, table)
        words["backtest"] = {"warnings": backtest.record.warnings, "notes": backtest.record.notes}
    return tables, words


def _options(folder):
    prices = read_prices("sample").loc["2019":"2021-06", ["JPM", "KO", "MSFT"]]
    vols = 0.3 * (prices[["JPM", "KO"]] / prices[["JPM", "KO"]].iloc[0]) ** -0.8
    vols.round(6).to_csv(folder / "vols.csv")
    listed = {"expiry": "2021-12-17", "implied_vol": str(folder / "vols.csv")}
    european = {**listed, "style": "european", "book": "European"}
    american = {**listed, "style": "american", "book": "American", "dividend_yield": 0.03}
    positions = [
        {"ticker": "JPM", "quantity": 900, "book": "Core"},
        {"ticker": "JPM", "type": "put", "quantity": 6, "strike": 130, **european},
        {"ticker": "KO", "type": "call", "quantity": -9, "strike": 52, **european},
        {"ticker": "JPM", "type": "put", "quantity": -4, "strike": 155, **american},
        {"ticker": "KO", "type": "call", "quantity": 12, "strike": 48, **american},
        {"ticker": "MSFT", "type": "put", "value": -2e3, "moneyness": 0.95, "maturity": 0.25}
        | {"implied_vol": 0.28},
    ]
    methods = ("adaptive", "historical", "filtered", "evt", "parametric")
    models = [{"method": m} for m in methods] + [{"method": "monte_carlo", "n_paths": 2048}]
    params = {
        "risk_config": {"horizon": 3, "start": "2021-06-21", "levels": [0.95, 0.99]},
        "models": [model | {"window": 250} for model in models],
        "stress": [{"name": "shock", "shocks": {"JPM": -0.3, "*": -0.1}, "vol_shift": 0.1}],
        "limits": [{"max": 9000}],
        "diagnostics": True,
    }
    data = {"positions": positions, "base_currency": "USD", "risk_free_rate": 0.03}
    run = VaRModel(data, params, prices).run()
    return run.tables(), _words(run)


def _export(data, folder):
    """The book on its own prices and on the sample, which lacks most of the made-up tickers."""
    tables, words = {}, {}
    # Some files have no marks to take a volatility from.
    assumed = {"option_config": {"implied_vol": 0.3}}
    own = {"history_file": str(EXPORTS / "prices.csv")}
    sample = {"history_file": "sample"}
    for name, more in (("own", own), ("assumed_vol", own | assumed), ("sample", sample)):
        try:
            run = VaRModel(data | more, ONE_MODEL).run()
            words[name] = _words(run)
            tables |= {f"{name}_positions": run.positions, f"{name}_risk": run.risk}
        except VarEngineError as error:
            words[name] = {"error": f"{type(error).__name__}: {error}"}
    return tables, words


def _prices(file, folder):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        prices = read_prices(file)
    said = [str(one.message) for one in caught if issubclass(one.category, UserWarning)]
    return {"prices": prices.reset_index()}, {"warnings": said}


def _cases():
    cases = {name: partial(_example, name) for name in ("fund", "desk")} | {"options": _options}
    cases["export.csv"] = partial(_export, {"positions": str(EXAMPLES / "export.csv")})
    for case in json.loads((EXPORTS / "expected.json").read_text(encoding="utf-8")):
        name, file = case["file"], str(EXPORTS / case["file"])
        if case["role"] == "prices":
            cases[name] = partial(_prices, file)
        elif case["role"] == "fx":
            data = {"positions": case["positions"], "fx_file": file}
            cases[name] = partial(_export, data | case["config"])
        else:
            cases[name] = partial(_export, {"positions": file} | case["config"])
    return cases


CASES = _cases()


def results(name, folder):
    """A case's tables as CSV text, and its words. Neither says where the files are."""

    def portable(text):
        for place in (folder, ROOT):
            text = text.replace(f"{place}{os.sep}", "")
        return text

    def told(words):
        if isinstance(words, dict):
            return {key: told(value) for key, value in words.items()}
        return portable(words) if isinstance(words, str) else [told(one) for one in words]

    tables, words = CASES[name](folder)
    return {key: portable(table.to_csv(index=False)) for key, table in tables.items()}, told(words)


def write(target, folder):
    """Pin every case in `target`. `folder` is for scratch files."""
    target.mkdir()
    words = {}
    with zipfile.ZipFile(target / "tables.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name in CASES:
            tables, words[name] = results(name, folder)
            for table, text in tables.items():
                archive.writestr(f"{name}/{table}.csv", text)
    text = json.dumps(words, indent=1, ensure_ascii=False)
    (target / "words.json").write_text(text + "\n", encoding="utf-8")
