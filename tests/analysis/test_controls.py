"""Each control, on a small fund whose nightly exports go wrong in one way at a time."""

import json

import numpy as np
import pytest

from tests.helpers import cli, model_of, option, random_prices, run_of, stocks
from varengine import InputError, MarketDataError, VaRModel

HIST = {"method": "historical", "window": 50}
PARAMS = {"risk_config": {"horizon": 1}, "models": [HIST], "plot_figure": 0, "save_output": 0}
PRICES = random_prices(80)
DAYS = [day.date() for day in PRICES.index]
LAST, BEFORE = PRICES.iloc[-1], PRICES.iloc[-2]
WHOLE = {"A": 100, "B": 100, "C": 100}
BOOK = stocks(A=500, B=300, C=200)


def exports(folder, nights):
    """Write a snapshot for each {row of the prices: quantities}, and return the config."""
    PRICES.to_csv(folder / "prices.csv", index_label="Date")
    for row, held in nights.items():
        lines = "".join(f"{ticker},{quantity}\n" for ticker, quantity in held.items())
        (folder / f"book-{DAYS[row]}.csv").write_text(f"ticker,quantity\n{lines}")
    return {"positions": str(folder / "book-*.csv"), "history_file": str(folder / "prices.csv")}


def night(folder, nights, **keys):
    return VaRModel(exports(folder, nights) | keys, PARAMS).run()


def control(run, name):
    return tuple(run.controls.set_index("control").loc[name])


def frozen(days, tickers="ABC"):
    prices = PRICES.copy()
    prices.loc[prices.index[-days:], list(tickers)] = np.nan
    return prices.ffill()


def test_a_sound_night_passes_in_silence(tmp_path):
    run = night(tmp_path, {-2: WHOLE, -1: WHOLE}, nav=100 * LAST.sum())
    assert list(run.controls.columns) == ["control", "value", "limit", "status"]
    assert list(run.controls["status"]) == ["ok"] * 5 + ["not tested"]
    assert control(run, "value_change")[0] == pytest.approx(0, abs=1e-12)
    assert run.failed_controls == []
    assert not [one for one in run.findings if one.code.startswith("control")]


def test_snapshots_that_stopped_warn_by_default_and_fail_when_set(tmp_path):
    nights = {-7: WHOLE, -6: WHOLE}
    run = night(tmp_path, nights)
    assert control(run, "positions_age_days") == (7, 4, "warning")
    assert f"of {DAYS[-6]}, 7 days before the last price" in run.warnings[0]
    assert run.failed_controls == []
    assert night(tmp_path, nights, controls={"positions_age_days": 7}).failed_controls == []
    (failure,) = night(tmp_path, nights, controls={"positions_age_days": 6}).failed_controls
    assert "controls.positions_age_days is 6" in failure


def test_weekly_snapshots_are_not_old_within_their_week(tmp_path):
    run = night(tmp_path, {-15: WHOLE, -10: WHOLE, -5: WHOLE})
    assert control(run, "positions_age_days")[1:] == (10, "ok")


def test_a_cut_off_export_fails_and_names_what_is_gone(tmp_path):
    nav = 100 * LAST.sum()
    keys = {"nav": nav, "controls": {"value_change": "5%", "nav_gap": 0.02}}
    run = night(tmp_path, {-2: WHOLE, -1: {"A": 100}}, **keys)
    lost = pytest.approx(100 * (LAST["B"] + LAST["C"]) / nav)
    assert control(run, "value_change") == (lost, 0.05, "failed")
    assert control(run, "nav_gap") == (lost, 0.02, "failed")
    assert "gone: B and C" in run.failed_controls[1] or "gone: C and B" in run.failed_controls[1]


def test_a_trade_that_pays_for_itself_is_no_change_in_value(tmp_path):
    switched = {"A": 100 + 100 * LAST["B"] / LAST["A"], "C": 100}
    run = night(tmp_path, {-4: WHOLE, -1: switched})
    assert control(run, "value_change")[0] == pytest.approx(0, abs=1e-9)


def test_without_nav_the_change_is_a_share_of_the_earlier_gross_exposure(tmp_path):
    run = night(tmp_path, {-2: WHOLE, -1: {"A": 100, "B": 100}})
    assert control(run, "value_change") == (pytest.approx(LAST["C"] / BEFORE.sum()), 0.1, "warning")


def test_a_first_snapshot_is_not_tested_and_says_so(tmp_path):
    run = night(tmp_path, {-1: WHOLE}, controls={"value_change": "5%"})
    assert control(run, "value_change")[2] == "not tested"
    assert "value_change is set, but not tested: there is no previous snapshot" in run.warnings[0]
    assert run.failed_controls == []


def test_excluded_rows_count_against_coverage():
    data = {"exclude": ["B"], "controls": {"coverage": "95%"}}
    run = run_of(PRICES, BOOK, HIST, data=data)
    assert control(run, "coverage") == (pytest.approx(0.7), 0.95, "failed")
    data["controls"] = {"coverage": "70%"}
    assert run_of(PRICES, BOOK, HIST, data=data).failed_controls == []


def test_a_row_of_unknown_value_leaves_coverage_untested():
    book = [*BOOK, {"ticker": "NOPE", "quantity": 5}]
    run = run_of(PRICES, book, HIST, data={"exclude": ["NOPE"]})
    assert control(run, "coverage")[2] == "not tested"


@pytest.mark.parametrize(
    ("days", "tickers", "found"),
    [(1, "ABC", 1), (8, "ABC", 8), (1, "A", 0), (4, "AB", 4), (8, "C", 0)],
)
def test_prices_are_frozen_when_most_of_the_book_repeats(days, tickers, found):
    run = run_of(frozen(days, tickers), BOOK, HIST)
    assert control(run, "frozen_days") == (found, 0, "warning" if found else "ok")


def test_a_price_that_never_moves_is_not_frozen():
    run = run_of(PRICES.assign(A=1.0), stocks(A=900, B=100), HIST)
    assert control(run, "frozen_days") == (0, 0, "ok")


def test_frozen_prices_are_as_old_as_their_last_move():
    age = (DAYS[-1] - DAYS[-9]).days
    model_of(frozen(8), BOOK, HIST, data={"max_age_days": age}, as_of=DAYS[-1]).run()
    with pytest.raises(MarketDataError, match=f"repeats on the 8 dates after {DAYS[-9]}"):
        run_of(frozen(8), BOOK, HIST, data={"max_age_days": age - 1}, as_of=DAYS[-1])


def test_an_old_volatility_is_stale(tmp_path):
    file = tmp_path / "vols.csv"
    (0.3 * PRICES[["A"]] / PRICES["A"].iloc[0]).iloc[:-4].to_csv(file, index_label="Date")
    book = [option("A", value=100, implied_vol=str(file))]
    with pytest.raises(MarketDataError, match=f"is from {DAYS[-5]}"):
        run_of(PRICES, book, HIST, data={"max_age_days": 1}, as_of=DAYS[-1])


def test_a_mark_that_prices_do_not_explain_fails_and_is_named():
    terms = {"ticker": "A", "type": "call", "quantity": 10, "expiry": "2019-06-21"}
    terms["strike"] = round(LAST["A"])
    marks = {DAYS[-2]: 0.2 * LAST["A"], DAYS[-1]: 0.1 * LAST["A"]}
    book = [terms | {"date": day, "price": price} for day, price in marks.items()]
    run = run_of(PRICES, book, HIST, data={"nav": 1e5, "controls": {"unexplained": "1%"}})
    gap = 1000 * 0.1 * LAST["A"] + run.pnl_explain["model"].sum()
    assert control(run, "unexplained") == (pytest.approx(gap / 1e5), 0.01, "failed")
    assert run.pnl_explain["position"][0] in run.failed_controls[0]


@pytest.mark.parametrize(
    ("given", "words"),
    [({"nav_gap": 5}, 'mean "5%"'), ({"coverage": "120%"}, "at most"), ({"nav_gap": "x"}, "share")],
)
def test_a_limit_that_is_no_share_is_refused(given, words):
    with pytest.raises(InputError, match=words):
        run_of(PRICES, BOOK, HIST, data={"controls": given})


def test_a_failed_run_is_marked_everywhere_and_verifies(tmp_path):
    import openpyxl

    data = exports(tmp_path, {-4: WHOLE})
    data |= {"positions": str(tmp_path / f"book-{DAYS[-4]}.csv")}
    run = VaRModel(
        data | {"controls": {"positions_age_days": 1}}, PARAMS | {"save_output": 1}
    ).run()
    folder, (failure,) = run.save(tmp_path / "output"), run.failed_controls
    manifest = json.loads((folder / "manifest.json").read_text())
    assert (manifest["reliable"], manifest["failed_controls"]) == (False, [failure])
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert page.index("Not to be relied on") < page.index(failure) < page.index("can we lose")
    sheet = openpyxl.load_workbook(folder / "risk_report.xlsx").worksheets[0]
    top = " ".join(str(row[0]) for row in sheet.iter_rows(max_row=8, values_only=True))
    assert "Not to be relied on" in top
    assert failure in top
    assert cli("verify", folder).exit_code == 0


def test_init_sets_controls_that_the_book_passes_and_names_the_loose_ones(tmp_path):
    data = exports(tmp_path, {-2: WHOLE, -1: {"A": 100}})
    options = "--positions", data["positions"], "--history-file", data["history_file"]
    said = cli("init", tmp_path, *options).output
    assert "value_change is loose" in said
    assert said.count("is loose") == 1
    run = VaRModel(tmp_path / "data/data_config.json", PARAMS).run()
    tested = run.controls.dropna().set_index("control")["status"].to_dict()
    written = json.loads((tmp_path / "data/data_config.json").read_text())["controls"]
    assert tested == dict.fromkeys(written, "ok")
    assert written["coverage"] == "95%"


@pytest.mark.parametrize(
    ("fall", "listed", "named"), [(0.8, 0, "split"), (0.8, 1, ""), (0.5, 1, "wrong")]
)
def test_a_fall_is_no_split_where_the_source_lists_its_splits(tmp_path, fall, listed, named):
    prices = random_prices(80, "A", vol=0.01).rename(columns={"A": "Close"})
    prices.iloc[60:] *= fall
    prices = prices.assign(**{"Stock Splits": 0.0}) if listed else prices
    prices.to_csv(tmp_path / "A.csv", index_label="Date")
    data = {"positions": stocks(A=100), "history_file": str(tmp_path / "A.csv")}
    found = {one.code: one.text for one in VaRModel(data, PARAMS).run().findings}
    if not named:
        assert "price-jumps" not in found
        return
    assert found["price-jumps"].startswith(f"Possible {named}")
    line = json.loads("{" + found["accept-jumps"].partition(": ")[2] + "}")
    assert line == {"accept_jumps": [str(DAYS[60])]}
    assert "price-jumps" not in {one.code for one in VaRModel(data | line, PARAMS).run().findings}
