"""The desk's P&L against the engine's."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.helpers import cli, random_prices, run_of, stocks
from varengine import BacktestCreator, InputError
from varengine.validation.statistics.pnl_attribution import attribution_test, zone

PRICES = random_prices(700)
MODEL = {"method": "historical", "window": 250}
MADE = (1e4 * PRICES["A"].pct_change()).iloc[251:].rename("P&L")
"""The book's P&L, on the day that it was made."""


@pytest.fixture(scope="module")
def run():
    return run_of(PRICES, stocks(A=1e4), MODEL, plot_figure=0, save_output=0)


def compared(run, desk, **options):
    return BacktestCreator(run, desk_pnl=desk, **options).run()


def noisy(size):
    return (MADE + size * MADE.std() * np.random.default_rng(3).standard_normal(len(MADE))).round()


@pytest.mark.parametrize(("noise", "expected"), [(0.1, "green"), (0.72, "amber"), (1.5, "red")])
def test_the_statistics_are_scipys_on_the_last_250_days(run, noise, expected):
    desk = noisy(noise)
    result = compared(run, desk)
    pair = desk.tail(250), MADE.tail(250)
    assert result.attribution_test.iloc[0].to_dict() == {
        "dates": 250,
        "spearman": pytest.approx(stats.spearmanr(*pair).statistic),
        "ks": pytest.approx(stats.ks_2samp(*pair).statistic),
        "zone": expected,
    }
    var = run.forecasts.set_index("date")["var"].shift(1).tail(250)
    counts = result.desk_summary.loc[0, ["desk_exceptions", "exceptions"]]
    assert counts.tolist() == [(-pnl > var).sum() for pnl in pair]
    assert not result.record.warnings


def test_a_value_on_a_bound_is_amber():
    assert [zone(0.8, 0.0), zone(0.7, 0.0), zone(1, 0.09), zone(1, 0.12)] == ["amber"] * 4
    assert [zone(0.801, 0.089), zone(0.699, 0), zone(1, 0.121)] == ["green", "red", "red"]
    assert attribution_test(np.arange(250.0), np.arange(250.0) + 30)[2:] == (0.12, "amber")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.shift(-1), "1 trading day early"),
        (lambda d: d.shift(2), "2 trading days late"),
        (lambda d: -d, "sign seems to be flipped"),
        (lambda d: -d.shift(1), "1 trading day late.*sign seems to be flipped"),
        (lambda d: d / 1000, "about 1,000 times smaller"),
        (lambda d: d.cumsum(), "running total"),
        (lambda d: d * 0, "the same on every date"),
    ],
)
def test_a_file_that_does_not_fit_is_told_why(run, change, message):
    result = compared(run, change(noisy(0.1)))
    assert result.attribution_test.loc[0, "zone"] == "red"
    assert pd.Series([" ".join(result.record.warnings)]).str.contains(message).all()


def test_a_missing_day_is_an_exception_and_no_part_of_the_test(run):
    gains = MADE.tail(200)[lambda pnl: pnl > 0].index
    desk = MADE.drop(gains[3]).mask(lambda pnl: pnl.index == gains[9])
    result = compared(run, desk)
    counts, listed = result.desk_summary.iloc[0], result.desk_exceptions
    assert counts["desk_exceptions"] == counts["exceptions"] + 2
    assert listed.loc[listed["against"] == "desk", "made"].tolist() == gains[[3, 9]].tolist()
    assert result.attribution_test.loc[0, "spearman"] == pytest.approx(1)
    assert "no P&L on 2 dates" in result.record.warnings[0]


def test_pnl_made_while_the_engines_market_was_shut_joins_the_next_day():
    run = run_of(PRICES.drop(PRICES.index[600]), stocks(A=1e4), MODEL)
    desk = MADE.mask(MADE.index.isin(PRICES.index[[600, 601]]), -5e3)
    listed = compared(run, desk).desk_exceptions.set_index("made")
    assert listed.loc[PRICES.index[601], "desk_loss"] == 1e4


@pytest.mark.parametrize(("days", "expected"), [(100, "green"), (5, "too little data")])
def test_a_short_file_is_tested_with_a_warning(run, days, expected):
    result = compared(run, MADE.tail(days))
    assert result.attribution_test.loc[0, ["dates", "zone"]].tolist() == [days, expected]
    assert result.desk_summary.loc[0, "dates"] == days
    assert "bounds are for 250" in result.record.warnings[0]


def test_a_run_that_ends_early_keeps_its_last_day():
    run = run_of(PRICES, stocks(A=1e4), MODEL, end=str(PRICES.index[349].date()))
    test = compared(run, MADE).attribution_test.iloc[0]
    assert (test["dates"], test["spearman"]) == (100, pytest.approx(1))


def test_outside_forecasts_line_up_the_same_way(run):
    result = BacktestCreator.from_forecasts(run.forecasts, desk_pnl=noisy(0.5)).run()
    assert result.attribution_test.equals(compared(run, noisy(0.5)).attribution_test)


@pytest.mark.parametrize(
    ("desk", "message"),
    [
        (pd.concat([MADE, MADE.tail(1)]), "repeats the date"),
        (MADE.shift(-2000, freq="D"), "no date lines up"),
        (MADE * np.nan, "no date has a P&L"),
        (pd.DataFrame({"Actual P&L": MADE, "Clean P&L": MADE}), "--desk-column"),
    ],
)
def test_an_unusable_file_is_refused(run, desk, message):
    with pytest.raises(InputError, match=message):
        compared(run, desk)


def test_a_longer_horizon_is_refused():
    with pytest.raises(InputError, match="horizon 1"):
        compared(run_of(PRICES, stocks(A=1e4), MODEL, horizon=5), MADE)


def test_the_command_reads_an_everyday_file_and_reports_everywhere(run, tmp_path):
    frame = pd.DataFrame({"Desk": "Rates", "Actual Loss": 0.0, "Clean Loss": -MADE})[::-1]
    frame.to_csv(tmp_path / "d.csv", sep=";", decimal=",", date_format="%d.%m.%Y")
    desk = "--desk-pnl", tmp_path / "d.csv", "--desk-column", "clean loss"
    done = cli("backtest", "--results", run.save(tmp_path), "--output", tmp_path / "b", *desk)
    folder = tmp_path / "b/latest"
    saved = pd.read_csv(folder / "attribution_test.csv")
    assert list(saved) == ["dates", "spearman", "ks", "zone"]
    assert saved.iloc[0].tolist() == [250, pytest.approx(1), pytest.approx(0, abs=0.005), "green"]
    sheet = pd.read_excel(folder / "backtest_report.xlsx", "Desk", engine="openpyxl").to_csv()
    for text in (done.stdout, (folder / "report.html").read_text(), sheet):
        assert "Kolmogorov-Smirnov" in text
        assert "Exceptions against each P" in text


def test_a_list_of_amounts_is_refused_since_it_has_no_dates():
    table = pd.DataFrame({"date": pd.bdate_range("2020-01-06", periods=5), "pnl": 0.5, "var": 1.0})
    with pytest.raises(InputError, match="desk_pnl is a list"):
        BacktestCreator.from_forecasts(table, desk_pnl=[1, 2])
