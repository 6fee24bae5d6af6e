import json
import os
import subprocess

import pytest

from tests.helpers import cli, command, reference_file, run_of, sample, stocks
from varengine import BacktestCreator


def quick(*arguments):
    return cli("quick", "KO", "--history-file", "sample", *arguments)


def facts(*arguments):
    return json.loads(quick(*arguments, "--json").stdout)


def test_quick_gives_the_numbers_of_the_api():
    run = run_of(sample(), stocks(KO=-2.5e6), {"method": "filtered"}, 1, 0.95, 0.95)
    last, summary = run.forecasts.iloc[-1], BacktestCreator(run).run().summary.iloc[0]
    assert facts("--value", "-2.5m", "--confidence", "95%") == {
        "var": last["var"],
        "es": last["es"],
        "date": "2022-12-28",
        **summary[["exceptions", "observations", "verdict"]],
        "p_value": min(1, 3 * summary[["coverage_p", "independence_p", "es_p"]].min()),
    }


@pytest.mark.parametrize(
    ("options", "var", "tolerance"),
    [
        (["--method", "historical", "--quantile", "linear", "--window", 500], 3_330_243.68, 0.01),
        (["--method", "variance_covariance", "--ddof", 0, "--start", "2021-10-26"], 3_640_087, 2),
    ],
)
def test_shearlocks_figures(options, var, tolerance):
    nike = ["NKE", "--history-file", reference_file("prices/nike.csv"), "--confidence", 0.95]
    found = json.loads(cli("quick", *nike, "--value", "100,000,000", *options, "--json").stdout)
    assert found["var"] == pytest.approx(var, abs=tolerance)
    assert (found["verdict"], found["p_value"]) == ("too little data", None)


def test_a_date_range_is_the_window_and_the_backtest_uses_what_came_before():
    found = facts("--method", "historical", "--start", "2019-01-01", "--end", "2019-12-31")
    returns = sample().loc["2019", "KO"].pct_change()
    assert found["var"] == pytest.approx(-1e6 * returns.nsmallest(3).iloc[-1])
    assert found["observations"] == len(sample()[:"2018"])


def test_with_too_little_history_there_is_still_a_var():
    result = quick("--end", "1990-12-31", "--horizon", 2)
    assert (
        "With 99% confidence, the loss on 1,000,000.00 long KO over 2 trading days" in result.stdout
    )
    assert "too little history" in result.stdout


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--confidence", 95], "Did you mean 0.95?"),
        (["--value", "lots"], "must be an amount"),
        (["--value", "1,5"], "must be an amount"),
        (["--ddof", 0], "belongs to the method variance_covariance"),
        (["--method", "garh"], "Did you mean garch?"),
        (["--start", "2030-01-01"], "earlier start"),
    ],
)
def test_bad_options_exit_with_2(options, message):
    result = quick(*options)
    assert result.exit_code == 2
    assert message in result.stderr


def test_without_a_terminal_a_ticker_is_needed():
    assert cli("quick").exit_code == 2


@pytest.mark.skipif(os.name != "posix", reason="It needs a pseudo-terminal")
def test_on_a_terminal_it_asks_for_each_input_and_again_after_a_bad_answer():
    keyboard, terminal = os.openpty()
    replies = [
        "nofile",
        "sample",
        "KOO",
        "ko",
        "much",
        "2m",
        "95",
        "0.95",
        "",
        "250",
        "",
        "historical",
    ]
    os.write(keyboard, "\n".join([*replies, ""]).encode())
    result = subprocess.run(
        command("quick"), stdin=terminal, capture_output=True, text=True, timeout=90
    )
    os.close(keyboard)
    os.close(terminal)
    for complaint in (
        "does not exist",
        "Did you mean KO?",
        "must be an amount",
        "Did you mean 0.95?",
    ):
        assert complaint in result.stderr
    expected = facts(
        "--value", 2e6, "--confidence", 0.95, "--window", 250, "--method", "historical"
    )
    assert f"should not exceed {expected['var']:,.2f}" in result.stdout
