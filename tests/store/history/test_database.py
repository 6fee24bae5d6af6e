import os
import shutil
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pandas as pd
import pytest

from tests.helpers import ROOT, cli, random_prices, run_of, stocks
from varengine import InputError, read_history
from varengine.engine.published import PublishedBacktest
from varengine.reports.risk.report import RiskReport
from varengine.store.history.database import RECORD

PRICES = random_prices(110)
FIXTURES = ROOT / "tests" / "fixtures"
HIST = {"name": "hist", "method": "historical", "window": 100}


@pytest.fixture(autouse=True)
def no_page(request, monkeypatch):
    """The page is most of a small run's time."""
    if "locked" not in request.node.name:
        monkeypatch.setattr(RiskReport, "write_page", lambda *_: None)


def night(day=0, positions=None, **more):
    prices, quick = PRICES.iloc[: 103 + day], {"plot_figure": False, "save_output": False}
    return run_of(prices, positions or stocks(A=1000), HIST, level=0.95, **quick, **more)


def sql(output, statement):
    with closing(sqlite3.connect(output / RECORD)) as db:
        return db.execute(statement).fetchall()


@pytest.mark.parametrize("name", ["format_1", "format_2"])
def test_an_earlier_releases_folder_fills_the_record(tmp_path, name):
    shutil.copytree(FIXTURES / name, tmp_path / "20240101T000000.000Z")
    history = read_history(tmp_path)
    saved = pd.read_csv(FIXTURES / name / "risk.csv", dtype=str)
    assert sorted(history.risk["var"]) == sorted(map(float, saved["var"]))
    assert set(history.risk["date"]) == {pd.Timestamp("2022-12-28")}
    assert "var:historical" in set(history.limits["limit"])
    assert list(history.breaches) == [
        "limit",
        "first",
        "last",
        "nights",
        "peak_use",
        "cause",
        "note",
    ]
    assert (len(history.breaches), history.warnings) == (0, [])
    assert "No breach" in cli("history", "--output", tmp_path).stdout


def test_an_altered_folder_is_named_and_left_out(tmp_path):
    for name in ("format_1", "format_2"):
        shutil.copytree(FIXTURES / name, tmp_path / name)
    with (tmp_path / "format_2" / "risk.csv").open("a") as file:
        file.write("\n")
    history = read_history(tmp_path)
    assert list(history.runs["run"]) == ["format_1"]
    assert "risk.csv has changed" in history.warnings[0]


def test_a_folder_with_no_runs_is_an_error_and_gets_no_record(tmp_path):
    with pytest.raises(InputError, match="holds no runs"):
        read_history(tmp_path)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("other", [{"horizon": 2}, {"positions": stocks(B=1000)}])
def test_another_horizon_or_book_is_another_series(tmp_path, other):
    night(limits=[{"max": 1}]).save(tmp_path)
    second = night(1, **other)
    second.save(tmp_path)
    assert (second.breach_events, "new series" in second.record_notes[0]) == ([], True)
    history = read_history(tmp_path)
    assert (len(history.risk), "--series 1 for Long A" in history.warnings[0]) == (1, True)
    assert read_history(tmp_path, 1).lives["ended"].tolist() == [pd.NaT]


def test_undated_holdings_are_remembered_for_the_cause_and_for_the_pnl(tmp_path):
    for day, value in enumerate([1000, 9000]):
        night(day, stocks(A=value), limits=[{"measure": "gross", "max": 5000}]).save(tmp_path)
    assert read_history(tmp_path).breaches["cause"].tolist() == ["active"]
    made = 1000 * PRICES["A"].pct_change().iloc[103]
    assert PublishedBacktest(tmp_path)._subject.forecasts["pnl"][0] == pytest.approx(made)


def test_holdings_that_can_no_longer_be_valued_leave_the_cause_and_the_pnl_unknown(tmp_path):
    more = {"limits": [{"measure": "gross", "max": 5000}], "data": {"name": "Fund"}}
    for day, positions in enumerate([stocks(A=1000), stocks(B=9000)]):
        night(day, positions, **more).save(tmp_path)
    assert read_history(tmp_path).breaches["cause"].tolist() == [""]
    assert "P&L that followed is missing" in PublishedBacktest(tmp_path).run().record.warnings[0]


def test_a_rerun_with_a_higher_limit_ends_a_breach_but_does_not_erase_it(tmp_path):
    for most in (1, 1e6):
        run = night(limits=[{"max": most}])
        run.save(tmp_path)
    assert [event.kind for event in run.breach_events] == ["ended"]
    assert read_history(tmp_path).breaches["nights"].tolist() == [1]


@pytest.mark.parametrize(
    ("fault", "advice"), [("locked", "Close the"), ("damaged", "move it away"), ("new", "Upgrade")]
)
def test_a_record_that_cannot_be_used_loses_no_run(tmp_path, monkeypatch, fault, advice):
    monkeypatch.setenv("VARENGINE_LOCK_SECONDS", "0.05")
    shutil.copytree(FIXTURES / "format_1", tmp_path / "20240101T000000.000Z")
    read_history(tmp_path)
    path, run = tmp_path / RECORD, night(keep_runs=1)
    good = path.read_bytes()
    with closing(sqlite3.connect(path)) as other:
        if fault == "damaged":
            path.write_bytes(good[:5000])
        else:
            other.execute("BEGIN EXCLUSIVE" if fault == "locked" else "PRAGMA user_version = 2")
        folder = run.save(tmp_path)
        with pytest.raises(InputError, match=advice):
            read_history(tmp_path)
    assert advice in run.record_problems[0]
    if fault == "locked":
        assert advice in (folder / "report.html").read_text("utf-8")
    assert len(list(tmp_path.glob("2*Z"))) == 2
    path.write_bytes(good)
    assert list(read_history(tmp_path).runs["run"]) == [folder.name]


def test_two_runs_at_once_are_both_recorded_and_one_is_first(tmp_path):
    with ThreadPoolExecutor() as pool:
        folders = list(pool.map(lambda run: run.save(tmp_path).name, [night(), night()]))
    recorded = sql(tmp_path, "SELECT run, published FROM runs ORDER BY id")
    assert recorded == list(zip(sorted(folders), [1, 0], strict=True))


# Each child dies twelve statements later than the last, with pages already on the disk.
KILLER = """
import itertools, os, shutil, signal, sqlite3, sys
from pathlib import Path
from varengine.store.history import database, night, writing
from varengine.store.manifest import read_manifest

home, connect = Path(sys.argv[1]), sqlite3.connect
folder = home / "runs" / "second"
read = night.Night.read(folder, read_manifest(folder))
night.Night.read = lambda *_: read
for last in itertools.count():
    shutil.copytree(home / "before", home / str(last))
    if not os.fork():
        count = itertools.count()
        def trace(statement):
            if statement.startswith(("INSERT", "COMMIT")) and next(count) == 12 * last:
                os.kill(os.getpid(), signal.SIGKILL)
        with database.opened(home / str(last)) as db:
            db.execute("PRAGMA cache_size = 1")
            db.set_trace_callback(trace)
            writing.fill_in(db, home / "runs")
        os._exit(0)
    if not os.WIFSIGNALED(os.wait()[1]):
        break
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_kill_while_writing_leaves_the_record_as_it_was(tmp_path):
    runs, before = tmp_path / "runs", tmp_path / "before"
    shutil.copytree(FIXTURES / "format_1", runs / "first")
    read_history(runs)
    before.mkdir()
    shutil.move(runs / RECORD, before)
    shutil.copytree(FIXTURES / "format_2", runs / "second")
    subprocess.run([sys.executable, "-c", KILLER, tmp_path], check=True)

    def dump(folder):
        with closing(sqlite3.connect(folder / RECORD)) as db:
            assert db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
            return list(db.iterdump())

    *killed, whole = sorted(tmp_path.glob("[0-9]*"), key=lambda path: int(path.name))
    assert len(killed) > 5
    assert any((folder / f"{RECORD}-journal").exists() for folder in killed)
    assert all(dump(folder) == dump(before) for folder in killed)
    shutil.copytree(runs / "second", killed[-1] / "second")
    read_history(killed[-1])
    assert dump(killed[-1]) == dump(whole) != dump(before)
