"""n_paths: auto."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

from tests import reference
from tests.helpers import forecasts_of, option, random_prices, run_of, stocks
from varengine import InputError
from varengine.numerics.simulation import path_count

WINDOW, HORIZON = 300, 5
AUTO = {"method": "monte_carlo", "assumption": "normal", "window": WINDOW, "n_paths": "auto"}
PAIR = random_prices(WINDOW + 1, "AB", vol=0.025)
WIDE = random_prices(WINDOW + 80, [f"S{n}" for n in range(12)])
HEDGED = stocks(**{ticker: 1e4 * (-1) ** n for n, ticker in enumerate(WIDE)})


def exact_var(first, second):
    """By quadrature, for a P&L that is first(A's growth) + second(B's), and rises with B."""
    returns = np.log(PAIR).diff().dropna()
    mean, covariance = HORIZON * returns.mean().to_numpy(), HORIZON * np.cov(returns.T, ddof=0)
    (a, _), (shared, own) = np.linalg.cholesky(covariance)
    z, logs = np.linspace(-9, 9, 20_001), np.linspace(-1.5, 0.45, 20_001)

    def excess(loss):
        needed = np.interp(
            -loss - first(np.exp(mean[0] + a * z)), second(np.exp(logs)), logs, -9, 9
        )
        beyond = stats.norm.cdf((needed - mean[1] - shared * z) / own)
        return integrate.trapezoid(beyond * stats.norm.pdf(z), z) - 0.01

    return optimize.brentq(excess, 0, 1e4)


def short_put(ticker):
    spot = PAIR[ticker].iloc[-1]

    def price(growth, years):
        return reference.black_scholes("put", spot * growth, 0.75 * spot, years, 0.3)

    return lambda growth: 100 * (price(1.0, 0.1) - price(growth, 0.1 - HORIZON / 252))


@pytest.mark.parametrize(
    ("book", "first", "second", "within"),
    [
        (stocks(A=-1e4, B=1e4), lambda g: 1e4 * (1 - g), lambda g: 1e4 * (g - 1), 0.001),
        (
            [option(t, quantity=-1, moneyness=0.75, maturity=0.1) for t in "AB"],
            *map(short_put, "AB"),
            0.003,
        ),
    ],
)
def test_the_error_against_quadrature_is_within_its_target(book, first, second, within):
    found = [forecasts_of(PAIR, book, AUTO, HORIZON, seed=s)["var"].item() for s in range(12)]
    assert np.sqrt(np.mean((np.array(found) / exact_var(first, second) - 1) ** 2)) < within


def test_a_hedged_book_takes_more_paths_than_a_long_one_and_ends_near_the_target(monkeypatch):
    counts, next_count = [], path_count.next_count
    monkeypatch.setattr(path_count, "next_count", lambda *x: counts.append(x[0]) or next_count(*x))
    last = {"start": WIDE.index[-1]}
    forecasts_of(WIDE, stocks(**dict.fromkeys(WIDE, 1e4)), AUTO, HORIZON, **last)
    few = counts[-1]
    found = [forecasts_of(WIDE, HEDGED, AUTO, HORIZON, seed=s, **last)["var"] for s in range(30)]
    assert few < counts[-1] < 100_000
    assert 0.0003 < np.std(found) / np.mean(found) < 0.0012


def test_a_date_gets_the_same_answer_whatever_other_dates_are_run():
    every = forecasts_of(WIDE, HEDGED, AUTO, start=WIDE.index[-70])[["var", "es"]]
    day = WIDE.index[-4]
    alone = forecasts_of(WIDE, HEDGED, AUTO, start=day, as_of=day)[["var", "es"]]
    pd.testing.assert_frame_equal(alone, every.loc[[day]], rtol=1e-5)


def test_small_lines_of_a_wide_book_get_their_incremental_var():
    prices = random_prices(WINDOW + 1, [f"S{n}" for n in range(60)], vol=0.004)
    closed_form = {"method": "parametric", "assumption": "normal", "window": WINDOW}
    run = run_of(prices, stocks(**dict.fromkeys(prices, 1e4)), [AUTO, closed_form])
    simulated, exact = run.attribution["incremental_var"].to_numpy().reshape(2, -1)
    np.testing.assert_allclose(simulated, exact, rtol=0.05)


def test_a_misspelt_count_names_the_choice():
    with pytest.raises(InputError, match='n_paths is "autos", but must be auto'):
        forecasts_of(PAIR, stocks(A=1), AUTO | {"n_paths": "autos"})
