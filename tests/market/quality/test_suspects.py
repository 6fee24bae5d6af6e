import numpy as np
import pandas as pd
import pytest

from benchmarks import suspects
from tests.helpers import (
    ROOT,
    cli,
    option,
    random_prices,
    reference_prices,
    run_of,
    sample,
    stocks,
    write_configs,
)
from varengine import VaRModel

TONIGHT = {"start": "2022-12-28"}
HIST = {"method": "historical", "window": 100}
DAYS = random_prices().index.date


def scaled(ticker, dates, factor):
    prices = sample()[[ticker]].copy()
    prices.loc[dates, ticker] *= factor
    return prices


def last_var(run):
    return run.forecasts["var"].iloc[-1]


def test_a_bad_print_is_named_with_its_effect_and_still_used():
    book, model = stocks(KO=1e6), {"method": "filtered"}
    run = run_of(scaled("KO", "2022-12-20", 0.6), book, model)
    (warning,) = run.warnings
    assert "2022-12-20" in warning
    assert "undone next day" in warning
    assert "2001" not in warning
    assert last_var(run) > 4 * 33_447
    assert f"not {last_var(run):,.0f}" in warning
    without = float(warning.split("would be ")[1].split(", not")[0].replace(",", ""))
    assert without == pytest.approx(33_447, rel=0.02)


def test_a_small_split_is_named_until_it_is_accepted():
    arguments = scaled("KO", slice("2022-12-19"), 1.25), stocks(KO=1e6), {"method": "filtered"}
    run = run_of(*arguments, **TONIGHT)
    (warning,) = run.warnings
    assert "on 2022-12-20" in warning
    assert "times its usual move, as it would after a split of 5-for-4" in warning
    assert f"would be 33,447, not {last_var(run):,.0f}" in warning
    accepted = run_of(*arguments, **TONIGHT, data={"accept_jumps": ["2022-12-20"]})
    assert not accepted.warnings
    assert last_var(accepted) == last_var(run)


@pytest.mark.parametrize("factor", [0.01, 0.3, 0])
def test_a_bad_price_that_only_a_stress_test_uses_is_named(factor):
    run = run_of(scaled("JPM", "2008-09-12", factor), stocks(JPM=1e6), HIST, **TONIGHT)
    assert any("2008-09-12" in text and "Autumn 2008" in text for text in run.warnings)
    clean = run_of(sample(), stocks(JPM=1e6), HIST, **TONIGHT)
    assert not clean.warnings
    pnl = clean.stress.set_index("scenario")["pnl"]
    assert pnl["Autumn 2008"] == pytest.approx(-427_735, abs=1)


def test_a_crash_of_the_whole_book_is_no_split():
    prices = random_prices(tickers="ABCDEFGHIJ", vol=0.01)
    book = stocks(**dict.fromkeys(prices, 100))
    prices.iloc[380:] *= 0.8
    assert not run_of(prices, book, HIST).warnings
    prices.iloc[380:, 1:] /= 0.8
    assert "A moves" in run_of(prices, book, HIST).warnings[0]


@pytest.mark.parametrize(("large", "first"), [("A", "bad prints"), ("B", "splits")])
def test_the_largest_effect_comes_first_and_a_kind_has_one_warning(large, first):
    prices = random_prices(tickers="ABC", vol=0.01)
    prices.iloc[390, 0] *= 0.6
    prices.iloc[370, 2] *= 0.6
    prices.iloc[380:, 1] /= 2
    book = stocks(**{"A": 1, "B": 1, "C": 1, large: 1e6})
    warnings = run_of(prices, book, {"method": "filtered", "window": 250}).warnings
    assert len(warnings) == 2
    assert first in warnings[0]


def test_what_lies_before_the_window_is_a_note():
    prices = random_prices()
    prices.iloc[200:, 0] /= 2
    record = run_of(prices, stocks(A=100), HIST).record
    assert not record.warnings
    assert any(f"A on {DAYS[200]}" in note for note in record.notes)


@pytest.mark.parametrize("kind", ["yield", "exchange rate", "volatility"])
def test_every_kind_of_factor_is_checked(tmp_path, kind):
    prices, file = random_prices(), str(tmp_path / "series.csv")
    walk = random_prices(seed=1, vol=0.004)["A"] / 100
    walk.iloc[390] *= {"yield": 1.3, "exchange rate": 1.1, "volatility": 2}[kind]
    column, level, position, data = {
        "yield": (
            "5Y",
            4,
            {"type": "bond", "value": 1e6, "coupon": 0.04, "maturity": 5},
            {"curves": {"USD": {"file": file, "kind": "zero"}}},
        ),
        "exchange rate": (
            "EURUSD",
            1.1,
            {"ticker": "A", "value": 1e6, "currency": "EUR"},
            {"base_currency": "USD", "fx_file": file},
        ),
        "volatility": ("A", 30, option("A", quantity=100, implied_vol=file), {}),
    }[kind]
    pd.DataFrame({column: level * walk}).to_csv(file)
    (warning,) = run_of(prices, [position], HIST, data=data, start=DAYS[-1]).warnings
    assert f"{kind} moves" in warning
    assert f"on {DAYS[390]}" in warning
    assert "undone next day" in warning


def test_check_gives_the_same_warning(tmp_path):
    prices = random_prices()
    prices.iloc[-1, 0] *= 0.7
    prices.to_csv(tmp_path / "p.csv")
    data = {"history_file": "../p.csv", "datastart": None, "positions": stocks(A=1e6)}
    options = write_configs(tmp_path, data)
    (warning,) = VaRModel(*options[1::2]).run().warnings
    assert warning in " ".join(cli("check", *options).output.split())


def test_the_shipped_example_has_no_warning():
    configs = (ROOT / "data" / f"{name}_config.json" for name in ("data", "param"))
    assert not VaRModel(*configs).run().warnings


def test_200_real_stocks_raise_few_doubts_and_planted_faults_are_named():
    prices = reference_prices("wide_200.csv.gz")
    warnings, called = suspects.real_moves(prices)
    assert warnings <= 3
    assert called <= 60
    shares = [suspects.share_named(prices[-1100:], fault) for fault in ("print +25%", "5:4")]
    assert np.min(shares) >= 0.9


def test_a_price_that_a_rule_and_a_stress_test_use_gets_one_bracket():
    prices = random_prices(700, "AB", vol=0.005)
    prices.iloc[:300, 0] *= 2
    start, end = (str(prices.index[row].date()) for row in (295, 305))
    run = run_of(
        prices,
        stocks(A=1e6),
        {"method": "historical", "window": 250},
        data={"nav": 1e7},
        rules=["ucits"],
        stress=[{"name": "Then", "start": start, "end": end}],
    )
    assert any("overshootings, and in the stress test Then)" in w for w in run.warnings)
