"""Attribution, sub-books, stress tests and limits."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests import reference
from tests.helpers import forecasts_of, option, random_prices, run_of, sample, stocks
from varengine import InputError
from varengine.methods.registry import METHODS

PRICES = random_prices(310)
HIST = {"method": "historical", "window": 300}
MIXED = [
    {"ticker": "A", "value": 9e3, "book": "one"},
    {"ticker": "B", "quantity": -30, "book": "one"},
    {"ticker": "C", "value": 5e3, "book": "two"},
]
WITH_OPTIONS = [*MIXED, option("A", quantity=-1, book="two"), option("C", "call", value=300)]


def hull_prices(spots):
    """Daily returns with no mean, volatilities of exactly 2% and 1%, and a correlation of 0.3."""
    raw = np.random.default_rng(0).standard_normal((300, 2))
    white = np.linalg.qr(raw - raw.mean(axis=0))[0] * np.sqrt(299)
    returns = white @ np.linalg.cholesky([[4e-4, 6e-5], [6e-5, 1e-4]]).T
    levels = np.vstack([np.ones(2), np.cumprod(1 + returns, axis=0)])
    return pd.DataFrame(levels / levels[-1] * spots, PRICES.index[:301], ["MSFT", "T"])


def test_hulls_two_stock_portfolio():
    # Options, Futures and Other Derivatives, 11th edition, section 22.3.
    spec = {"method": "variance_covariance", "window": 300}
    book, close = stocks(MSFT=1e7, T=5e6), {"abs": 50.5}
    one_day, run = (run_of(hull_prices([1, 1]), book, spec, days, 0.99, 0.99) for days in (1, 10))
    (var, es), parts = run.forecasts.loc[0, ["var", "es"]], run.attribution
    assert (one_day.forecasts["var"][0], var, es) == pytest.approx(
        (512_300, 1_620_100, 1_856_100), **close
    )
    assert parts["standalone_var"].tolist() == pytest.approx([1_471_300, 367_800], **close)
    assert parts["standalone_var"].sum() - var == pytest.approx(219_000, **close)
    covariances = np.array([200e3**2, 50e3**2]) + 0.3 * 200e3 * 50e3
    assert parts["component_var"].tolist() == pytest.approx(var * covariances / covariances.sum())


def test_hulls_delta_normal_portfolio():
    # Example 22.1: deltas of 1,000 and 20,000.
    book = [{"ticker": "MSFT", "quantity": 1000}, {"ticker": "T", "quantity": 20_000}]
    spec = {"method": "variance_covariance", "window": 300}
    found = forecasts_of(hull_prices([120, 30]), book, spec, 5, 0.95)["var"].item()
    assert found == pytest.approx(26_100, abs=50.5)
    assert found / stats.norm.ppf(0.95) / 5**0.5 == pytest.approx(7099, abs=0.505)


@pytest.mark.parametrize("method", METHODS)
def test_parts_equal_runs_of_their_own(method):
    spec = {"method": method, "window": 300}
    spec |= {"assumption": "normal"} if method in ("parametric", "monte_carlo") else {}
    book = WITH_OPTIONS if method in ("parametric", "monte_carlo", "historical") else MIXED
    run = run_of(PRICES, book, spec, 2)
    total, parts = run.forecasts.iloc[-1], run.attribution
    close = {"rel": 0.01 if method == "monte_carlo" else 1e-4 if method == "garch" else 1e-8}
    without = forecasts_of(PRICES, book[1:], spec, 2)["var"].iloc[-1]
    assert total["var"] - parts["incremental_var"][0] == pytest.approx(without, **close)
    before, now = forecasts_of(PRICES, book[:2], spec, 2)["var"].iloc[-2:]
    one = run.risk.set_index("book").loc["one"]
    assert (one["var"], one["var"] - one["var_change"]) == pytest.approx((now, before), **close)
    assert one["var_share"] == pytest.approx(one["var"] / (9e3 + 30 * PRICES["B"].iloc[-1]))


def test_historical_es_components_are_the_lines_losses_in_the_tail():
    parts = run_of(PRICES, stocks(A=9e3, B=-4e3), HIST, es_level=0.98).attribution
    losses = reference.scenario_returns(PRICES, 309, 300, 1)[:, :2] * [-9e3, 4e3]
    worst = losses[np.argsort(-losses.sum(axis=1))]
    assert parts["component_var"].sum() == pytest.approx(worst[3].sum())
    assert parts["component_es"].tolist() == pytest.approx(worst[:6].mean(axis=0))


@pytest.mark.parametrize("method", ["historical", "filtered", "adaptive", "evt"])
def test_scenario_components_agree_with_the_closed_form_on_normal_data(method):
    amounts = np.array([1e6, -6e5, 4e5])
    covariance = 1e-4 * np.array([[1, 0.6, 0.3], [0.6, 1.5, 0.2], [0.3, 0.2, 2]])
    exact, errors = amounts * (covariance @ amounts) / (amounts @ covariance @ amounts), []
    book = stocks(**dict(zip("ABC", amounts, strict=True)))
    for seed in range(8):
        returns = np.random.default_rng(seed).multivariate_normal(np.zeros(3), covariance, 1100)
        prices = random_prices(1100) * 0 + np.cumprod(1 + returns, axis=0)
        run = run_of(prices, book, {"method": method}, start=prices.index[-1])
        errors.append(run.attribution["component_var"] / run.forecasts["var"].item() - exact)
    # As shares of VaR.
    assert np.sqrt(np.mean(np.square(errors))) < 0.05
    assert np.abs(np.mean(errors, axis=0)).max() < 0.03


@pytest.mark.parametrize("method", ["historical", "filtered", "adaptive"])
def test_components_of_a_long_and_short_book_are_steady_overnight(method):
    book, shares = stocks(JPM=1e6, BAC=-1e6, XOM=1e6, CVX=-1e6), []
    prices = sample()[["JPM", "BAC", "XOM", "CVX"]]
    for day in prices["2020-03-04":"2020-03-18"].index:
        run = run_of(prices["2014":day], book, {"method": method}, start=day)
        shares.append(run.attribution["component_var"] / run.forecasts["var"].item())
    assert np.abs(np.diff(shares, axis=0)).max() < 0.15


def test_monte_carlo_components_agree_with_the_closed_form():
    prices, models = random_prices(310, vol=0.002), ("parametric", "monte_carlo")
    specs = [{"method": method, "window": 300} for method in models]
    parts = run_of(prices, MIXED, specs).attribution.set_index("model")
    exact, simulated = (parts.loc[model, ["component_var", "component_es"]] for model in models)
    np.testing.assert_allclose(simulated, exact, atol=0.01 * exact["component_var"].sum())


@pytest.mark.parametrize("method", METHODS)
def test_a_perfect_hedge_has_finite_components(method):
    prices = PRICES.assign(B=PRICES["A"])
    parts = run_of(prices, stocks(A=1e4, B=-1e4), {"method": method, "window": 300}).attribution
    assert np.isfinite(parts.select_dtypes("number")).all(axis=None)
    assert parts["component_var"].sum() == pytest.approx(0, abs=1e-2)


def stress_of(prices, book, *scenarios, **more):
    run = run_of(prices, book, HIST, stress=list(scenarios), start=prices.index[-1], **more)
    return run.stress.set_index("scenario")


def test_shocks_revalue_options_in_full():
    shock = {"name": "s", "shocks": {"a": -0.3, "*": -0.1}, "vol_shift": 0.2}
    found = stress_of(PRICES, [*stocks(B=1e4), option("A", quantity=2)], shock)
    spot = PRICES["A"].iloc[-1]
    before = reference.black_scholes("put", spot, spot, 0.5, 0.3)
    after = reference.black_scholes("put", 0.7 * spot, spot, 0.5, 0.5)
    assert found.loc["s", "pnl"] == pytest.approx(-1000 + 200 * (after - before))


def test_a_currency_shock_compounds_with_the_stocks():
    book = [{"ticker": "A", "value": 1000, "currency": "EUR"}]
    shock = {"name": "s", "shocks": {"EUR": -0.1, "*": -0.2}}
    found = stress_of(PRICES, book, shock, data={"base_currency": "USD", "fx": {"EUR": "B"}})
    assert found.loc["s", "pnl"] == pytest.approx(-280)


def test_replays_and_the_built_in_crises_use_the_prices_of_their_dates():
    prices = sample()["2005":]
    replay = {"name": "mine", "start": "2018-10-06", "end": "2018-12-25"}
    found = stress_of(prices, stocks(JPM=1e4), replay)["pnl"]
    for name, start, end in (
        ("mine", "2018-10-05", "2018-12-24"),
        ("Autumn 2008", "2008-09-12", "2008-11-20"),
    ):
        assert found[name] == pytest.approx(1e4 * (prices["JPM"][end] / prices["JPM"][start] - 1))
    assert not found.index.str.contains("2000").any()


def test_a_ticker_without_prices_in_a_period_is_reported_and_not_counted_as_zero():
    prices = sample()[["JPM", "KO"]].copy()
    prices.loc[:"2010", "KO"] = np.nan
    found = stress_of(
        prices, stocks(JPM=1e4, KO=1e4), {"name": "old", "start": "1980-01-01", "end": "1995-01-01"}
    )
    assert found.loc[["old", "Autumn 2008"], "pnl"].isna().all()
    assert "No prices for KO" in found.loc["Autumn 2008", "note"]
    assert "KO" in found.loc["Stressed VaR (99%)", "note"]


def test_stressed_var_is_that_of_the_worst_window():
    prices = random_prices(700, seed=3)
    windows = (reference.scenario_returns(prices, row, 250, 5) for row in range(250, 700))
    risk = [
        (reference.var_es(losses, 0.99)[0], reference.var_es(losses, 0.975)[1])
        for losses in (returns @ [-9e3, 4e3, 0] for returns in windows)
    ]
    found = stress_of(prices, stocks(A=9e3, B=-4e3), horizon=5)["pnl"]
    assert (-found).tolist()[-2:] == pytest.approx(max(risk))


def test_limits_apply_to_their_model_measure_and_book():
    limits = [{"max": 1e6}, {"measure": "es", "max": 10, "book": "TWO"}]
    run = run_of(PRICES, MIXED, HIST, limits=limits)
    es = forecasts_of(PRICES, MIXED[2:], HIST)["es"].iloc[-1]
    assert run.limits["status"].tolist() == ["within", "breached"]
    assert run.limits["use"][1] == pytest.approx(es / 10)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"limits": [{"max": 1, "book": "tow"}]}, "Did you mean two"),
        ({"stress": [{"name": "s", "shocks": {"AA": -0.1}}]}, "shocks AA"),
        ({"diagnostics": {"tickers": ["Z"]}}, "does not hold"),
    ],
)
def test_a_misspelt_name_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        run_of(PRICES, MIXED, HIST, **keys)


def test_diagnostics_test_the_portfolios_returns_and_each_ticker_asked_for():
    settings = {"tickers": ["b"], "split_date": "2018-06-01", "blocks": 3}
    run = run_of(PRICES, stocks(A=3, B=-1), HIST, diagnostics=settings)
    found = run.diagnostics.set_index(["series", "test"])
    daily = PRICES.pct_change()[1:]
    returns = daily @ [0.75, -0.25, 0]
    expected = {
        ("portfolio", "jarque_bera"): stats.jarque_bera(returns),
        ("portfolio", "shapiro_wilk_2018-03"): stats.shapiro(returns["2018-03"]),
        ("portfolio", "levene_split"): stats.levene(returns[:"2018-05-31"], returns["2018-06-01":]),
        ("B", "fligner_killeen_blocks"): stats.fligner(*np.array_split(daily["B"].to_numpy(), 3)),
    }
    for key, result in expected.items():
        assert found.loc[key, ["statistic", "p_value"]].tolist() == pytest.approx(tuple(result))
    assert "not normal" in found.loc[("portfolio", "jarque_bera"), "sentence"]
