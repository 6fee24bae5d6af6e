"""Vendors' ways with adjusted closes, splits, weekends, currencies and exchange rates."""

import pandas as pd
import pytest

from tests.helpers import forecasts_of, random_prices, run_of, stocks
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


@pytest.mark.parametrize(("split", "listed"), [(4, True), (4, False), (0.1, False), (1.25, True)])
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
