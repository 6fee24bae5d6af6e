"""Which dates a backtest counts, and the ways of flattering a model that it sees through."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.engine.test_backtester import backtest, table
from tests.helpers import random_prices, run_of, sample
from varengine import BacktestCreator, InputError, VaRModel
from varengine.analysis.risk.change import UNDATED


def riskmetrics(horizon=1):
    """An honest outside table: 99% VaR, and the P&L that followed."""
    prices = sample()["KO"].dropna()
    vol = np.sqrt((prices.pct_change() ** 2).ewm(alpha=0.06).mean() * horizon)
    pnl = prices.shift(-horizon) / prices - 1
    frame = pd.DataFrame({"pnl": 1e6 * pnl, "var": 2.326e6 * vol}).loc["2012":]
    return frame.rename_axis("date").reset_index()


def normal_forecasts(size=1000):
    pnl = np.random.default_rng(1).standard_normal(size)
    var = stats.norm.ppf(0.99)
    more = {"es": stats.norm.pdf(var) / 0.01, "pit": stats.norm.cdf(pnl)}
    return table([], size, **more).assign(pnl=pnl, var=var)


def said(result):
    return " ".join(result.record.warnings)


def test_dates_with_nothing_held_are_not_observations(tmp_path):
    prices = random_prices(900)
    sizes = ((300, 100), (500, 0))
    held = [{"ticker": "A", "quantity": n, "date": prices.index[row].date()} for row, n in sizes]
    run = run_of(
        prices, held, {"method": "parametric", "window": 250}, plot_figure=0, save_output=0
    )
    folder = run.save(tmp_path)
    results = [BacktestCreator(source).run() for source in (run, folder)]
    for result in (*results, backtest(folder / "forecasts.csv")):
        assert result.summary.loc[0, "observations"] == 200
        assert "held or at risk on 399 dates" in " ".join(result.record.notes)
        assert not result.record.warnings


def test_a_book_that_is_idle_on_every_date_is_not_said_to_await_its_pnl(tmp_path):
    prices = random_prices(400)
    sizes = ((260, 100), (280, 0))
    held = [{"ticker": "A", "quantity": n, "date": prices.index[row].date()} for row, n in sizes]
    params = {
        "risk_config": {"horizon": 1, "start": prices.index[300].date()},
        "models": [{"method": "parametric", "window": 250}],
    }
    run = VaRModel({"positions": held}, params, prices).run()
    result = BacktestCreator(run).run()
    reason = "Nothing is held or at risk on any date with a known P&L"
    assert result.summary.loc[0, ["verdict", "reason"]].tolist() == ["too little data", reason]
    assert result.tests.set_index("test").loc["coverage", "note"] == f"{reason}."
    assert "P&amp;L yet" not in (result.save(tmp_path) / "report.html").read_text()
    with pytest.raises(InputError, match="and nothing is held or at risk"):
        BacktestCreator(run, desk_pnl=prices["A"].diff().dropna()).run()


@pytest.mark.parametrize(
    ("columns", "reason"),
    [
        ({"var": 0.0, "pnl": 0.0}, "Nothing is held"),
        ({"var": np.nan}, "No row has a VaR"),
        ({"pnl": np.nan}, "No forecast has a known P&L yet"),
    ],
)
def test_an_outside_model_with_no_observation_says_why(columns, reason):
    good = table([5], 300, model="good")
    summary = backtest(pd.concat([good, good.assign(model="empty", **columns)])).summary
    assert summary.set_index("model").loc["empty", "reason"].startswith(reason)


def test_a_backtest_leaves_out_the_runs_note_on_splitting_the_change():
    held = [{"ticker": "A", "quantity": 1}]
    run = run_of(random_prices(300), held, {"method": "parametric", "window": 250})
    assert UNDATED.text in run.record.notes
    assert UNDATED.text not in BacktestCreator(run).run().record.notes


def test_no_var_with_a_real_pnl_is_an_observation():
    found = backtest(table([5, 9], 300).assign(var=0.0)).summary.iloc[0]
    assert found[["observations", "exceptions"]].tolist() == [300, 2]


@pytest.mark.parametrize("column", ["var", "pnl"])
def test_blanking_the_worst_days_changes_no_count(column):
    frame = riskmetrics()
    honest, worst = backtest(frame), frame.index[-frame["pnl"] > frame["var"]][::2]
    frame.loc[worst, column] = np.nan
    result = backtest(frame)
    same = ["observations", "exceptions", "zone", "coverage_p", "independence_p", "verdict"]
    assert result.summary[same].equals(honest.summary[same])
    assert result.summary.loc[0, "verdict"] == "fail"
    assert f"missing on {len(worst)} dates" in said(result)
    assert result.exceptions["cause"].str.endswith("is missing").sum() == len(worst)
    assert not honest.record.warnings


def test_only_a_half_empty_row_within_the_models_life_is_an_exception():
    frame = table([], 300)
    frame.loc[[0, 1, 50, 100, 298, 299], "var"] = np.nan
    frame.loc[[50, 200, 297, 298, 299], "pnl"] = np.nan
    result = backtest(frame)
    assert result.exceptions["date"].tolist() == frame["date"][[100, 200]].tolist()
    assert result.summary.loc[0, "observations"] == 300 - 2 - 1 - 3


def test_missing_rows_stay_out_of_the_es_tests_scores_and_figures(tmp_path):
    frame = normal_forecasts().assign(var_at_es_level=stats.norm.ppf(0.99))
    without = backtest(frame.drop(index=[10, 900]))
    frame.loc[10, ["var", "es", "pit"]] = frame.loc[900, ["pnl", "pit"]] = np.nan
    result = backtest(frame)
    same = ["es_z2", "es_p", "pit_p", "quantile_score"]
    assert result.summary[same].notna().all(axis=None)
    assert result.summary[same].equals(without.summary[same])
    assert result.summary.loc[0, "exceptions"] == without.summary.loc[0, "exceptions"] + 2
    assert result.tests.set_index("test")["p_value"].notna()["dq"]
    page = (result.save(tmp_path) / "report.html").read_text()
    assert "VaR is missing" in page
    assert ">nan<" not in page


def test_missing_rows_count_in_the_desk_test():
    frame = table([], 300, es=1.0, var_at_es_level=0.8)
    frame.loc[100:112, "pnl"] = np.nan
    details = backtest(frame)._results.details
    assert details.loc[0, ["desk_99", "desk_97_5", "desk_test"]].tolist() == [13, 13, "fail"]


@pytest.mark.parametrize(
    ("game", "message"),
    [
        (lambda f, worst: f[~worst], "no VaR and no P&L on {} dates"),
        (lambda f, worst: f.assign(var=f["var"].mask(worst, 1e30)), "missing on {} dates"),
        (lambda f, worst: f.assign(var=f["var"].mask(worst, -1.3 * f["pnl"])), "VaR leaps"),
        (
            lambda f, worst: f.assign(var=f["var"].mask(worst, 0), pnl=f["pnl"].mask(worst, 0)),
            "no VaR and no P&L on {} dates",
        ),
        (lambda f, worst: f.assign(pnl=f["pnl"].mask(worst, 0)), "P&L is exactly 0 on"),
        (lambda f, _: f.assign(pnl=f["pnl"][:-40]), "the last 40 forecasts have no P&L"),
    ],
)
def test_other_ways_to_hide_the_worst_days_are_warned_of(game, message):
    frame = riskmetrics()
    worst = (-frame["pnl"] > frame["var"]) & (frame.index % 3 == 1)
    assert message.format(worst.sum()) in said(backtest(game(frame, worst)))


def test_a_bank_holiday_that_comes_back_each_year_is_no_hole():
    frame = riskmetrics()
    assert not said(backtest(frame[frame["date"].dt.strftime("%m-%d") != "11-11"]))


def test_a_row_deleted_from_a_table_of_all_weekdays_is_warned_of():
    assert "1 date (1990-05-21)" in said(backtest(table([], 600).drop(index=100)))


def test_one_leap_of_var_is_warned_of_only_if_it_hides_a_loss():
    frame = table([100], 300)
    frame.loc[[100, 200], "var"] = 9.0
    assert "VaR leaps on 1 date (1990-05-21)" in said(backtest(frame))


def test_an_infinite_var_is_refused():
    with pytest.raises(InputError, match="row 2 has 'inf' for var"):
        backtest(table([], 3).assign(var=[1, np.inf, 1]))


def test_blanking_es_or_the_pit_on_the_worst_days_does_not_save_a_model():
    frame = normal_forecasts()
    worst = -frame["pnl"] > frame["var"]
    frame.loc[worst, "pnl"] *= 2
    plain = backtest(frame.drop(columns="pit"))
    assert plain.summary.loc[0, "verdict"] == "fail"
    for pit, message in ((np.nan, "the PIT is missing"), (0.4, "the PIT disagrees with VaR")):
        result = backtest(
            frame.assign(es=frame["es"].mask(worst), pit=frame["pit"].mask(worst, pit))
        )
        assert result.summary.loc[0, "es_p"] == pytest.approx(plain.summary.loc[0, "es_p"])
        assert result.exceptions["es"].isna().all()
        assert message in said(result)
        assert "usual ratio" in said(result)


@pytest.mark.parametrize("horizon", [1, 10])
@pytest.mark.parametrize("late", [-1, 0, 1, 2, 10])
def test_late_pnl_is_warned_of_with_its_shift(horizon, late):
    frame = riskmetrics(horizon)
    warnings = said(backtest(frame.assign(pnl=frame["pnl"].shift(late)), horizon=horizon))
    assert ("look-ahead" in warnings) == (late > 0)
    assert (f"seems to be {late} row" in warnings) == (late > 0)
