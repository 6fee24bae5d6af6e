"""What is held on each date, and what it makes."""

import numpy as np
import pandas as pd
import pytest

from tests import reference
from tests.helpers import forecasts_of, option, random_prices, reference_prices, run_of, stocks
from varengine import InputError

HIST = {"method": "historical", "window": 100}
EVERY = [HIST, *({"method": m, "window": 100} for m in ("parametric", "monte_carlo", "filtered"))]
NUMBERS = ["var", "es", "pnl"]
PRICES = random_prices(160)


def test_lots_of_one_ticker_add_up_however_they_are_sized():
    lots = [*stocks(A=1000), {"ticker": "a", "weight": 0.5}, {"ticker": "A", "quantity": -10}]
    found = forecasts_of(PRICES, lots, HIST, data={"total_position": 4000})
    expected = (3000 - 10 * PRICES["A"]) * PRICES["A"].pct_change().shift(-1)
    np.testing.assert_allclose(found["pnl"], expected[100:])


def test_each_date_uses_the_book_that_was_held_on_it():
    first, second = PRICES.index[110], PRICES.index[130]
    early, late = [{"ticker": "A", "quantity": 10}], stocks(B=500, C=-300)
    dated = [p | {"date": day} for book, day in ((early, first), (late, second)) for p in book]
    found = forecasts_of(PRICES, dated, HIST, 3)
    parts = forecasts_of(PRICES, early, HIST, 3)[10:30], forecasts_of(PRICES, late, HIST, 3)[30:]
    pd.testing.assert_frame_equal(found, pd.concat(parts))
    assert found["pnl"].iloc[19] == pytest.approx(10 * PRICES["A"].diff(3).iloc[132])


def test_a_call_is_worth_its_intrinsic_value_on_its_expiry_date():
    prices = PRICES / PRICES.iloc[-1] * 111.205
    call = option("A", "call", quantity=1, multiplier=1, strike=111, expiry=prices.index[-1])
    assert run_of(prices, [call], HIST).attribution["value"].item() == pytest.approx(0.205)


def test_a_listed_options_pnl_uses_calendar_time_and_the_later_volatility(tmp_path):
    vols = random_prices(160, "A", seed=4) / 400
    vols.to_csv(tmp_path / "vols.csv")
    terms = {"strike": 90, "expiry": "2019-03-15", "dividend_yield": 0.03}
    put = option("A", quantity=-2, implied_vol=str(tmp_path / "vols.csv"), **terms)

    def price(row):
        years = (pd.Timestamp("2019-03-15") - PRICES.index[row]).days / 365
        spot, vol = PRICES["A"].iloc[row], vols["A"].iloc[row]
        return reference.black_scholes("put", spot, 90, years, vol, dividend=0.03)

    found = forecasts_of(PRICES, [put], HIST, 5)["pnl"]
    assert found[PRICES.index[120]] == pytest.approx(-200 * (price(125) - price(120)))


def test_greeks_match_hull():
    # Options, Futures and Other Derivatives: spot 49, strike 50, 20 weeks, 5%, 20%.
    call = option("A", "call", quantity=1, multiplier=1, moneyness=50 / 49, maturity=0.3846)
    prices, data = PRICES / PRICES.iloc[-1] * 49, {"risk_free_rate": 0.05}
    found = run_of(prices, [call | {"implied_vol": 0.2}], HIST, data=data).greeks.iloc[0]
    assert (found["delta"] / 49, found["gamma"] / 49**2 * 100) == pytest.approx(
        (0.522, 0.066), abs=5e-4
    )
    assert (found["theta"] * 365, found["rho"] * 100) == pytest.approx((-4.31, 8.91), abs=5e-3)
    assert found["vega"] * 100 == pytest.approx(12.1, abs=0.05)


def test_a_dax_holding_in_dollars_equals_one_priced_in_dollars_beforehand():
    both = reference_prices("dax.csv").join(reference_prices("eurusd.csv"), how="inner")
    both = both.dropna().loc["2018":"2020"]
    holding = {"ticker": "^GDAXI", "quantity": 10}
    data = {"base_currency": "USD", "fx": {"EUR": "EURUSD"}}
    converted = forecasts_of(both, [holding | {"currency": "EUR"}], EVERY, 5, data=data)
    beforehand = forecasts_of(both.prod(axis=1).to_frame("^GDAXI"), [holding], EVERY, 5)
    np.testing.assert_allclose(converted[NUMBERS], beforehand[NUMBERS], rtol=1e-9)


def test_pence_are_converted_and_the_rate_is_in_every_scenario():
    prices = PRICES.assign(GBPUSD=PRICES["C"] / 80)
    book = [{"ticker": "A", "quantity": 5000, "currency": "GBp"}, *stocks(B=-3000)]
    found = forecasts_of(prices, book, EVERY, data={"base_currency": "USD"})
    book[0].pop("currency")
    expected = forecasts_of(prices.assign(A=prices["A"] / 100 * prices["GBPUSD"]), book, EVERY)
    np.testing.assert_allclose(found[NUMBERS], expected[NUMBERS], rtol=1e-5)


def test_a_foreign_option_is_priced_at_home_and_then_converted():
    prices = PRICES.assign(EURUSD=PRICES["C"] / 90)
    call = option("A", "call", quantity=1, currency="EUR")
    found = forecasts_of(prices, [call], HIST, data={"base_currency": "USD"})["pnl"].iloc[0]
    (spot, rate), (later, later_rate) = prices[["A", "EURUSD"]].to_numpy()[100:102]
    before = reference.black_scholes("call", spot, spot, 0.5, 0.3) * rate
    after = reference.black_scholes("call", later, spot, 0.5 - 1 / 252, 0.3) * later_rate
    assert found == pytest.approx(100 * (after - before))


@pytest.mark.parametrize(
    ("data", "message"), [({}, "base_currency"), ({"base_currency": "USD"}, "EURUSD")]
)
def test_currencies_are_never_added_without_a_rate(data, message):
    book = [stocks(A=1)[0] | {"currency": "EUR"}, stocks(B=1)[0] | {"currency": "USD"}]
    with pytest.raises(InputError, match=message):
        forecasts_of(PRICES, book, HIST, data=data)


def test_volatilities_that_end_within_the_horizon_are_warned_of(tmp_path):
    (random_prices(121, "A") / 400).to_csv(tmp_path / "vols.csv")
    put = option("A", quantity=1, implied_vol=str(tmp_path / "vols.csv"))
    run = run_of(PRICES, [put], HIST, 10, end=f"{PRICES.index[120]:%F}")
    assert "carries the last one forward" in run.record.warnings[0]
    assert run.forecasts["pnl"].isna().sum() == 5


def test_an_option_hedges_nothing_after_the_close_of_its_expiry_date():
    terms = {"strike": PRICES["A"].iloc[130], "expiry": f"{PRICES.index[130]:%F}"}
    shares = [{"ticker": "A", "quantity": 100}]
    hedged, bare = (
        forecasts_of(PRICES, book, HIST)[PRICES.index[130] :]
        for book in ([*shares, option("A", quantity=1, **terms)], shares)
    )
    pd.testing.assert_frame_equal(hedged, bare)


def test_a_ticker_that_was_sold_adds_no_dates():
    prices = random_prices(400, "AB")
    prices.iloc[205::10, 0], prices.iloc[-20:, 0] = None, None
    book = [stocks(B=1)[0] | {"date": "2018-01-01"}, stocks(A=1)[0] | {"date": "2018-09-03"}]
    found, expected = (forecasts_of(prices, b, HIST)["2018-09-03":] for b in (book, stocks(A=1)))
    pd.testing.assert_frame_equal(found, expected)
