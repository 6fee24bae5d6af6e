"""What a price file says beside its prices: times of day, dividends and splits."""

import numpy as np
import pandas as pd
import pytest

from tests.helpers import random_prices, run_of, sample, stocks
from varengine import read_prices

PRICES = random_prices(300)
HISTORICAL = {"method": "historical", "window": 250}


def in_utc(prices, zones):
    parts = [
        pd.DataFrame(
            {
                "Date": prices.index.tz_localize(zone).tz_convert("UTC"),
                "Ticker": ticker,
                "Close": prices[ticker].to_numpy(),
            }
        )
        for ticker, zone in zones.items()
    ]
    return pd.concat(parts, ignore_index=True)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Europe/London", "Asia/Kolkata", "Asia/Tokyo"])
def test_midnight_further_east_keeps_its_date_in_utc(tmp_path, zone):
    in_utc(PRICES, {"A": "America/New_York", "B": zone}).to_csv(tmp_path / "p.csv", index=False)
    found = read_prices(tmp_path / "p.csv")
    assert list(found.index) == list(PRICES.index)
    np.testing.assert_allclose(found, PRICES[["A", "B"]])


def test_a_frame_in_utc_gives_the_var_of_its_plain_dates():
    prices, book = sample()["2021":"2022-12-27"], stocks(KO=1e6, PEP=1e6)
    run = run_of(
        in_utc(prices, {"KO": "America/New_York", "PEP": "Europe/Berlin"}), book, HISTORICAL
    )
    losses = np.sort(-1e6 * prices[["KO", "PEP"]].pct_change().tail(250).sum(axis=1))
    assert run.forecasts["var"].iloc[-1] == pytest.approx(losses[-3])
    assert any("PEP, stamps" in note for note in run.record.notes)


def test_a_close_stamped_in_the_evening_stays_on_its_date(tmp_path):
    PRICES.set_axis((PRICES.index + pd.Timedelta("21h")).tz_localize("UTC")).to_csv(
        tmp_path / "p.csv"
    )
    assert list(read_prices(tmp_path / "p.csv").index) == list(PRICES.index)


def hourly(prices):
    bars = [(prices * (1 + (16 - h) / 100)).shift(h, freq="h") for h in (10, 11, 13, 16)]
    return pd.concat(bars).sort_index(ascending=False)


@pytest.mark.parametrize("form", ["iso", "twelve hours", "workbook", "Sydney in UTC"])
def test_intraday_bars_give_each_days_last_price(tmp_path, form):
    prices, path = PRICES[:30], tmp_path / ("p.xlsx" if form == "workbook" else "p.csv")
    bars = hourly(prices)
    if form == "Sydney in UTC":
        bars = bars.tz_localize("Australia/Sydney").tz_convert("UTC")
    if form == "workbook":
        bars.to_excel(path)
    else:
        bars.to_csv(path, date_format="%m/%d/%Y %I:%M %p" if form == "twelve hours" else None)
    found = read_prices(path)
    assert list(found.index) == list(prices.index)
    np.testing.assert_allclose(found, prices)


def test_intraday_bars_get_a_note():
    notes = run_of(hourly(PRICES), stocks(A=1000), HISTORICAL).record.notes
    assert any("each day's last price" in note for note in notes)


def with_action(column, size, step):
    """Closes that are `step` times higher before the action."""
    table = pd.DataFrame({"Close": PRICES["A"], column: 0.0})
    table.iloc[280, 1] = size
    table.iloc[:280, 0] *= step
    return table


@pytest.mark.parametrize(
    ("column", "size", "step"),
    [("Dividends", 0.1 * PRICES["A"].iloc[280], 1.1), ("Stock Splits", 1.1, 1.1)],
)
def test_a_column_that_the_closes_ignore_is_named(column, size, step):
    def warnings(step):
        return " ".join(
            run_of(with_action(column, size, step), stocks(A=1000), HISTORICAL).warnings
        )

    assert f"ignore the column {column}" in warnings(step)
    assert column not in warnings(1)


def test_an_adjusted_close_that_misses_a_small_dividend_is_named():
    table = with_action("Dividends", 0.005 * PRICES["A"].iloc[280], 1)
    run = run_of(table.assign(**{"Adj Close": table["Close"]}), stocks(A=1000), HISTORICAL)
    assert any("ignore the column Dividends" in warning for warning in run.warnings)


def test_a_large_listed_split_is_applied_with_a_note():
    run = run_of(with_action("Stock Splits", 2, 2), stocks(A=1000), HISTORICAL)
    losses = np.sort(-1000 * PRICES["A"].pct_change().tail(250))
    assert run.forecasts["var"].iloc[-1] == pytest.approx(losses[-3])
    assert any("column Stock Splits" in note for note in run.record.notes)
