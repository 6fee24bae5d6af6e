"""What must hold for every method and every type of position."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from tests.helpers import forecasts_of, option, random_prices, stocks
from varengine.instruments.registry import BATCHES, TYPES
from varengine.methods.registry import METHODS

VARIANTS = [
    *({"method": method} for method in METHODS),
    {"method": "parametric", "assumption": "normal", "decay": 0.97},
    {"method": "monte_carlo", "assumption": "normal", "n_paths": 512},
    {"method": "historical", "decay": 0.97, "changes": "absolute"},
    {"method": "variance_covariance", "decay": "fit", "distribution": "t"},
    {"method": "variance_covariance", "decay": 0.94, "distribution": "unbiased_normal"},
    {"method": "garch", "asymmetric": True, "distribution": "t", "refit_every": 10},
    {"method": "garch", "distribution": "empirical"},
]
LINEAR_ONLY = ("variance_covariance", "garch")
# These fit a law to the P&L, or take it to first order. The run warns when they pass the value.
NOT_REVALUED = (*LINEAR_ONLY, "parametric")
EXAMPLES = {
    "stock": {"ticker": "C", "quantity": 100},
    "call": option("A", "call", quantity=3),
    "put": option("B", quantity=3, strike=100, expiry="2019-06-21"),
    "cash": {"type": "cash", "currency": "EUR", "quantity": 1e4},
    "future": {"type": "future", "ticker": "C", "quantity": 2, "multiplier": 50},
    "fx_forward": {"type": "fx_forward", "currency": "EUR", "quantity": 1e4, "maturity": 0.5},
    "bond": {"type": "bond", "quantity": 5e4, "coupon": 0.04, "expiry": "2027-03-15"},
    "swap": {"type": "swap", "quantity": 5e4, "coupon": 0.03, "maturity": 5},
    "floater": {"type": "floater", "quantity": 5e4, "margin": 0.01, "expiry": "2023-03-15"},
    "linker": {"type": "linker", "quantity": 5e4, "coupon": 0.01, "expiry": "2027-01-15"},
    "pool": {"type": "pool", "quantity": 5e4, "coupon": 0.04, "expiry": "2028-03-01"},
    "cds": {"type": "cds", "quantity": 5e4, "coupon": 0.01, "spread": 0.02, "maturity": 5},
    "rate_future": {"type": "rate_future", "value": 5e4, "duration": 6},
}
BOOKS = {
    "long": stocks(A=6e3, B=4e3),
    "shares": [{"ticker": "A", "quantity": 50}, {"ticker": "B", "quantity": -30}],
    "one underlier": [*stocks(A=1e4), option("A", value=500)],
    "options": [
        *stocks(A=1e4),
        option("B", "call", quantity=-2),
        option("C", quantity=-3, strike=100, expiry="2019-06-21"),
    ],
}
FORECAST = ["var", "es", "var_at_es_level"]
every_book = pytest.mark.parametrize(("seed", "name"), list(enumerate([*BOOKS, *TYPES])))


def book_of(name):
    """A type with no example fails here."""
    return BOOKS.get(name) or [*stocks(A=2e3), EXAMPLES[name]]


def times(factor, book):
    return [
        {k: factor * v if k in ("value", "quantity") else v for k, v in p.items()} for p in book
    ]


def models_for(book, variants=VARIANTS):
    curved = any(BATCHES[TYPES[position.get("type", "stock")]].has_vega for position in book)
    return [
        spec | {"window": 150, "name": "-".join(map(str, spec.values()))}
        for spec in variants
        if not (curved and spec["method"] in LINEAR_ONLY)
    ]


def models_of(name):
    """The variants of a method differ in ways that the plain books show."""
    return models_for(book_of(name), VARIANTS if name in BOOKS else VARIANTS[: len(METHODS)])


def market_of(days, seed):
    """Prices, the euro, and the zero rates of two currencies."""
    market = random_prices(days, ["A", "B", "C", "EURUSD"], seed)
    steps = np.random.default_rng(seed).normal(0, 3e-4, (days, 7))
    rates = 0.03 + (steps[:, :1] + steps[:, 1:] / 3).cumsum(axis=0)
    market[[f"{code} {years}Y" for code in ("USD", "EUR") for years in (1, 5, 10)]] = rates
    return market.assign(EURUSD=market["EURUSD"] / 90)


@pytest.fixture(scope="module")
def forecast(tmp_path_factory):
    def by_model_and_date(market, book, models, *args, **more):
        folder, curves = tmp_path_factory.mktemp("curves"), {}
        for code in ("USD", "EUR") * any("ticker" not in position for position in book):
            curve = market.filter(like=f"{code} ").rename(columns=lambda name: name[4:])
            curve.to_csv(file := folder / f"{code}.csv")
            curves[code] = {"file": str(file), "kind": "zero", "unit": "fraction"}
        data = {"base_currency": "USD", "fx": {"EUR": "EURUSD"}, "curves": curves}
        if any(position.get("type") == "linker" for position in book):
            data["real_curves"] = {"USD": curves["EUR"]}
        found = forecasts_of(market.iloc[:, :4], book, models, *args, data=data, **more)
        assert np.isfinite(found[FORECAST]).all(axis=None)
        return {model["name"]: found[found["model"] == model["name"]] for model in models}

    return by_model_and_date


def assert_same(left, right, model):
    tolerance = 1e-5 if model.startswith("monte_carlo") else 1e-9
    np.testing.assert_allclose(left[FORECAST], right[FORECAST], rtol=tolerance, err_msg=model)


def test_every_type_has_an_example():
    assert {name: terms.get("type", "stock") for name, terms in EXAMPLES.items()} == {
        name: name for name in TYPES
    }


@cache
def forecast_with(forecast, kind, side):
    """A hedged pair and a tiny long position, or a long book and a tiny short one."""
    market, tiny = market_of(154, 1), times(side * 1e-4, [EXAMPLES[kind]] if kind else [])
    market["B"] = market["A"] ** 0.8 * market["B"] ** 0.2
    book = stocks(A=1e6, B=-1e6) if side > 0 else stocks(A=6e5, B=4e5)
    variants = [*VARIANTS[: len(METHODS)], {"method": "parametric", "assumption": "normal"}]
    return forecast(market, book + tiny, models_for(tiny, variants), 1 if side > 0 else 5)


@pytest.mark.parametrize("kind", TYPES)
@pytest.mark.parametrize("side", [1, -1])
def test_a_tiny_position_changes_var_only_a_little(forecast, kind, side):
    before = forecast_with(forecast, None, side)
    for model, found in forecast_with(forecast, kind, side).items():
        if (model, side) != ("parametric", -1):
            np.testing.assert_allclose(
                found[FORECAST], before[model][FORECAST], rtol=1e-3, err_msg=model
            )


@pytest.mark.xfail(strict=True, reason="a long book is one lognormal, and any other is normal")
def test_a_tiny_short_changes_a_long_books_parametric_var_only_a_little(forecast):
    before, after = (forecast_with(forecast, kind, -1)["parametric"] for kind in (None, "stock"))
    np.testing.assert_allclose(after[FORECAST], before[FORECAST], rtol=1e-3)


@pytest.mark.parametrize("horizon", [1, 10, 40])
@pytest.mark.parametrize("size", ["value", "quantity"])
def test_a_revalued_long_stock_cannot_lose_more_than_it_is_worth(forecast, size, horizon):
    market = market_of(200, 1)
    market.iloc[170:, 0] *= np.cumprod(np.tile([0.45, 1.5, 0.6], 10))
    book = [{"ticker": "A", size: 100}]
    models = models_for(book, [{"method": m} for m in METHODS if m not in NOT_REVALUED])
    for model, found in forecast(market, book, models, horizon).items():
        worth = 100 * (market["A"][found.index] if size == "quantity" else 1)
        shares = found[FORECAST].div(worth, axis=0).to_numpy()
        assert 0.4 < shares.max() <= 1, model


@every_book
def test_later_rows_do_not_change_a_forecast(forecast, name, seed):
    horizon = 1 + seed % 6
    market, book, models = market_of(175, seed), book_of(name), models_of(name)
    other = market.copy()
    other.iloc[165:] *= np.random.default_rng(seed).uniform(0.8, 1.2, other[165:].shape)
    later = forecast(other.drop(other.index[166]), book, models, horizon)
    for model, known in forecast(market[:165], book, models, horizon).items():
        assert_same(later[model][: len(known)], known, model)
        assert known["pnl"].isna().tolist() == [False] * (15 - horizon) + [True] * horizon


@pytest.mark.parametrize(("seed", "name"), list(enumerate(BOOKS)))
def test_a_date_does_not_depend_on_the_other_dates_in_the_run(forecast, name, seed):
    market, book, models = market_of(185, seed), book_of(name), models_of(name)
    start, whole = market.index[177], forecast(market, book, models, 3)
    for model, alone in forecast(market, book, models, 3, start=start).items():
        assert_same(whole[model][start:], alone, model)


@every_book
def test_es_is_at_least_var_and_doubling_the_book_doubles_both(forecast, name, seed):
    level = (0.95, 0.99)[seed % 2]
    market, book, models = market_of(160, seed), book_of(name), models_of(name)
    twice = forecast(market, times(2, book), models, 2, level, level)
    for model, once in forecast(market, book, models, 2, level, level).items():
        assert (once["es"] >= once["var"]).all(), model
        assert once["pit"].dropna().between(0, 1).all(), model
        assert_same(twice[model], 2 * once[FORECAST], model)


@pytest.mark.parametrize("spec", VARIANTS, ids=str)
@pytest.mark.parametrize("case", ["constant", "hedged"])
def test_a_riskless_book_has_no_var(spec, case):
    prices = random_prices(160).assign(B=lambda frame: frame["A"], C=50.0)
    book = stocks(C=1e4) if case == "constant" else stocks(A=1e4, B=-1e4)
    found = forecasts_of(prices, book, spec | {"window": 150})
    assert found[FORECAST].abs().to_numpy().max() < 1e-3
    assert found["pnl"].iloc[:-1].eq(0).all()
    assert found["pit"].iloc[:-1].between(0, 1).all()


@pytest.mark.parametrize("spec", VARIANTS, ids=str)
def test_twin_tickers_are_one_holding(spec):
    prices = random_prices(160).assign(B=lambda frame: frame["A"])
    twins, single = (
        forecasts_of(prices, book, spec | {"window": 150})
        for book in (stocks(A=6e3, B=4e3), stocks(A=1e4))
    )
    loose = spec["method"] in ("monte_carlo", "garch")
    pd.testing.assert_frame_equal(twins[FORECAST], single[FORECAST], rtol=5e-3 if loose else 1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_later_holdings_do_not_change_a_forecast(method):
    prices = random_prices(220, "AB")
    # B is on another exchange, which is open on A's holidays.
    prices.iloc[7:190:10, 0] = np.nan
    first = [{"ticker": "A", "value": 1e4, "date": "2018-01-01"}]
    later = [position | {"date": "2018-10-15"} for position in stocks(A=1e4, B=-10)]
    spec = {"method": method, "window": 120}
    alone, both = (
        forecasts_of(prices, book, spec)[:"2018-10-12"] for book in (first, first + later)
    )
    pd.testing.assert_frame_equal(alone, both, rtol=1e-9)


def test_the_same_stocks_may_go_from_one_side_to_both():
    prices, spec = random_prices(220, "AB"), {"method": "parametric", "window": 120}
    sizes = {"2018-01-01": stocks(A=1e4, B=1e4), "2018-10-15": stocks(A=1e4, B=-1e4)}
    dated = [position | {"date": day} for day, book in sizes.items() for position in book]
    long, hedged = (forecasts_of(prices, book, spec) for book in sizes.values())
    expected = pd.concat([long[:"2018-10-12"], hedged["2018-10-15":]])
    pd.testing.assert_frame_equal(forecasts_of(prices, dated, spec), expected, rtol=1e-9)
