"""American prices and Greeks against QuantLib, and the scenario tables against direct prices."""

import itertools

import numpy as np
import pytest
import QuantLib as ql

from varengine.pricing.options import american, black_scholes
from varengine.pricing.options.black_scholes import Terms

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def quantlib(side, spot, strike, years, vol, rate, dividend_yield, grid=None):
    today, count = ql.Date(1, 1, 2020), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, dividend_yield, count)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, rate, count)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), vol, count)),
    )
    option = ql.VanillaOption(
        ql.PlainVanillaPayoff(int(side), strike),
        ql.AmericanExercise(today, today + round(years * 365)),
    )
    option.setPricingEngine(
        ql.FdBlackScholesVanillaEngine(process, *grid)
        if grid
        else ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.highPrecisionScheme())
    )
    return option.NPV()


def table(*axes):
    return np.array(list(itertools.product(*axes)), dtype=float)


def test_prices_match_quantlib():
    rates = [-0.01, 0, 0.001, 0.04, 0.1]
    cases = table(
        [1, -1], [50, 90, 100, 115, 200], [100], [1 / 365, 0.4, 3], [0.05, 0.4, 1.5], rates, rates
    )
    cases = cases[cases[:, 5:].max(axis=1) >= 0][::7]
    expected = [quantlib(*case) for case in cases]
    assert american.price(Terms(*cases.T)) == pytest.approx(expected, abs=0.002)


@pytest.mark.parametrize(
    "case",
    [
        (-1, 90, 100, 3, 0.05, -0.002, -0.01),
        (-1, 100, 100, 3, 0.1, -0.001, -0.01),
        (-1, 50, 100, 3, 0.08, -0.005, -0.01),
        (-1, 70, 100, 3, 0.25, -0.003, -0.01),
        (1, 120, 100, 2, 0.1, -0.01, -0.004),
        (1, 105, 100, 1, 0.08, -0.03, -0.01),
    ],
)
def test_double_boundary_matches_finite_differences(case):
    expected = quantlib(*case, grid=(1500, 1000))
    assert expected - black_scholes.price(Terms(*case)) > 0.01
    assert american.price(Terms(*case)) == pytest.approx(expected, abs=0.002)


def test_equals_the_european_where_exercise_never_pays():
    cases = [(1, 0.05, 0), (1, 0.05, -0.01), (-1, 0, 0.02), (-1, -0.01, 0), (-1, -0.01, -0.01)]
    for side, rate, income in cases:
        terms = Terms(side, np.array([80.0, 100, 120]), 100, 1, 0.3, rate, income)
        assert np.array_equal(american.price(terms), black_scholes.price(terms))
        assert np.array_equal(american.greeks(terms), black_scholes.greeks(terms))


def test_price_rises_with_volatility_and_keeps_its_floors():
    cases = table([1, -1], [60, 99, 100, 140], [100], [0.01, 3], [0], [0, 0.03, 0.1], [-0.01, 0.05])
    vols = np.geomspace(1e-4, 5, 60)[:, None]
    terms = Terms(*cases.T)._replace(vol=vols)
    prices = american.price(terms)
    assert np.diff(prices, axis=0).min() > -2e-5
    assert (prices >= black_scholes.price(terms)).all()
    assert (prices >= terms.side * (terms.spot - 100)).all()
    assert (prices <= np.where(terms.side > 0, terms.spot * np.exp(0.03), 100)).all()


def test_expired_options_are_worth_their_intrinsic_value():
    terms = Terms(-1, np.array([90.0, 110]), 100, np.array([[0], [-0.1]]), 0.2, 0.05, 0)
    assert american.price(terms) == pytest.approx(np.array([[10, 0], [10, 0]]))


def book(moving, rate=0.04, scenarios=400):
    """Terms and log growth; nothing moves in the first scenario."""
    random = np.random.default_rng(1)
    cases = table([1, -1], [70, 92, 100, 120], [100], [0.004, 0.2, 2], [0.25], [rate], [0.02])
    terms = Terms(*cases.T.reshape(7, 2, -1, 1))
    spot, vol, shift = random.normal(size=(3, 2, 12, scenarios)) * (np.arange(scenarios) > 0)
    if "vol" in moving:
        terms = terms._replace(vol=terms.vol * np.exp(0.1 * vol))
    if "rate" in moving:
        terms = terms._replace(rate=terms.rate + 0.001 * shift)
    if "future" in moving:
        terms = terms._replace(dividend_yield=terms.rate)
    if "yield" in moving:
        terms = terms._replace(dividend_yield=terms.dividend_yield + 0.001 * vol)
    return terms, 0.04 * spot


@pytest.mark.parametrize("rate", [0.04, 0.02, 0.0005])
@pytest.mark.parametrize("moving", ["", "vol", "rate", "vol rate", "vol rate future", "rate yield"])
def test_scenarios_match_direct_prices(moving, rate):
    terms, moves = book(moving, rate)
    prices = american.price(terms, np.exp(moves), moves)
    few = moves[..., :16]
    direct = american.price(Terms(*(field[..., :16] for field in terms)), np.exp(few), few)
    assert prices[..., 0] == pytest.approx(direct[..., 0], abs=1e-4)
    assert prices[..., :16] == pytest.approx(direct, abs=3e-4)


@pytest.mark.parametrize("moving", ["", "vol rate"])
def test_a_line_does_not_depend_on_the_others(moving):
    terms, moves = book(moving)
    together = american.price(terms, np.exp(moves), moves)
    for line in np.ndindex(2, 12):
        alone = Terms(*(field[line] for field in terms))
        prices = american.price(alone, np.exp(moves[line]), moves[line])
        assert prices == pytest.approx(together[line], abs=1e-10, rel=0)


@pytest.mark.parametrize("scenarios", [2, 100])
@pytest.mark.parametrize("name", Terms._fields[1:])
def test_a_missing_term_gives_nan_there_only(name, scenarios):
    terms, moves = book("vol rate", scenarios=scenarios)
    whole = american.price(terms, np.exp(moves), moves)
    field = getattr(terms, name).copy()
    field[1, 5, 0] = field[1, 8] = np.nan
    prices = american.price(terms._replace(**{name: field}), np.exp(moves), moves)
    expected = np.where(np.isnan(field), np.nan, whole)
    assert prices == pytest.approx(expected, abs=3e-4, nan_ok=True)


@pytest.mark.parametrize(
    "case",
    [
        (-1, 95, 100, 1, 0.25, 0.05, 0.01),
        (-1, 110, 100, 0.2, 0.4, 0.03, 0.03),
        (-1, 60, 100, 1, 0.2, 0.08, 0),
        (1, 110, 100, 2, 0.3, 0.02, 0.06),
        (1, 105, 100, 1, 0.2, -0.01, 0),
    ],
)
def test_greeks_match_quantlib_differences(case):
    terms = Terms(*case)

    def moved(name, step):
        return quantlib(*terms._replace(**{name: getattr(terms, name) + step}))

    def slope(name, step):
        return (moved(name, step) - moved(name, -step)) / (2 * step)

    expected = (
        slope("spot", 0.1),
        (moved("spot", 0.1) + moved("spot", -0.1) - 2 * quantlib(*terms)) / 0.01,
        slope("vol", 1e-3),
        -slope("years", 1 / 365),
        slope("rate", 1e-4),
    )
    assert np.array(american.greeks(terms)) == pytest.approx(expected, rel=2e-3, abs=1e-6)
