import json
import shutil

import pandas as pd
import pytest

from tests.helpers import ROOT, cli, option, random_prices, run_of, stocks, write_configs
from varengine import BacktestCreator
from varengine.base.progress import StepLog, no_progress
from varengine.engine.model import run_models
from varengine.methods.registry import METHODS
from varengine.store.csv_files import write_csv
from varengine.store.manifest import write_manifest
from varengine.store.run_folder import SavedRun
from varengine.workflows import corrections, verify
from varengine.workflows.corrections import Correction, Pin, books_holding, risk_scopes

QUIET = {"plot_figure": 0, "save_output": 0}
FORMAT_1 = ROOT / "tests/fixtures/format_1"
# Saved by 0.1: dated holdings, a split, closes, a currency, dated volatilities and Monte Carlo.
OPTIONS = ROOT / "tests/fixtures/format_1_options"


def reseal(folder, change=lambda manifest: None):
    """New hashes, with the same format and versions."""
    manifest = json.loads((folder / "manifest.json").read_text())
    (folder / "manifest.json").unlink()
    del manifest["checksum"]
    change(manifest)
    write_manifest(folder, "run", manifest)


def edit(folder, name, change):
    table = pd.read_csv(folder / f"{name}.csv", dtype=str, keep_default_na=False)
    change(table).to_csv(folder / f"{name}.csv", index=False)
    reseal(folder)


def put(folder, name, column, value="1.5", **keys):
    def change(table):
        rows = (table[list(keys)] == pd.Series(keys)).all(axis=1)
        assert rows.any()
        return table.assign(**{column: table[column].mask(rows, value)})

    edit(folder, name, change)


def test_every_method_is_recomputed_from_the_folder_alone(tmp_path):
    models = [{"method": method, "window": 120} for method in METHODS]
    run = run_of(random_prices(150), stocks(A=5e3, B=-2e3), models, diagnostics=True, **QUIET)
    assert cli("verify", run.save(tmp_path)).exit_code == 0


def test_a_dated_foreign_option_book_needs_none_of_its_source_files(tmp_path):
    prices, vols = random_prices(150), tmp_path / "vols.csv"
    (prices / 400).to_csv(vols)
    listed = {"strike": 100, "expiry": "2018-12-21", "implied_vol": str(vols)}
    book = [
        option("A", quantity=2, currency="EUR", date="2018-07-02", book="NA", **listed),
        {"ticker": "B", "weight": 0.5, "date": "2018-07-02"},
        option("B", "call", value=100, date="2018-07-16"),
    ]
    models = [
        {"method": "filtered", "window": 120, "vol_risk": True},
        {"method": "monte_carlo", "window": 120},
    ]
    data = {"base_currency": "USD", "fx": {"EUR": "C"}}
    folder = run_of(prices, book, models, 3, data=data, **QUIET).save(tmp_path / "out")
    vols.unlink()
    assert cli("verify", shutil.move(folder, tmp_path / "moved")).exit_code == 0


@pytest.fixture
def folder(tmp_path):
    classic = {"stock_config": {"long_tickers": ["KO", "PEP"]}}
    cli("run", *write_configs(tmp_path, classic), "--output", tmp_path / "out")
    return (tmp_path / "out/latest").resolve()


def test_a_changed_number_is_named_even_if_the_manifest_is_resealed(folder):
    table = pd.read_csv(folder / "forecasts.csv")
    table.loc[3, "var"] *= 1 + 1e-7
    table.to_csv(folder / "forecasts.csv", index=False)
    assert "forecasts.csv has changed" in cli("verify", folder).stderr
    reseal(folder)
    result = cli("verify", folder)
    assert result.exit_code == 4
    assert f"var differs in 1 row, first for hist {table['date'][3]}" in result.stderr
    assert "has changed" not in result.stderr


def test_a_ruined_input_is_a_finding_and_not_a_crash(folder):
    (folder / "inputs/prices.parquet").write_text("junk")
    result = cli("verify", folder)
    assert result.exit_code == 4
    assert "prices.parquet has changed" in result.stderr


def test_a_format_1_run_opens_backtests_and_verifies():
    saved = pd.read_csv(FORMAT_1 / "forecasts.csv").dropna()
    counted = (-saved["pnl"] > saved["var"]).groupby(saved["model"], sort=False).sum()
    summary = BacktestCreator(FORMAT_1).run().summary
    assert summary.set_index("model")["exceptions"].to_dict() == counted.to_dict()
    assert counted.sum() > 0
    assert cli("verify", FORMAT_1).exit_code == 0


def test_a_format_1_option_book_verifies_and_backtests():
    result = cli("verify", OPTIONS)
    assert (result.exit_code, result.stderr) == (0, "")
    assert len(BacktestCreator(OPTIONS).run().summary) == 2


@pytest.mark.parametrize(
    ("name", "column"), [("positions", "exposure"), ("sensitivities", "sensitivity")]
)
def test_the_new_tables_are_compared(folder, name, column):
    put(folder, name, column, position="KO")
    assert f"{name}.csv: {column} differs in 1 row, first for KO" in cli("verify", folder).stderr


def test_a_run_of_this_version_must_have_every_stress_test(folder):
    edit(folder, "stress", lambda table: table[:-1])
    assert "rows are not the" in cli("verify", folder).stderr


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(OPTIONS, tmp_path / "old")


@pytest.fixture
def mended(old):
    """With today's numbers, so that the only differences are those that a test puts in."""
    setup = verify.saved_setup(SavedRun.locate(old), "0.1.0")
    for name, table in run_models(setup, no_progress, StepLog()).tables().items():
        if (old / f"{name}.csv").exists():
            write_csv(table, old / f"{name}.csv")
    reseal(old)
    return old


def test_what_is_only_new_does_not_count_against_an_earlier_run(old):
    edit(old, "stress", lambda table: table[1:])
    edit(old, "risk", lambda table: table.drop(columns="es_share"))
    assert cli("verify", old).exit_code == 0


@pytest.mark.parametrize(
    ("name", "change", "finding"),
    [
        ("forecasts", lambda table: table[1:], "rows are not the"),
        ("stress", lambda table: table.replace("Fall", "Rise"), "recomputed, first for Rise"),
        ("limits", lambda table: table.assign(status="within"), "within is saved, and breached"),
        ("risk", lambda table: table.assign(var="inf"), "var differs"),
        ("risk", lambda table: table.assign(var=""), "a blank is saved"),
        ("risk", lambda table: table.assign(var="x"), "x is saved"),
        ("risk", lambda table: table.assign(extra="1"), "it has extra"),
    ],
)
def test_what_an_earlier_run_saved_must_still_hold(old, name, change, finding):
    edit(old, name, change)
    result = cli("verify", old)
    assert result.exit_code == 4
    assert finding in result.stderr


def test_a_table_that_is_not_recomputed_is_a_finding(old):
    shutil.copy(old / "risk.csv", old / "parameters.csv")
    reseal(old)
    assert "no such table" in cli("verify", old).stderr


def correct(monkeypatch, kind, version="0.2.0"):
    def scope(setup, run):
        return risk_scopes(setup, ["hist"], books_holding(setup, lambda line: line.type == kind))

    correction = Correction(version, "Some options were mispriced.", scope)
    monkeypatch.setattr(corrections, "CORRECTIONS", (correction,))


# Puts are held throughout, and calls in the book Hedge from 2018-07-16.
BEFORE, AFTER = "2018-07-13", "2018-07-16"


def test_a_correction_explains_the_differences_within_its_scope(mended, monkeypatch):
    put(mended, "forecasts", "var", model="hist", date=AFTER)
    put(mended, "risk", "es", model="hist", book="Hedge")
    put(mended, "limits", "status", "within", model="hist")
    assert cli("verify", mended).exit_code == 4
    correct(monkeypatch, "call")
    result = cli("verify", mended)
    assert (result.exit_code, result.stderr) == (0, "")
    assert "Corrected in 0.2.0: Some options were mispriced." in result.stdout
    assert "var in 1 row of forecasts.csv" in result.stdout
    assert "apart from those corrections" in result.stdout


@pytest.mark.parametrize(
    ("name", "column", "keys"),
    [
        ("forecasts", "var", {"model": "hist", "date": BEFORE}),
        ("forecasts", "var", {"model": "mc", "date": AFTER}),
        ("forecasts", "pnl", {"model": "hist", "date": AFTER}),
        ("risk", "var", {"model": "hist", "book": "Core"}),
        ("attribution", "standalone_var", {"model": "hist", "book": "Core"}),
        ("stress", "pnl", {"scenario": "Fall"}),
    ],
)
def test_a_correction_excuses_nothing_that_it_cannot_affect(
    mended, monkeypatch, name, column, keys
):
    correct(monkeypatch, "call")
    put(mended, "forecasts", "var", model="hist", date=AFTER)
    put(mended, name, column, **keys)
    result = cli("verify", mended)
    assert result.exit_code == 4
    assert f"{name}.csv: {column} differs" in result.stderr
    assert all(value in result.stderr for value in keys.values())


@pytest.mark.parametrize(("kind", "version"), [("bond", "0.2.0"), ("call", "0.1.0")])
def test_a_correction_is_not_for_other_books_or_runs_that_had_it(
    mended, monkeypatch, kind, version
):
    correct(monkeypatch, kind, version)
    put(mended, "forecasts", "var", model="hist", date=AFTER)
    result = cli("verify", mended)
    assert (result.exit_code, result.stdout) == (4, "")


def test_a_correction_does_not_excuse_an_altered_file(old, monkeypatch):
    correct(monkeypatch, "call")
    put(old, "forecasts", "var", model="hist", date=AFTER)
    shutil.copy(OPTIONS / "manifest.json", old)
    result = cli("verify", old)
    assert result.exit_code == 4
    assert "forecasts.csv has changed" in result.stderr


@pytest.mark.parametrize(("version", "exit_code"), [("0.2.0", 0), ("0.10.0", 0), ("0.1.0", 4)])
def test_a_pin_gives_an_earlier_run_its_own_default(old, monkeypatch, version, exit_code):
    reseal(old, lambda manifest: manifest["param_config"]["models"][0].pop("decay"))
    pin = Pin(version, lambda data, params: params["models"][0].setdefault("decay", 0.98))
    monkeypatch.setattr(corrections, "PINS", (*corrections.PINS, pin))
    assert cli("verify", old).exit_code == exit_code


# Saved by 0.1: a listed put up to 2019-03-20, the eve of Tokyo's spring equinox, and two replays.
TOKYO = ROOT / "tests/fixtures/format_1_tokyo"


@pytest.mark.parametrize(
    ("words", "row"),
    [("The horizon ends by", "first for historical 2019-03-20"), ("A replay starts", "Saturday")],
)
def test_a_corrected_date_explains_what_an_earlier_run_saved(monkeypatch, words, row):
    result = cli("verify", TOKYO)
    assert (result.exit_code, result.stderr) == (0, "")
    assert f"Corrected in 0.2.0: {words}" in result.stdout
    others = tuple(one for one in corrections.CORRECTIONS if not one.sentence.startswith(words))
    monkeypatch.setattr(corrections, "CORRECTIONS", others)
    result = cli("verify", TOKYO)
    assert result.exit_code == 4
    assert row in result.stderr


@pytest.mark.parametrize(
    ("name", "column", "keys"),
    [("forecasts", "var", {"date": "2019-03-19"}), ("stress", "pnl", {"scenario": "Monday"})],
)
def test_a_corrected_date_explains_no_other(tmp_path, name, column, keys):
    put(folder := shutil.copytree(TOKYO, tmp_path / "old"), name, column, **keys)
    assert cli("verify", folder).exit_code == 4


def test_a_format_2_fund_opens_backtests_and_verifies():
    folder = ROOT / "tests/fixtures/format_2"
    assert json.loads((folder / "manifest.json").read_text())["format"] == 2
    saved = pd.read_csv(folder / "forecasts.csv").dropna()
    counted = (-saved["pnl"] > saved["var"]).groupby(saved["model"], sort=False).sum()
    result = BacktestCreator(folder).run()
    assert result.summary.set_index("model")["exceptions"].to_dict() == counted.to_dict()
    assert counted.sum() > 0
    assert result.exceptions["cause"].ne("").all()
    assert cli("verify", folder).exit_code == 0


def _of_version_0_2(folder):
    reseal(folder, lambda manifest: manifest["versions"].update(varengine="0.2.0"))


def test_a_corrected_shift_explains_a_contributor_that_an_earlier_run_lacks(tmp_path):
    stress = [{"name": "Twist", "rate_shift": {"3M": 0, "6M": 0.01, "1Y": 0}}]
    model, book = {"method": "historical", "window": 120}, [option("A", quantity=2)]
    folder = run_of(random_prices(125), book, model, stress=stress, **QUIET).save(tmp_path)
    edit(folder, "stress_contributors", lambda table: table[:0])
    assert cli("verify", folder).exit_code == 4
    _of_version_0_2(folder)
    result = cli("verify", folder)
    assert result.exit_code == 0
    assert "1 row of stress_contributors.csv" in result.stdout


def test_an_ended_position_explains_only_the_dates_from_its_end(tmp_path):
    book = [*stocks(A=5e3, B=2e3), option("A", quantity=2, strike=90, expiry="2018-07-06")]
    model = {"method": "parametric", "window": 120}
    folder = run_of(random_prices(140), book, model, **QUIET).save(tmp_path)
    _of_version_0_2(folder)
    put(folder, "forecasts", "var", date="2018-07-10")
    assert "A position that has ended" in cli("verify", folder).stdout
    put(folder, "forecasts", "var", date="2018-07-03")
    assert "var differs in 1 row" in cli("verify", folder).stderr
