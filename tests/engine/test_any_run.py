"""Whatever is asked for, the answer is a result or one of our own errors."""

import random

import pytest

from tests.helpers import model_of, option, sample
from varengine import BacktestCreator, VarEngineError

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TICKERS = ["KO", "JPM", "XOM", "MSFT", "AMD"]
SPANS = [1, 2, 251, 252, 253, 254]
"""Dates with a known P&L: the fewest, and those around the backtest's first full window."""
METHODS = [
    "adaptive",
    "filtered",
    "historical",
    "parametric",
    "monte_carlo",
    "variance_covariance",
    "garch",
    "evt",
]
DRAWS = len(METHODS)


def random_book(draw):
    first, second = draw.sample(TICKERS, 2)
    stock = {"ticker": first, "quantity": draw.choice([1, 100, -100, 1e6])}
    other = {"ticker": second, "value": draw.choice([1e4, -1e4])}
    offset = {"ticker": first, "quantity": -stock["quantity"], "book": "Hedge"}
    terms = {"quantity": draw.choice([5, -5]), "moneyness": draw.choice([0.5, 1.0, 1.5])}
    contract = option(first, draw.choice(["put", "call"]), **terms)
    return draw.choice([[stock], [stock, other], [stock, offset], [contract], [stock, contract]])


def random_case(seed):
    """Spans and methods take turns, so that a few draws meet them all."""
    draw, days = random.Random(seed), sample().index
    horizon, end = draw.choice([1, 1, 2, 5, 10]), draw.randrange(1200, len(days))
    model = {"method": METHODS[seed % len(METHODS)], "window": draw.choice([160, 250, 500])}
    if model["method"] == "monte_carlo":
        model["n_paths"] = 2048
    start = end - horizon - SPANS[seed % len(SPANS)] + 1
    return {
        "positions": random_book(draw),
        "models": [model],
        "horizon": horizon,
        "level": draw.choice([0.9, 0.95, 0.99, 0.999]),
        "es_level": draw.choice([0.95, 0.975, 0.99]),
        "start": str(days[start].date()),
        "as_of": str(days[end].date()),
        "plot_figure": draw.random() < 0.25,
        "save_output": draw.random() < 0.25,
        "data": {"datastart": str(days[start - 600].date())},
    }


def gives_a_result(case, folder):
    try:
        run = model_of(sample()[TICKERS], **case).run()
        saved = BacktestCreator(run.save(folder / "runs")).run().save(folder / "backtests")
    except VarEngineError:
        return False
    except Exception as error:
        error.add_note(f"The case was {case}")
        raise
    assert (saved / "summary.csv").exists()
    return True


def test_random_runs_are_saved_and_backtested(tmp_path):
    results = [gives_a_result(random_case(seed), tmp_path / str(seed)) for seed in range(DRAWS)]
    assert sum(results) >= 0.75 * DRAWS
