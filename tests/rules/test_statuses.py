"""What cannot be tested, what is refused, and how a breach is reported."""

import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.helpers import cli, option, random_prices, run_of, stocks, write_configs
from varengine.base.errors import InputError

PRICES = random_prices(700)
DAYS = PRICES.index.date
HIST = {"method": "historical", "window": 250}
COUNTS = ["overshootings", "exceptions_99", "exceptions_975"]


def checked(prices=PRICES, positions=None, model=HIST, rules=("ucits", "frtb"), nav=5000, **data):
    return run_of(
        prices,
        positions or stocks(A=600, B=400),
        model,
        start=None if "frequency" in data else prices.index[-1].date(),
        rules=list(rules),
        data={"nav": nav, **data},
    )


def changed(rows, value):
    prices = PRICES.copy()
    prices.iloc[rows, 0] = value
    return prices


@pytest.mark.parametrize(
    ("given", "tests", "reason"),
    [
        ({"prices": PRICES[:500]}, COUNTS, "need 501 prices, and there are 500"),
        ({"prices": changed(slice(200), np.nan)}, COUNTS, f"history of A from {DAYS[199]}.*prox"),
        (
            {"positions": [{"ticker": "A", "quantity": 5, "date": DAYS[450]}]},
            COUNTS,
            f"dated positions begin on {DAYS[450]}",
        ),
        ({"nav": None}, ["absolute_var"], "no nav"),
        ({"nav": None, "benchmark": "C"}, ["relative_var"], "no nav"),
        ({"nav": None, "rules": [{"rule": "frtb", "es": "5%"}]}, ["es"], "5% of NAV.*no nav"),
        ({"model": HIST | {"window": 249}}, ["absolute_var", "es"], "window of 249.*250 days"),
        ({"rules": ["sec_18f4"]}, ["absolute_var"], "3 years"),
        ({"model": HIST | {"scaling": "non_overlapping"}}, ["absolute_var", "es"], "too few"),
        (
            {"model": {"method": "evt", "window": 250, "tail_fraction": 0.041}},
            ["absolute_var", "es"],
            "rule needs the .0-day",
        ),
        (
            {"prices": PRICES[:250], "model": HIST | {"window": 100}, "rules": ["frtb"]},
            ["exceptions_99", "exceptions_975", "es", "stressed_es"],
            "251 days in a row",
        ),
        (
            {"prices": PRICES.assign(C=np.arange(700) + 100.0), "benchmark": "C"},
            ["relative_var"],
            "benchmark's VaR is -",
        ),
        (
            {"frequency": "weekly", "model": HIST | {"window": 100}},
            ["absolute_var", *COUNTS, "es", "stressed_es"],
            "prices are weekly",
        ),
    ],
)
def test_what_cannot_be_tested_says_why_and_warns(given, tests, reason):
    run = checked(**given)
    rows = run.rules[run.rules["status"] == "not tested"]
    assert rows["test"].tolist() == tests
    assert rows["value"].isna().all()
    assert re.search(reason, rows["note"].iloc[-1])
    assert any(rows["note"].iloc[-1] in text for text in run.warnings)
    assert not run.breaches


def test_a_year_and_a_window_of_prices_are_enough():
    assert checked(changed(slice(199), np.nan)).rules["value"].notna().all()
    assert checked(PRICES[:501]).rules["value"].notna().all()


def test_a_gap_in_a_rules_backtest_is_refused_as_in_a_forecast():
    prices = changed(slice(300, 320), np.nan)
    checked(prices, rules=[])
    with pytest.raises(InputError, match=f"A has no price from {DAYS[300]}"):
        checked(prices)


def test_stressed_es_skips_days_that_fail_the_checks():
    gap, lost = changed(slice(100, 120), np.nan), PRICES.drop(PRICES.index[100:120])
    for prices in (gap, lost):
        assert f"days from {DAYS[120]} to {DAYS[-1]}." in checked(prices).rules["note"].iloc[-1]


def test_a_bad_print_that_only_a_rule_rests_on_is_a_warning():
    prices = changed(300, PRICES.iloc[300, 0] / 2)
    assert not checked(prices, rules=[]).warnings
    assert any(
        f"on {DAYS[300]}" in w and "in the rule ucits" in w for w in checked(prices).warnings
    )


def test_too_many_overshootings_warn_and_too_many_exceptions_breach():
    count = int(checked().rules.loc[1, "value"])
    for limit, statuses in ((count, ["ok", "ok"]), (count - 1, ["warning", "breach"])):
        rules = [
            {"rule": "ucits", "overshootings": limit},
            {"rule": "frtb", "exceptions_99": limit},
        ]
        run = checked(rules=rules)
        assert run.rules["status"].tolist()[1:3] == statuses
        assert len(run.breaches) == len(run.warnings) == count - limit


def test_a_rule_takes_the_model_that_it_names():
    models = [HIST | {"name": "short", "window": 100}, HIST | {"name": "long"}]
    named = checked(model=models, rules=[{"rule": "UCITS", "model": "long"}])
    assert named.rules["value"].tolist() == checked(rules=["ucits"]).rules["value"].tolist()


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        (["ucit"], "must be one of ucits, sec_18f4, frtb"),
        (["ucits", "UCITS"], "ucits twice"),
        ([{"rule": "ucits", "model": "hist"}], "the rule ucits names the model hist"),
        ([{"rule": "ucits", "absolute_var": 15}], "Did you mean 0.15"),
        ([{"rule": "ucits", "absolute": 0.1}], "Did you mean absolute_var"),
        ([{"rule": "ucits", "es": 1}], "not a known key for the rule ucits.*frtb"),
        ([{"rule": "frtb", "liquidity_horizons": {"A": 30}}], "10, 20, 40, 60 or 120"),
        ([{"rule": "frtb", "liquidity_horizons": {"Z": 20}}], "names Z.*factors are A and B"),
    ],
)
def test_a_wrong_rule_is_refused(rules, message):
    with pytest.raises(InputError, match=message):
        checked(rules=rules)


def test_a_breach_exits_with_4_and_shows_everywhere(tmp_path):
    params = {"rules": [{"rule": "ucits", "absolute_var": "5%"}, "frtb"], "save_output": 1}
    options = write_configs(tmp_path, {"nav": "auto"}, params)
    done = cli("run", *options, "--output", tmp_path, "--quiet", "--as-of", "2022-06-30")
    folder = tmp_path / "latest"
    table = pd.read_csv(folder / "rules.csv")
    assert table.columns.tolist() == ["rule", "test", "value", "limit", "status", "note"]
    said = f"Rule breached: ucits absolute_var is {table.loc[0, 'value']:.2%}, above its limit of 5"
    assert done.exit_code == 4
    assert said in done.stderr
    assert said in (folder / "run.log").read_text()
    assert said in (folder / "report.html").read_text()
    workbook = openpyxl.load_workbook(folder / "risk_report.xlsx")
    value, limit, status = next(r[2:5] for r in workbook["Summary"].rows if r[0].value == "UCITS")
    assert value.value == pytest.approx(table.loc[0, "value"])
    assert (limit.value, limit.number_format, status.value) == (0.05, "0.00%", "breach")
    assert ("JPM", "Price", 10, "Assumed") in [row[:4] for row in workbook["Liquidity"].values]
    assert cli("verify", folder).exit_code == 0


def test_a_rule_that_is_met_or_not_tested_exits_with_0(tmp_path):
    options = write_configs(tmp_path, params={"rules": ["ucits", "frtb"]})
    done = cli("run", *options, "--output", tmp_path)
    assert done.exit_code == 0
    assert "Warning: Not tested: ucits absolute_var. There is no nav." in done.stderr


def test_a_day_whose_pnl_is_not_known_is_not_counted_as_a_pass(tmp_path):
    # The volatility ends the day before the option is sold.
    (PRICES[["A"]][:600] / 500).to_csv(tmp_path / "vol.csv")
    put = option("A", quantity=1, implied_vol=str(tmp_path / "vol.csv"), date=DAYS[0])
    held = [put, {"ticker": "B", "quantity": 1, "date": DAYS[600]}]
    row = checked(positions=held, max_gap_days=0).rules.iloc[1]
    assert row["status"] == "not tested"
    assert f"P&L of {DAYS[600]} is not known" in row["note"]


def test_a_model_of_the_far_tail_is_tested_at_the_level_that_it_reaches():
    model = {"method": "evt", "window": 600, "tail_fraction": 0.02}
    rows = run_of(random_prices(900), stocks(A=600), model, es_level=0.99, rules=["frtb"]).rules
    assert rows["value"].isna().tolist() == [False, True, True, False]
    assert "97.5% level" in rows.loc[1, "note"]
