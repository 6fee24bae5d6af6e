"""Options as they trade: settlement, market prices, futures, curves and moving volatility."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from tests.helpers import forecasts_of, option, random_prices, run_of, sample, stocks
from varengine import InputError

HISTORY = {"method": "historical", "window": 100}
PRICES = random_prices(160)
LAST, SPOT = PRICES.index[-1], PRICES["A"].iloc[-1]
REVALUING = ["historical", "adaptive", "filtered", "evt", "parametric", "monte_carlo"]


def black(side, spot, strike, years, vol, rate=0.005, carry=None):
    forward = spot * np.exp((rate if carry is None else carry) * years)
    return ql.blackFormula(side, strike, forward, vol * years**0.5, np.exp(-rate * years))


def american_put(spot, strike, days, vol, rate, dividend_yield=0.0):
    today, count = ql.Date(2, 1, 2020), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    q, r = (
        ql.YieldTermStructureHandle(ql.FlatForward(today, x, count)) for x in (dividend_yield, rate)
    )
    surface = ql.BlackVolTermStructureHandle(
        ql.BlackConstantVol(today, ql.NullCalendar(), vol, count)
    )
    process = ql.BlackScholesMertonProcess(ql.QuoteHandle(ql.SimpleQuote(spot)), q, r, surface)
    put = ql.VanillaOption(
        ql.PlainVanillaPayoff(-1, strike), ql.AmericanExercise(today, today + days)
    )
    put.setPricingEngine(ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.accurateScheme()))
    return put.NPV()


def listed(kind="put", days=90, strike=100.0, **terms):
    expiry = LAST + pd.Timedelta(days=days)
    return {"ticker": "A", "type": kind, "quantity": 1, "strike": strike, "expiry": expiry, **terms}


def with_indices(prices=PRICES):
    """Volatilities in percent that rise as A falls, the short one the most."""
    fall = prices["A"].iloc[0] / prices["A"]
    noise = np.exp(np.random.default_rng(1).normal(0, 0.03, (2, len(prices))))
    return prices.assign(SHORT=20 * fall**2 * noise[0], LONG=25 * fall * noise[1])


def test_an_option_that_expires_in_the_horizon_is_settled_on_that_day():
    put = option("JPM", quantity=-100, strike=120, expiry="2020-02-28")
    found = forecasts_of(sample()[:"2020-03-20"], [put], HISTORY, 10, start="2020-02-26").iloc[0]
    assert found["pnl"] == pytest.approx(-94_562, abs=1)
    prices = sample()["JPM"][:"2020-02-26"].to_numpy()[-101:]
    settled = np.maximum(120 - prices[-1] * prices[2:-8] / prices[:-10], 0)
    losses = 1e4 * (settled - black(-1, prices[-1], 120, 2 / 365, 0.3))
    assert found["var"] == pytest.approx(losses.max())


@pytest.mark.parametrize("assumption", ["gbm", "normal"])
def test_simulated_paths_stop_at_expiry(assumption):
    book = [listed(days=4, strike=SPOT, implied_vol=0.3, quantity=-1), *stocks(A=1e-6)]
    spec = {"method": "monte_carlo", "window": 150, "assumption": assumption}
    short, long = (forecasts_of(PRICES, book, spec, h, start=LAST)["var"].item() for h in (2, 20))
    assert LAST.day_name() == "Friday"
    assert long == pytest.approx(short, rel=0.03)


def test_realised_pnl_follows_the_quoted_price_over_a_dividend(tmp_path):
    close = np.where(np.arange(160) < 150, 100.0, 97.0)
    table = pd.DataFrame({"Close": close, "Adj Close": 97.0}, PRICES.index)
    table.to_csv(tmp_path / "A.csv")
    data = {"history_file": str(tmp_path / "A.csv")}
    pnl = forecasts_of(None, [option("A", quantity=1)], HISTORY, data=data)["pnl"]
    expected = black(-1, 97, 100, 0.5 - 1 / 252, 0.3) - black(-1, 100, 100, 0.5, 0.3)
    assert pnl[PRICES.index[149]] == pytest.approx(100 * expected)


def test_an_option_on_what_trades_every_day_ages_one_day_on_a_friday():
    flat = pd.DataFrame(
        {"A": 100 + 1e-9 * (np.arange(160) % 2)}, pd.date_range(end=LAST, periods=160)
    )
    var = forecasts_of(flat, [listed(days=10, implied_vol=0.5)], HISTORY)["var"].iloc[-1]
    theta = black(-1, 100, 100, 10 / 365, 0.5) - black(-1, 100, 100, 9 / 365, 0.5)
    assert var == pytest.approx(100 * theta, rel=1e-5)


def test_an_american_put_is_revalued_as_quantlib_would():
    put = listed(days=400, strike=1.15 * SPOT, implied_vol=0.25, style="American")
    run = run_of(PRICES, [put], HISTORY, start=LAST, data={"risk_free_rate": 0.05})
    now = american_put(SPOT, 1.15 * SPOT, 400, 0.25, 0.05)
    rise = np.sort(PRICES["A"].pct_change().to_numpy()[-100:])[-2]
    later = american_put(SPOT * (1 + rise), 1.15 * SPOT, 397, 0.25, 0.05)
    assert run.positions["price"].item() == pytest.approx(now, abs=0.005)
    assert run.forecasts["var"].item() == pytest.approx(100 * (now - later), abs=0.5)
    up, down = (american_put(SPOT, 1.15 * SPOT, 400, v, 0.05) for v in (0.255, 0.245))
    assert run.greeks["vega"].item() == pytest.approx(100 * (up - down), rel=0.01)


@pytest.mark.parametrize("method", REVALUING)
def test_an_american_call_on_a_stock_without_dividends_has_the_european_risk(method):
    spec, data = {"method": method, "window": 150}, {"volatilities": {"A": "SHORT"}}
    european, american = (
        forecasts_of(
            with_indices(), [listed("call", style=style), *stocks(B=1e3)], spec, 3, data=data
        )
        for style in ("european", "american")
    )
    pd.testing.assert_frame_equal(american[["var", "pnl"]], european[["var", "pnl"]], rtol=1e-3)


@pytest.mark.parametrize("style", ["european", "american"])
def test_a_price_gives_the_volatility_whatever_as_of_says(style):
    args = SPOT, SPOT, 90 / 365, 0.37, 0.05
    price = black(-1, *args) if style == "european" else american_put(SPOT, SPOT, 90, 0.37, 0.05)
    book, data = [listed(strike=SPOT, price=price, style=style)], {"risk_free_rate": 0.05}
    now, then = (run_of(PRICES, book, HISTORY, data=data, as_of=d) for d in (None, "2018-07-02"))
    assert now.positions["price"].item() == pytest.approx(price, abs=1e-8)
    assert now.positions["implied_vol"].item() == pytest.approx(0.37, abs=1e-4)
    assert then.positions["implied_vol"].item() == now.positions["implied_vol"].item()


def test_a_price_goes_with_its_own_underlier_price_or_else_warns():
    put = listed(
        strike=SPOT,
        price=black(-1, SPOT + 2, SPOT, 90 / 365, 0.2),
        price_date=LAST + pd.Timedelta(days=3),
    )
    assert "has no close" in " ".join(run_of(PRICES, [put], HISTORY).warnings)
    run = run_of(PRICES, [put | {"underlier_price": SPOT + 2, "price_date": LAST}], HISTORY)
    assert run.positions["implied_vol"].item() == pytest.approx(0.2)
    assert "has no close" not in " ".join(run.warnings)


@pytest.mark.parametrize(
    ("price", "bound"), [(0.41, "between 40.00"), (1000.0, "must lie between")]
)
def test_a_price_that_no_volatility_gives_shows_the_bounds(price, bound):
    with pytest.raises(InputError, match=bound):
        run_of(PRICES, [listed(strike=SPOT + 40, price=price, style="american")], HISTORY)


@pytest.mark.parametrize("kind", ["put", "call"])
@pytest.mark.parametrize("price", [39.97, 40.0, 40.03])
def test_a_price_within_a_tick_of_intrinsic_value_stands(kind, price):
    deep = listed(kind, strike=SPOT + (40 if kind == "put" else -40), price=price, style="american")
    run = run_of(PRICES, [deep], HISTORY, start=LAST)
    assert run.positions["value"].item() == pytest.approx(100 * price)
    assert "within a tick" in " ".join(run.record.notes)
    assert abs(run.greeks["delta"].item()) == pytest.approx(100 * SPOT, rel=0.05)


def test_an_option_on_a_future_is_blacks_on_its_currencys_curve(tmp_path):
    rates = pd.DataFrame({"3M": 0.02, "2Y": 0.055}, PRICES.index)
    rates.iloc[-1] += 0.001
    rates.to_csv(tmp_path / "curve.csv")
    curves = {"USD": {"file": str(tmp_path / "curve.csv"), "kind": "zero", "unit": "fraction"}}
    call = listed("call", 365, implied_vol=0.3, underlier_type="future", multiplier=50)
    stress = [{"name": "all", "shocks": {"*": -0.2}}, {"name": "rates", "rate_shift": 0.01}]
    run = run_of(PRICES, [call], HISTORY, data={"curves": curves}, stress=stress)
    value = 50 * black(1, SPOT, 100, 1, 0.3, 0.036, carry=0)
    assert run.positions["value"].item() == pytest.approx(value)
    assert run.stress["pnl"][:2].tolist() == pytest.approx([0, value * np.expm1(-0.01)], abs=1e-9)
    by_tenor = run.sensitivities.query("kind == 'rate'")["sensitivity"].tolist()
    assert by_tenor == pytest.approx([-value * 1e-4 * 4 / 7, -value * 1e-4 * 3 / 7])


@pytest.mark.parametrize("own", [None, 0.4])
def test_volatility_moves_along_its_term_structure(own):
    prices, data = with_indices(), {"volatilities": {"a": {"1M": "SHORT", "6M": "LONG"}}}
    put = option("A", quantity=-1, maturity=0.25, implied_vol=own)
    found = forecasts_of(prices, [put], HISTORY, data=data)

    def vol(short, long, years):
        totals = (short / 100) ** 2 / 12, (long / 100) ** 2 / 2
        return (np.interp(years, [1 / 12, 0.5], totals) / years) ** 0.5

    def pnl(today, growth):
        (spot, *now), (later, *then) = today, today * growth
        ratio, left = (own / vol(*now, 0.25) if own else 1), 0.25 - 1 / 252
        before = black(-1, spot, spot, 0.25, ratio * vol(*now, 0.25))
        return -100 * (black(-1, later, spot, left, ratio * vol(*then, left)) - before)

    levels = prices[["A", "SHORT", "LONG"]].to_numpy()
    growths = levels[1:] / levels[:-1]
    assert found["var"].iloc[-1] == pytest.approx(
        -sorted(pnl(levels[-1], g) for g in growths[-100:])[1]
    )
    assert found["pnl"].iloc[-2] == pytest.approx(pnl(levels[-2], growths[-1]))


def test_a_tenor_that_starts_late_is_no_move():
    prices = PRICES.assign(A=100 + 1e-9 * (np.arange(160) % 2), SHORT=40.0, LONG=20.0)
    prices.loc[: PRICES.index[120], "SHORT"] = np.nan
    data = {"volatilities": {"A": {"1M": "SHORT", "6M": "LONG"}}}
    put = option("A", quantity=-1, maturity=0.05, implied_vol=None)
    run = run_of(prices, [put], HISTORY, level=0.999, data=data)
    assert run.positions["implied_vol"].item() == pytest.approx(0.4)
    assert run.forecasts["var"].max() < 0


@pytest.mark.parametrize("method", REVALUING)
def test_volatility_moves_by_default_and_a_model_without_it_warns(method):
    book = [option("A", kind, quantity=-5) for kind in ("call", "put")]
    spec, data = {"method": method, "window": 150}, {"volatilities": {"*": "SHORT"}}
    moving, still = (
        run_of(with_indices(), book, spec | own, data=data, start=LAST)
        for own in ({}, {"vol_risk": 0})
    )
    assert moving.risk["var"].item() > 1.5 * still.risk["var"].item()
    assert "Volatility risk" not in " ".join(moving.warnings)
    assert f"a vega of {still.greeks['vega'].sum():,.0f} " in " ".join(still.warnings)
    assert moving.positions["implied_vol"].tolist() == [0.3, 0.3]


def test_a_fixed_volatility_warns_with_the_vega_and_the_key():
    (warning,) = run_of(PRICES, [option("A", quantity=50)], HISTORY).warnings
    vega = 5000 * (black(-1, SPOT, SPOT, 0.5, 0.305) - black(-1, SPOT, SPOT, 0.5, 0.295))
    assert f"a vega of {vega:,.0f} " in warning
    assert "volatilities" in warning


def test_volatilities_shorter_than_the_window_warn_unless_insisted_on():
    prices, data = with_indices(), {"volatilities": {"A": "SHORT"}}
    prices.loc[: PRICES.index[99], "SHORT"] = np.nan
    run = run_of(prices, [option("A", quantity=1)], HISTORY, data=data)
    assert "partly left out on 60 dates" in " ".join(run.warnings)
    with pytest.raises(InputError, match="100-day window needs"):
        run_of(prices, [option("A", quantity=1)], HISTORY | {"vol_risk": True}, data=data)


def test_stressed_var_moves_volatility():
    prices, data = with_indices(random_prices(251)), {"volatilities": {"A": "SHORT"}}
    spec = HISTORY | {"window": 250}
    run = run_of(prices, [option("A", quantity=-1)], spec, data=data)
    stressed = run.stress.set_index("scenario").loc["Stressed VaR (99%)"]
    assert -stressed["pnl"] == pytest.approx(run.risk["var"].item())
    assert "volatilities move too" in stressed["note"]


@pytest.mark.parametrize(
    ("volatilities", "message"),
    [({"*": "SHORT"}, "never a level"), ({"A": "SHRT"}, "Did you mean SHORT")],
)
def test_volatilities_that_give_no_level_are_refused(volatilities, message):
    with pytest.raises(InputError, match=message):
        run_of(with_indices(), [listed()], HISTORY, data={"volatilities": volatilities})


@pytest.mark.parametrize("days", [0, -3])
@pytest.mark.parametrize("level", [None, 0.4])
def test_a_price_with_no_time_left_implies_no_volatility(days, level):
    expiry = str((LAST + pd.Timedelta(days=days)).date())
    put = option("A", quantity=1, strike=100.0, expiry=expiry, implied_vol=None, price=1.0)
    data = {"option_config": {"implied_vol": level}}
    run = run_of(PRICES, [put], HISTORY, end=str(PRICES.index[-10].date()), data=data)
    past = np.sqrt(252 * (np.log(PRICES["A"]).diff() ** 2).mean())
    assert run.positions["implied_vol"][0] == pytest.approx(level or past)
    assert any("no time was left" in warning for warning in run.warnings)


def test_a_rolling_option_that_is_shorter_than_the_horizon_is_settled_at_its_maturity():
    put = option("A", quantity=-1, moneyness=1.02, maturity=2 / 252)
    found = forecasts_of(PRICES, [put], HISTORY, horizon=10).iloc[0]
    closes = PRICES["A"].to_numpy()
    spot, growth = closes[100], closes[2:] / closes[:-2]
    premium = black(-1, spot, 1.02 * spot, 2 / 252, 0.3)
    losses = 100 * (spot * np.maximum(1.02 - growth, 0) - premium)
    assert found["var"] == pytest.approx(losses[:91].max())
    assert found["pnl"] == pytest.approx(-losses[100])


def test_a_price_at_the_lower_bound_stands_and_a_near_miss_is_stale():
    bound = (SPOT + 40) * np.exp(-0.05 * 90 / 365) - SPOT
    put, data = listed(strike=SPOT + 40), {"risk_free_rate": 0.05}
    put["implied_vol"] = None
    run = run_of(PRICES, [put | {"price": bound - 1e-9}], HISTORY, start=LAST, data=data)
    assert run.positions["price"].item() == pytest.approx(bound, abs=1e-4)
    missed = run_of(PRICES, [put | {"price": bound - 0.002}], HISTORY, start=LAST, data=data)
    assert "stale last trade" in str(missed.warnings)


@pytest.mark.parametrize("tradedays", [252, 365])
def test_a_rolling_option_on_what_trades_every_day_asks_for_a_year_of_365_days(tradedays):
    prices = PRICES.set_axis(pd.date_range("2020-01-01", periods=len(PRICES)))
    run = run_of(prices, [option("A", quantity=1)], HISTORY, tradedays=tradedays)
    assert ("Set tradedays to 365" in " ".join(run.warnings)) == (tradedays == 252)
