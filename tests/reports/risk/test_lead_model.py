import numpy as np
import pandas as pd
import pytest

from tests.helpers import run_of, stocks
from varengine.reports.render.charts import model_colours


def page_of(folder, methods, days):
    """A stock that jumps every 13 weeks, and is due to on the day after the 520th."""
    returns = np.random.default_rng(0).normal(0, 0.01, days)
    returns[::65] = 0.1 * (-1) ** np.arange(len(returns[::65]))
    dates = pd.bdate_range("2015-01-07", periods=days)
    prices = pd.DataFrame({"A": 100 * np.exp(returns.cumsum())}, dates)
    models = [{"name": f"my_{m}", "method": m, "window": 500} for m in methods]
    saved = run_of(prices, stocks(A=1e6), models, 1).save(folder)
    return (saved / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("methods", "days", "lead", "echo"),
    [
        (["filtered", "adaptive"], 520, "adaptive", True),
        (["historical", "filtered"], 520, "filtered", False),
    ],
)
def test_the_best_filter_leads_and_the_summary_tells_of_an_echo(
    tmp_path, methods, days, lead, echo
):
    summary, rest = page_of(tmp_path, methods, days).rsplit("What drives the risk", 1)
    assert ("the quarterly echo raises the VaR" in summary) == echo
    assert min(methods, key=lambda m: rest.index(f"my_{m}")) == lead


def test_adaptive_keeps_a_colour_of_its_own():
    colours = model_colours(["x", "param", "hist", "mc", "filtered", "adaptive"])
    assert len(set(colours.values())) == 6
    assert colours["adaptive"] == model_colours(["adaptive"])["adaptive"]
