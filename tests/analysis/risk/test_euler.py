"""Each component against a finite difference of whole runs. Their sum is right by construction."""

import numpy as np
import pytest

from tests.helpers import forecasts_of, option, random_prices, run_of, stocks

STOCKS = stocks(A=9e3, B=-4e3, C=5e3)
WITH_OPTIONS = [*STOCKS[:2], option("C", quantity=-2)]
SHORT, LONG = random_prices(301), random_prices(9001, start="1985-01-01", vol=0.008)


def resized(book, place, factor):
    size = {key: book[place][key] * factor for key in ("value", "quantity") if key in book[place]}
    return [*book[:place], book[place] | size, *book[place + 1 :]]


def differences(prices, book, spec, step, start):
    """Dates x lines x (VaR, ES): the change for each unit of relative size."""

    def risk(place, factor):
        found = forecasts_of(prices, resized(book, place, factor), spec, start=start)
        return found[["var", "es"]].to_numpy()

    slopes = [(risk(i, 1 + step) - risk(i, 1 - step)) / (2 * step) for i in range(len(book))]
    return np.stack(slopes, axis=1)


def components(prices, book, spec):
    parts = run_of(prices, book, spec, start=prices.index[-1]).attribution
    return parts[["component_var", "component_es"]].to_numpy()


def gaps(prices, book, spec, step):
    """The largest for VaR and for ES, as shares of the total."""
    found = components(prices, book, spec)
    exact = differences(prices, book, spec, step, prices.index[-1])[0]
    return np.abs(found - exact).max(axis=0) / found.sum(axis=0)


@pytest.mark.parametrize(
    ("method", "book"),
    [
        ("variance_covariance", STOCKS),
        ("parametric", STOCKS),
        ("parametric", stocks(A=9e3, B=4e3, C=5e3)),
        ("parametric", WITH_OPTIONS),
    ],
)
def test_components_of_a_closed_form_are_its_slopes(method, book):
    assert gaps(SHORT, book, {"method": method, "window": 300}, 1e-3).max() < 1e-5


@pytest.mark.parametrize("book", [STOCKS, WITH_OPTIONS])
@pytest.mark.parametrize(
    ("prices", "spec"),
    [
        (LONG, {"method": "historical", "window": 9000}),
        (SHORT, {"method": "monte_carlo", "window": 300, "n_paths": 20_000}),
    ],
)
def test_components_of_scenarios_are_the_slopes_of_var_and_es(prices, spec, book):
    # Simulated paths are in single precision, which a smaller step would drown in.
    assert gaps(prices, book, spec, 1e-3)[1] < 1e-3
    # A quantile follows one scenario at a time, so only a wide step shows its trend.
    assert gaps(prices, book, spec, 0.25)[0] < 0.05


@pytest.mark.parametrize("method", ["filtered", "adaptive", "evt", "garch"])
def test_components_of_a_filter_are_its_slopes_on_average(method):
    # They hold the day's volatility still, which a change of size moves one way or the other.
    spec, rows = {"method": method, "window": 2000}, np.arange(2100, 9001, 460)
    spec |= {"refit_every": 3000} if method == "garch" else {}
    exact = differences(LONG, STOCKS, spec, 0.2, LONG.index[rows[0]]).mean(axis=0)
    found = np.mean([components(LONG.iloc[: row + 1], STOCKS, spec) for row in rows], axis=0)
    np.testing.assert_allclose(found / found.sum(axis=0), exact / exact.sum(axis=0), atol=0.04)
