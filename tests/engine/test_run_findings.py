import json
from dataclasses import replace

import pytest

from varengine import BacktestCreator, VaRModel
from varengine.store.run_folder import SavedRun

DATA = {"positions": [{"ticker": "AAPL", "value": 1e6}], "history_file": "sample"}
PARAMS = {
    "risk_config": {"horizon": 1, "levels": [0.999]},
    "models": [{"method": "historical", "window": 250}],
    "plot_figure": False,
    "save_output": False,
}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    run = VaRModel(DATA, PARAMS).run()
    return run, run.save(tmp_path_factory.mktemp("output"))


def test_warnings_do_not_depend_on_what_was_read_before(saved):
    run = VaRModel(DATA, PARAMS).run()
    record, warnings = run.record, run.warnings
    assert any("too few to reach the 99.9% level" in text for text in warnings)
    assert len(run.levels) == 1
    assert (run.record, run.warnings) == (record, warnings)
    assert json.loads((saved[1] / "manifest.json").read_text("utf-8"))["warnings"] == warnings


def test_a_backtest_of_a_saved_run_has_its_codes(saved):
    run, folder = saved
    codes = {one.code for one in BacktestCreator(folder).run().record.findings}
    assert "other-level" in codes
    assert {one.code for one in run.findings} - codes == {"undated-positions"}


def test_a_manifest_without_findings_gives_the_same_texts(saved):
    new = SavedRun.open(saved[1])
    old = replace(new, manifest={k: v for k, v in new.manifest.items() if k != "findings"}).record
    assert (old.warnings, old.notes) == (new.record.warnings, new.record.notes)
    assert {one.code for one in old.findings} == {"uncoded", "undated-positions"}
