"""Many options on one underlier are interpolated, and must match valuing each in every scenario."""

import numpy as np
import pandas as pd
import pytest

from tests import reference
from tests.helpers import forecasts_of, option, random_prices
from varengine.instruments.options import option as options
from varengine.instruments.options.grid import interpolated
from varengine.numerics import chebyshev

PRICES = random_prices(420)
LAST = PRICES.index[-1]


def listed_book(count=60, nearest=1, seed=0):
    rng = np.random.default_rng(seed)
    return [
        option(
            ticker,
            rng.choice(["call", "put"]),
            quantity=int(rng.integers(-9, 10)) or 1,
            strike=PRICES[ticker].iloc[-1] * rng.uniform(0.7, 1.3),
            expiry=(LAST + pd.Timedelta(days=int(nearest + rng.uniform() ** 3 * 400))).date(),
            implied_vol=rng.uniform(0.05, 0.9),
            dividend_yield=0.02,
        )
        for ticker in rng.choice(list(PRICES), count)
    ]


@pytest.fixture
def shares_used(monkeypatch):
    found = []

    def watched(*arguments):
        result = interpolated(*arguments)
        found.append(result.used.mean())
        return result

    monkeypatch.setattr(options, "interpolated", watched)
    return found


def test_a_series_is_evaluated_as_numpy_does():
    rng = np.random.default_rng(0)
    series, points = rng.normal(size=(40, 30)) * 0.4 ** np.arange(30), rng.uniform(-1, 1, (40, 900))
    points[:, :2] = -1, 1
    expected = np.polynomial.chebyshev.chebval(points.T, series.T, tensor=False).T
    np.testing.assert_allclose(chebyshev.evaluate(series, points), expected, atol=1e-11)


@pytest.mark.parametrize("jump", [1.0, 0.3, 0.05])
def test_var_and_es_match_a_plain_loop_even_after_a_crash(jump, shares_used):
    prices, book = PRICES.copy(), listed_book(nearest=4)
    prices.iloc[:200, 0] /= jump
    tomorrow, pnl = LAST + pd.offsets.BDay(), np.zeros(400)
    for line in book:
        spot, growth = prices[line["ticker"]].iloc[-1], prices[line["ticker"]].pct_change() + 1
        now, later = (
            reference.black_scholes(
                line["type"],
                level,
                line["strike"],
                (line["expiry"] - day.date()).days / 365,
                line["implied_vol"],
                dividend=0.02,
            )
            for level, day in ((spot, LAST), (spot * growth.to_numpy()[-400:], tomorrow))
        )
        pnl += 100 * line["quantity"] * (later - now)
    found = forecasts_of(prices, book, {"method": "historical", "window": 400}).iloc[-1]
    expected = reference.var_es(-pnl, 0.99)[0], reference.var_es(-pnl, 0.975)[1]
    assert (found["var"], found["es"]) == pytest.approx(expected, rel=1e-8)
    assert min(shares_used) > 0.5


@pytest.mark.parametrize("method", ["historical", "adaptive", "monte_carlo"])
@pytest.mark.parametrize("horizon", [1, 10])
def test_foreign_and_expiring_options_match_direct_valuation(
    method, horizon, shares_used, monkeypatch, tmp_path
):
    rates = random_prices(420, ["EURUSD"], seed=3, vol=0.005) / 90
    rates.to_csv(tmp_path / "fx.csv")
    data = {"base_currency": "USD", "fx_file": str(tmp_path / "fx.csv")}
    book = [x | {"currency": "EUR" if x["ticker"] == "B" else "USD"} for x in listed_book()]
    spec = {"method": method, "window": 400} | ({"n_paths": 1000} if "_" in method else {})
    found = forecasts_of(PRICES, book, spec, horizon, data=data, start=PRICES.index[-3])
    assert 0.5 < min(shares_used) < 1
    monkeypatch.setattr(options, "_FEW_OPTIONS", np.inf)
    direct = forecasts_of(PRICES, book, spec, horizon, data=data, start=PRICES.index[-3])
    pd.testing.assert_frame_equal(found, direct, rtol=1e-8)


def test_a_date_whose_error_is_too_large_is_valued_directly(monkeypatch):
    book, spec = listed_book(), {"method": "historical", "window": 400}
    expected = forecasts_of(PRICES, book, spec)
    monkeypatch.setattr("varengine.instruments.options.grid.NODES_PER_DEVIATION", 0.0)
    monkeypatch.setattr("varengine.instruments.options.grid.NODES", np.array([8]))
    pd.testing.assert_frame_equal(forecasts_of(PRICES, book, spec), expected, rtol=1e-8)
    monkeypatch.setattr(options, "_GRID_TOLERANCE", np.inf)
    assert (forecasts_of(PRICES, book, spec)["var"] / expected["var"] - 1).abs().max() > 1e-5
