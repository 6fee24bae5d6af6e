"""One small fund, run each night as a job would run it."""

import json
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

from tests.helpers import cli, run_of
from varengine import read_history
from varengine.engine.published import PublishedBacktest
from varengine.reports.backtest.report import BacktestReport
from varengine.reports.risk.report import RiskReport

WINDOW, LIMIT = 100, 150_000
SKIPPED, NO_EXPORT, CUT_OFF, CORRECTED = 3, 9, 11, 20
GROSS, VAR = "gross:Growth", "var:hist"


def true_prices():
    """Small moves, but B gains 30% on night 24, and all lose 4% on night 27."""
    returns = np.random.default_rng(1).uniform(-0.004, 0.004, (WINDOW + 31, 3))
    returns[WINDOW + 1 + 24, 1], returns[WINDOW + 1 + 27] = 0.3, -0.04
    days = pd.bdate_range("2021-01-04", periods=len(returns), name="Date")
    return pd.DataFrame(100 * np.cumprod(1 + returns, axis=0), days, list("ABC"))


PRICES = true_prices()
DAYS = PRICES.index[WINDOW + 1 :]


def held(night):
    """On nights 7 to 13, the fund holds too much of B, which it buys with C."""
    moved = 500 if 7 <= night <= 13 else 0
    return pd.Series({"A": 1000, "B": 1300 + moved, "C": 2000 - moved})


def expected_var(prices, night, shares):
    """At 95% on 100 days, the sixth largest loss."""
    known = prices.loc[: DAYS[night]]
    losses = -(known.pct_change().tail(WINDOW) * known.iloc[-1] * shares).sum(axis=1)
    return np.sort(losses)[-6]


@pytest.fixture(scope="module")
def fund(tmp_path_factory):
    home = tmp_path_factory.mktemp("fund")
    output, positions, exports, events, pages = home / "output", home / "held.csv", {}, {}, {}
    wrong = PRICES.copy()
    wrong.loc[DAYS[CORRECTED], "A"] *= 1.02

    def run(night, prices):
        result = run_of(
            prices.loc[: DAYS[night]],
            str(positions),
            {"name": "hist", "method": "historical", "window": WINDOW},
            level=0.95,
            data={"name": "Fund", "controls": {"positions_age_days": 0, "value_change": "10%"}},
            limits=[{"measure": "gross", "book": "Growth", "max": LIMIT}, {"max": 1e6}],
            keep_runs=2,
            plot_figure=False,
            save_output=False,
        )
        if night in (6, 10, CORRECTED):
            pages[night] = (result.save(output) / "report.html").read_text("utf-8")
        else:
            # The page is most of a small run's time.
            with patch.object(RiskReport, "write_page"):
                result.save(output)
        events[night] = result.breach_events
        assert result.record_problems == []

    def export(night, tickers="ABC"):
        rows = [
            f"{DAYS[night]:%F},{t},{held(night)[t]},{'Growth' if t == 'B' else 'Core'}\n"
            for t in tickers
        ]
        exports[night] = "".join(rows)
        positions.write_text("date,ticker,quantity,book\n" + "".join(exports.values()))

    for night in range(30):
        if night != NO_EXPORT:
            export(night, "A" if night == CUT_OFF else "ABC")
        if night != SKIPPED:
            run(night, wrong if night == CORRECTED else PRICES)
        if night == 8:
            noted = cli("acknowledge", "growth", "--note", "<b>Selling</b>", "--output", output)
            assert noted.exit_code == 0
        if night == CUT_OFF:
            export(night)
        if night == CORRECTED:
            run(night, PRICES)
    return SimpleNamespace(
        output=output, events=events, pages=pages, wrong=wrong, history=read_history(output)
    )


def test_every_night_outlives_its_folder_with_the_var_that_was_published(fund):
    assert len(list(fund.output.glob("2*Z"))) == 2
    assert list(fund.history.risk) == ["date", "model", "book", "var", "es", "run"]
    published = fund.history.published.query("book == ''")
    nights = [night for night in range(30) if night != SKIPPED]
    assert list(published["date"]) == list(DAYS[nights])
    expected = [
        expected_var(
            fund.wrong if night == CORRECTED else PRICES,
            night,
            held(night) * ([1, 0, 0] if night == CUT_OFF else 1),
        )
        for night in nights
    ]
    np.testing.assert_allclose(published["var"], expected, rtol=1e-9)
    assert fund.history.missing == [f"{DAYS[SKIPPED]:%F}"]


def test_a_rerun_is_kept_beside_the_first_and_the_report_says_that_it_differs(fund):
    runs, risk, day = fund.history.runs, fund.history.risk, DAYS[CORRECTED]
    assert list(runs.loc[runs["date"] == day, "published"]) == [True, False]
    first, second = (expected_var(p, CORRECTED, held(CORRECTED)) for p in (fund.wrong, PRICES))
    both = risk[(risk["date"] == day) & (risk["book"] == "")]
    np.testing.assert_allclose(both["var"], [first, second], rtol=1e-9)
    said = f"published as {first:,.2f}, and is recomputed as {second:,.2f}"
    assert said in fund.pages[CORRECTED]
    assert "first published" not in fund.pages[6]


def test_each_breach_has_its_life(fund):
    use = PRICES.loc[DAYS, "B"] * [held(night)["B"] for night in range(30)] / LIMIT
    traded, drifted = fund.history.breaches.itertuples(index=False, name=None)
    peak = pytest.approx(use.iloc[[7, 8, 9, 10, 12, 13]].max())
    assert traded == (GROSS, DAYS[7], DAYS[13], 6, peak, "active", "<b>Selling</b>")
    assert drifted == (GROSS, DAYS[24], DAYS[29], 6, pytest.approx(use[24:].max()), "passive", "")
    assert list(fund.history.lives["ended"]) == [DAYS[14], pd.NaT]
    assert "&lt;b&gt;Selling" in fund.pages[10]
    assert "use over time" in fund.pages[10]


def test_a_cut_off_export_does_not_end_a_breach(fund):
    kinds = {night: one.kind for night, events in fund.events.items() for one in events}
    going_on = dict.fromkeys([*range(8, 14), *range(25, 30)], "continuing")
    assert kinds == {7: "new", 14: "ended", 24: "new"} | going_on
    assert "stays open until" in fund.events[CUT_OFF][0].text
    failed = fund.history.controls.query("status == 'failed'")
    assert list(zip(failed["date"], failed["control"], strict=True)) == [
        (DAYS[NO_EXPORT], "positions_age_days"),
        (DAYS[CUT_OFF], "value_change"),
    ]


def test_the_days_pnl_is_recorded(fund):
    day = DAYS[27]
    pnl = fund.history.pnl.query("date == @day").set_index("book")["model"]
    made = PRICES.diff().loc[day] * held(26)
    expected = {"": made.sum(), "Growth": made["B"], "Core": made["A"] + made["C"]}
    assert pnl.to_dict() == pytest.approx(expected)


def test_the_published_var_is_tested_against_the_pnl_that_followed(fund):
    result = PublishedBacktest(fund.output).run()
    var = fund.history.published.query("book == ''").set_index("date")["var"]
    pnl = pd.Series({DAYS[n]: PRICES.diff().loc[DAYS[n + 1]] @ held(n) for n in range(29)})
    exceptions = pnl[-pnl > var.reindex(pnl.index)]
    assert DAYS[26] in exceptions
    assert list(result.exceptions["date"]) == list(exceptions.index)
    np.testing.assert_allclose(result.exceptions["loss"], -exceptions)
    assert result.summary["observations"].tolist() == [28]
    assert f"missing for 1 night ({DAYS[SKIPPED]:%F})" in result.record.warnings[0]


def test_the_commands_show_the_record(fund, tmp_path):
    shown = cli("history", "--output", fund.output).stdout
    assert all(word in shown for word in ("re-run", "failed value_change", "active", "No run is"))
    data = json.loads(cli("history", "--json", "--output", fund.output).stdout)
    assert [row["var"] for row in data["risk"]] == list(fund.history.risk["var"])
    assert [row["ended"] for row in data["breaches"]] == [f"{DAYS[14]:%F}", None]
    refused = cli("acknowledge", VAR, "--note", "x", "--output", fund.output)
    assert (refused.exit_code, GROSS in refused.stderr) == (2, True)
    with patch.object(BacktestReport, "write"):
        tested = cli("backtest", "--published", "--results", fund.output, "--output", tmp_path)
    assert (tested.exit_code, "Fund, as published" in tested.stdout) == (0, True)
