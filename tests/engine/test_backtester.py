import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.helpers import cli, random_prices, run_of, stocks
from varengine import BacktestCreator, InputError

CONTRACT = """model observations exceptions expected consecutive zone multiplier green_share
amber_share red_share binomial_z pof_lr pof_p tuff_lr tuff_p ind_lr ind_p cc_lr cc_p coverage_p
independence_p es_z2 es_p pit_p quantile_score rank verdict reason basel_exceptions basel_zone
es_ratio"""
MODELS = [{"method": "historical", "window": 250}, {"method": "parametric", "window": 250}]


def table(days, size, **more):
    """A VaR of 1, and a loss of 2 on some days."""
    pnl = np.where(np.isin(np.arange(size), list(days)), -2.0, 0.5)
    dates = pd.bdate_range("1990-01-01", periods=size)
    return pd.DataFrame({"date": dates, "pnl": pnl, "var": 1.0, **more})


def backtest(frame, **options):
    return BacktestCreator.from_forecasts(frame, **options).run()


def row(frame, **options):
    return backtest(frame, **options).summary.iloc[0]


@pytest.fixture(scope="module")
def run():
    return run_of(random_prices(900), stocks(A=6e3, B=4e3), MODELS, plot_figure=0, save_output=0)


def test_a_run_and_its_folder_fill_every_column_alike(run, tmp_path):
    summary = BacktestCreator(run).run().summary
    assert list(summary) == CONTRACT.split()
    assert summary.notna().all(axis=None)
    pd.testing.assert_frame_equal(BacktestCreator(run.save(tmp_path)).run().summary, summary)


def test_a_runs_own_forecasts_file_gives_the_same_results(run, tmp_path):
    outside = backtest(run.save(tmp_path) / "forecasts.csv").summary
    pd.testing.assert_frame_equal(outside, BacktestCreator(run).run().summary)


def test_a_year_with_no_exceptions_is_no_failure():
    found = row(table([], 250))
    assert found["pof_lr"] == pytest.approx(5.025168, abs=1e-6)
    assert (found["verdict"], found["zone"], found["multiplier"]) == ("pass", "green", 1.5)
    assert found[["tuff_lr", "independence_p", "es_p", "green_share"]].isna().all()
    notes = backtest(table([], 250)).tests.set_index("test")["note"]
    assert notes["tuff"] == "It needs an exception."


def test_440_exceptions_in_8000_dates():
    found = row(table(range(0, 440 * 18, 18), 8000), level=0.95)
    assert found["pof_lr"] == pytest.approx(4.083855, abs=1e-6)
    assert found["coverage_p"] == pytest.approx(stats.binomtest(440, 8000, 0.05).pvalue)
    assert np.isnan(found["multiplier"])


def test_a_loss_equal_to_var_is_no_exception():
    assert row(table([3, 4], 300).assign(var=2.0))["exceptions"] == 0


@pytest.mark.parametrize(
    ("days", "size", "verdict", "reason"),
    [
        (
            [start + day for start in range(0, 1900, 100) for day in range(3)],
            2500,
            "fail",
            "57 exceptions where 25 were expected, and they come in clusters",
        ),
        (range(0, 2500, 40), 2500, "fail", "63 exceptions where 25 were expected"),
        ([5, 900], 2500, "fail", "2 exceptions where 25 were expected, so VaR is too high"),
        (range(0, 2500, 100), 2500, "pass", "25 exceptions where 25 were expected, and no test"),
        ([], 30, "too little data", "a verdict needs 100 dates, and there are 30"),
        (range(10), 30, "fail", "10 exceptions where 0.3 were expected"),
    ],
)
def test_verdicts_give_their_reason(days, size, verdict, reason):
    found = row(table(days, size))
    assert found["verdict"] == verdict
    assert reason in found["reason"]


def test_an_es_that_is_too_low_fails_although_var_is_right():
    frame = table(range(0, 2500, 100), 2500, es=1.15)
    found = row(frame.assign(pnl=frame["pnl"] * 2))
    assert found["es_z2"] == pytest.approx(1 - 4 / 1.15)
    assert (found["verdict"], found["coverage_p"]) == ("fail", pytest.approx(1))
    assert "exceed what ES allows" in found["reason"]


def test_overlap_widens_the_zones_unless_it_is_ignored_or_absent():
    frame = table(range(100, 108), 300)
    assert row(frame, horizon=10)[["zone", "verdict"]].tolist() == ["green", "pass"]
    assert row(frame, horizon=10, overlap="ignore")["verdict"] == "fail"
    apart = frame.assign(date=pd.bdate_range("1990-01-01", periods=3000)[::10])
    assert row(apart, horizon=10)["verdict"] == "fail"


def test_rolling_windows_years_and_exceptions_match_a_plain_count():
    frame = table([*range(20, 32), 400, 700], 800)
    result, hits = backtest(frame), frame.set_index("date")["pnl"] < -1
    counts = hits.rolling(252).sum().dropna()
    assert result.rolling["exceptions"].tolist() == counts.tolist()
    assert result.summary.loc[0, "red_share"] == pytest.approx((counts >= 10).mean())
    assert result.exceptions["date"].tolist() == hits.index[hits].tolist()
    assert result.exceptions["excess"].eq(1).all()


def test_ranking_uses_the_shared_dates_in_any_unit():
    pnl = np.random.default_rng(0).standard_normal(1500)
    frame = pd.concat(
        table([], 1500, model=name).assign(pnl=pnl, var=var)[start:]
        for name, var, start in (("low", 1.0, 0), ("right", 2.326, 300), ("high", 5.0, 0))
    )
    ranking = backtest(frame).ranking.set_index("model")
    losses = -pnl[300:]
    score = np.where(losses > 5, 0.99 * (losses - 5), 0.01 * (5 - losses)).mean()
    assert ranking.loc["high", "quantile_score"] == pytest.approx(score)
    assert ranking["rank"].to_dict() == {"low": 3, "right": 1, "high": 2}
    assert (ranking["mcs_p"] > 0.05).to_dict() == {"low": False, "right": True, "high": False}
    tiny = backtest(frame.assign(pnl=frame["pnl"] * 1e-8, var=frame["var"] * 1e-8)).ranking
    np.testing.assert_allclose(tiny[["dm", "dm_p", "mcs_p"]], ranking[["dm", "dm_p", "mcs_p"]])


def test_the_headline_does_not_call_a_model_the_best_when_one_that_fails_outranks_it(tmp_path):
    # Losses that barely pass VaR cost the score little, however many they are.
    pnl = np.full(500, 0.5)
    pnl[::25], pnl[::125] = -1.01, -1.6
    frame = pd.concat(
        table([], 500, model=name).assign(pnl=pnl, var=var)
        for name, var in (("low", 1.0), ("a", 1.4), ("b", 1.5))
    )
    result = backtest(frame)
    assert result.summary[["verdict", "rank"]].to_numpy().tolist()[0] == ["fail", 1]
    page = (result.save(tmp_path) / "report.html").read_text()
    assert "2 of 3 models pass. The best ranked of those is" in page


def test_models_with_different_pnl_are_not_ranked():
    frame = pd.concat([table([1], 200, model="a"), table([2], 200, model="b")])
    assert backtest(frame).summary["rank"].isna().all()


@pytest.mark.parametrize(
    "text",
    [
        "Date,P&L,VaR\n2024-01-30,-1500.5,1000\n2024-01-31,20,1000\n",
        "Desk 7\n\nDatum;PnL (EUR);VaR 99%\n"
        "31.01.2024;20,0;-1.000,0\n30.01.2024;-1.500,5;-1.000,0\n",
        "as of\tloss\tVaR_95\tVaR_99\n"
        "1/30/24\t1500.5\t1\t1000\n1/31/24\t-20\t1\t1000\n2/1/24\t\t1\t9\n",
    ],
)
def test_outside_forecasts_in_everyday_forms(text, tmp_path):
    (tmp_path / "f.csv").write_text(text)
    result = backtest(tmp_path / "f.csv")
    assert result.summary.loc[0, "observations"] == 2
    assert result.exceptions[["loss", "var"]].to_numpy().tolist() == [[1500.5, 1000]]
    assert ("sign convention" in " ".join(result.record.notes)) == ("Desk" in text)


def test_es_at_another_level_is_not_tested_against_the_wrong_var():
    for options in ({}, {"es_level": 0.975}):
        result = backtest(table([5], 300, es=1.005), **options)
        assert np.isnan(result.summary.loc[0, "es_p"])
        assert "var_at_es_level" in result.record.notes[-1]


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (table([], 5).drop(columns="var"), {}, "no column is headed VaR"),
        (table([], 5).rename(columns={"var": "VaR 95"}), {}, "not for the level 99%"),
        (table([], 5).assign(param_VaR=1.0).rename(columns={"var": "hist_VaR"}), {}, "Keep one"),
        (pd.concat([table([], 5)] * 2), {}, "repeats the date 1990-01-01"),
        (table([], 3).assign(pnl=["1", "oops", "2"]), {}, "row 2 has 'oops' for pnl"),
        (table([], 3).assign(var=[-1.0, -1, 1]), {}, "one sign"),
        (table([], 3), {"level": 99}, "Did you mean 0.99"),
        (table([], 3), {"overlap": "no"}, "adjust or ignore"),
    ],
)
def test_unusable_outside_forecasts_are_refused(frame, options, message):
    with pytest.raises(InputError, match=message):
        backtest(frame, **options)


def test_a_run_with_no_known_pnl_still_gets_its_report(tmp_path):
    run = run_of(random_prices(251), stocks(A=1e4), MODELS)
    result = BacktestCreator(run).run()
    assert result.summary["verdict"].eq("too little data").all()
    assert (result.save(tmp_path) / "report.html").exists()


def test_strict_exits_with_4_after_saving(tmp_path):
    table(range(30), 260).to_csv(tmp_path / "f.csv", index=False)
    result = cli(
        "backtest", "--forecasts", tmp_path / "f.csv", "--output", tmp_path, "--strict", "--quiet"
    )
    assert (result.exit_code, result.stdout) == (4, "")
    assert "30 exceptions where 2.6 were expected" in result.stderr
    assert pd.read_csv(tmp_path / "latest/summary.csv")["verdict"].tolist() == ["fail"]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda f: (f / "forecasts.csv").write_text("date"), "forecasts.csv has changed"),
        (lambda f: (f / "inputs/prices.parquet").unlink(), "prices.parquet is missing"),
        (lambda f: (f / "manifest.json").write_text("{"), "manifest.json is damaged"),
        (lambda f: edit_manifest(f, var_level=0.95), "manifest.json has changed"),
        (lambda f: edit_manifest(f, format=3), "Upgrade varengine"),
    ],
)
def test_a_changed_run_is_refused(run, damage, message, tmp_path):
    damage(run.save(tmp_path))
    result = cli("backtest", "--results", tmp_path / "latest", "--output", tmp_path / "b")
    assert result.exit_code == 2
    assert message in result.stderr
    assert not (tmp_path / "b").exists()


def edit_manifest(folder, **changes):
    path = folder / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


@pytest.mark.parametrize(
    ("header", "more"),
    [
        ("Gain/Loss", {}),
        ("Daily Gain (Loss)", {}),
        ("Daily P&L", {"Return": 0.0}),
        ("P&L", {"VaR (%)": 0.001, "VaR 5%": 0.1}),
    ],
)
def test_the_right_column_is_read_with_the_right_sign(header, more):
    frame = table([5, 100, 200], 250, **more).rename(columns={"pnl": header})
    assert row(frame)["exceptions"] == 3


def test_one_of_two_pnl_columns_must_be_named():
    frame = table([5], 250, **{"Actual P&L": 0.0}).rename(columns={"pnl": "Hypothetical P&L"})
    with pytest.raises(InputError, match="--pnl-column"):
        backtest(frame)
    assert row(frame, pnl_column="hypothetical p&l")["exceptions"] == 1


@pytest.mark.parametrize("header", ["VaR_0.95", "VaR(5%)", "VaR 0.05"])
def test_a_header_that_names_another_level_is_refused(header):
    frame = table([5], 250).rename(columns={"var": header})
    with pytest.raises(InputError, match="not for the level 99%"):
        backtest(frame)
    assert row(frame, level=0.95)["exceptions"] == 1


def test_var_and_pnl_in_different_units_are_warned_of():
    assert "in one unit" in backtest(table([5], 250).assign(var=1000.0)).record.warnings[0]


def test_a_named_loss_column_keeps_its_sign_and_a_doubtful_one_is_refused():
    frame = table([5], 250)
    losses = frame.drop(columns="pnl").assign(**{"Actual Loss": -frame["pnl"], "Clean Loss": 0.0})
    assert backtest(losses, pnl_column="Actual Loss").exceptions["loss"].tolist() == [2]
    with pytest.raises(InputError, match="which sign a loss has"):
        backtest(frame.rename(columns={"pnl": "Loss/Gain"}))


@pytest.mark.parametrize(
    ("header", "level"), [("VaR_99_1d", 0.99), ("VaR 99.97%", 0.9997), ("VaR975", 0.975)]
)
def test_a_headers_own_level_is_accepted(header, level):
    assert row(table([5], 250).rename(columns={"var": header}), level=level)["exceptions"] == 1


@pytest.mark.parametrize(("es", "warned"), [(2.338, False), (0.7 * 2.665, True)])
def test_an_es_that_is_too_low_for_any_level_does_not_pass_in_silence(es, warned):
    pnl = np.random.default_rng(0).standard_normal(500)
    table = pd.DataFrame({"date": pd.bdate_range("2020-01-06", periods=500), "pnl": pnl})
    record = BacktestCreator.from_forecasts(table.assign(var=2.326, es=es)).run().record
    assert any("ES is only 80% of VaR" in text for text in record.warnings) == warned
