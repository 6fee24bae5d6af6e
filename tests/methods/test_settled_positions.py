import numpy as np
import pytest

from tests.helpers import option, stocks
from tests.instruments.markets import DAYS, bond, run_in
from varengine import InputError

MODELS = [
    {"method": "parametric", "window": 100},
    {"method": "monte_carlo", "window": 100, "n_paths": 1024},
    {"method": "historical", "window": 100},
    {"method": "filtered", "window": 100},
]
LONG = stocks(A=6e5, F=4e5)
ENDED = "2024-09-16"
FUTURE = {"type": "future", "ticker": "F", "quantity": -50, "multiplier": 10, "expiry": ENDED}
PUT = option("A", quantity=30, strike=100, expiry=ENDED)
LIVE_CALL = option("F", "call", quantity=-20)


@pytest.mark.parametrize(
    ("book", "settled"),
    [
        (LONG, PUT),
        (LONG, bond(ENDED)),
        (LONG, FUTURE),
        (stocks(A=6e5, F=-4e5), PUT),
        ([*stocks(F=4e5), LIVE_CALL], PUT),
    ],
)
def test_a_settled_position_changes_no_forecast(tmp_path, book, settled):
    job = {"models": MODELS, "horizon": 10, "start": "2024-09-12"}
    if settled["type"] != "bond":
        job["data"] = {"curves": {}}
    without, beside = (run_in(tmp_path, held, **job) for held in (book, [*book, settled]))
    over = without.forecasts["date"] >= ENDED
    ours, theirs = (run.forecasts[["var", "es"]] for run in (beside, without))
    np.testing.assert_allclose(ours[over], theirs[over], rtol=1e-5)
    assert (ours[~over] != theirs[~over]).all(axis=None)
    for model, parts in beside.attribution.groupby("model"):
        last = beside.forecasts.set_index("model").loc[model, "var"].iloc[-1]
        assert parts["component_var"].sum() == pytest.approx(last, rel=1e-3)


@pytest.mark.parametrize(("quantity", "word"), [(1e6, "high"), (-1e6, "low")])
def test_parametric_says_how_much_convexity_it_leaves_out(tmp_path, quantity, word):
    models = [{"method": m, "window": 250} for m in ("parametric", "monte_carlo")]
    zero = bond("2084-05-15", 0.0, quantity=quantity)
    run = run_in(tmp_path, [zero], models, 20, start=DAYS[-1])
    (said,) = [text for text in run.warnings if "convexity" in text]
    size = float(said.split("about ")[1].split()[0].replace(",", ""))
    assert f"too {word}" in said
    assert size == pytest.approx(abs(run.forecasts["var"].diff().iloc[-1]), rel=0.25)


def test_an_ordinary_bonds_convexity_needs_no_warning(tmp_path):
    model = {"method": "parametric", "window": 250}
    run = run_in(tmp_path, [bond("2031-05-15")], model, 10, start=DAYS[-1])
    assert not [text for text in run.warnings if "convexity" in text]


@pytest.mark.parametrize("method", ["variance_covariance", "garch"])
def test_a_linear_method_refuses_an_option_only_while_it_lives(tmp_path, method):
    job = {"models": {"method": method, "window": 100}, "data": {"curves": {}}}
    old = PUT | {"expiry": "2024-06-21"}
    without, beside = (run_in(tmp_path, b, start=DAYS[-2], **job) for b in (LONG, [*LONG, old]))
    np.testing.assert_allclose(beside.forecasts["var"], without.forecasts["var"], rtol=1e-5)
    with pytest.raises(InputError, match="holds options"):
        run_in(tmp_path, [*LONG, PUT], start="2024-09-13", **job)
