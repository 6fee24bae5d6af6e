"""Vendors' ways with adjusted closes, splits, weekends, currencies and exchange rates."""

import pandas as pd
import pytest

from tests.helpers import cli, forecasts_of, random_prices, run_of, stocks, write_configs
from varengine import InputError, read_prices

PRICES = random_prices(130).round(2)
HIST = {"method": "historical", "window": 100}


def saved(frame, tmp_path):
    frame.to_csv(tmp_path / "prices.csv")
    return {"history_file": str(tmp_path / "prices.csv")}


@pytest.mark.parametrize(
    "header", ["Close (adj.)", "5. adjusted close", "Split Adjusted Close", "adj_prc", "Adj Last"]
)
def test_an_adjusted_close_wins_in_any_words(header, tmp_path):
    frame = pd.DataFrame({"Close": PRICES["B"], "Adj Open": 1, "Adj": 2, header: PRICES["A"]})
    found = read_prices(saved(frame, tmp_path)["history_file"])
    assert found.iloc[:, 0].tolist() == PRICES["A"].tolist()


@pytest.mark.parametrize(
    ("split", "listed"),
    [(4, True), (4, False), (0.1, False), (1.25, True), (4 / 3, False), (2 / 3, False)],
)
def test_shares_are_carried_across_a_split_that_the_close_is_not_adjusted_for(
    split, listed, tmp_path
):
    day, adjusted = PRICES.index[115], PRICES["A"]
    frame = pd.DataFrame({"close": adjusted.mask(PRICES.index < day, adjusted * split)})
    frame["adjClose"] = adjusted
    if listed:
        frame["splitFactor"] = [split if one == day else 1 for one in PRICES.index]
    dated = [{"ticker": "A", "quantity": 10, "date": "2018-01-01"}]
    found = forecasts_of(None, dated, HIST, data=saved(frame, tmp_path))
    expected = forecasts_of(PRICES, [{"ticker": "A", "quantity": 10 * split}], HIST)
    pd.testing.assert_frame_equal(found, expected)


def test_weekends_that_repeat_friday_are_left_out_and_real_ones_are_kept():
    run = run_of(PRICES.asfreq("D").ffill(), stocks(A=1, B=2), HIST, 5)
    pd.testing.assert_frame_equal(
        run.forecasts, run_of(PRICES, stocks(A=1, B=2), HIST, 5).forecasts
    )
    assert "repeat Friday's" in run.record.warnings[0]
    daily = PRICES.set_axis(pd.date_range("2020-01-01", periods=130))
    assert len(forecasts_of(daily, stocks(A=1), HIST)) == 30


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("Date,A (USD),B (GBp)", "{:%F},{},{}"),
        ("Date,A,B\nCurrency,USD,GBp", "{:%F},{},{}"),
        ("Date,A,B", "{:%F},${},{}p"),
        ("Date,A Close (usd),B Close (pence)", "{:%F},{},{}"),
    ],
)
def test_a_price_files_currencies_are_known_however_it_gives_them(head, row, tmp_path):
    lines = [row.format(*cells) for cells in PRICES[["A", "B"]].itertuples()]
    (tmp_path / "p.csv").write_text("\n".join([head, *lines]))
    with pytest.raises(InputError, match=r"USD \(A\) and GBP \(B\)"):
        run_of(None, stocks(A=1, B=1), HIST, data={"history_file": str(tmp_path / "p.csv")})


@pytest.mark.parametrize("fx", [{}, {"USD": "EURUSD"}])
def test_a_rate_that_is_named_the_other_way_round_is_inverted(fx):
    data = {"base_currency": "EUR", "currencies": {"A": "USD"}, "fx": fx}
    book = [{"ticker": "A", "quantity": 100}]
    found = forecasts_of(PRICES.rename(columns={"C": "EURUSD"}), book, HIST, data=data)
    expected = forecasts_of(PRICES.assign(A=PRICES["A"] / PRICES["C"]), book, HIST)
    pd.testing.assert_frame_equal(found, expected)


def test_currency_settings_that_have_no_effect_are_pointed_out():
    prices, data = PRICES.rename(columns={"A": "^DAX"}), {"base_currency": "USD"}
    book = [{"ticker": "^DAX", "value": 1}]
    run = run_of(prices, book, HIST, data=data | {"fx": {"EUR": "C"}})
    assert "no position is known to be in EUR" in run.record.warnings[0]
    with pytest.raises(InputError, match=r"Did you mean \^DAX"):
        run_of(prices, book, HIST, data=data | {"currencies": {"DAX": "EUR"}})


def test_a_lone_close_is_adjusted_for_a_listed_split_only_if_it_shows(tmp_path):
    expected = forecasts_of(PRICES, stocks(A=1), HIST)
    for before in (2, 1):
        frame = pd.DataFrame({"close": PRICES["A"], "splitFactor": 1})
        frame.iloc[:115, 0] *= before
        frame.iloc[115, 1] = 2
        found = forecasts_of(None, stocks(A=1), HIST, data=saved(frame, tmp_path))
        pd.testing.assert_frame_equal(found, expected)


@pytest.mark.parametrize(
    ("name", "power"), [("JPYUSD", 1), ("rates", 1), ("JPY=X", -1), ("JPY per USD", -1)]
)
def test_a_rate_files_name_says_which_way_round_it_is(name, power, tmp_path):
    yen = PRICES["C"] / 12_000
    (yen.rename("Close") ** power).to_csv(tmp_path / f"{name}.csv")
    data = {"base_currency": "USD", "fx_file": str(tmp_path / f"{name}.csv")}
    book = [{"ticker": "A", "quantity": 100}]
    found = forecasts_of(PRICES, book, HIST, data=data | {"currencies": {"A": "JPY"}})
    expected = forecasts_of(PRICES.assign(A=PRICES["A"] * yen), book, HIST)
    pd.testing.assert_frame_equal(found, expected)
    if name != "rates":
        with pytest.raises(InputError, match="not the rate of GBP in USD"):
            forecasts_of(PRICES, book, HIST, data=data | {"currencies": {"A": "GBP"}})


def test_history_file_may_be_given_twice(tmp_path):
    options = write_configs(tmp_path, {"positions": stocks(A=1, B=1)})
    for ticker, prices in random_prices(400, "AB", start="2020-01-01").items():
        prices.to_csv(tmp_path / f"{ticker}.csv")
        options += ["--history-file", tmp_path / f"{ticker}.csv"]
    assert "Ready to forecast 150 dates" in cli("check", *options).stdout
