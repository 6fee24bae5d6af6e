import json
import os
import shutil
import subprocess
import sys

import jsonschema
import pandas as pd
import pytest
import yaml

import varengine
from tests.helpers import EXAMPLES, ROOT, cli, sample, stocks, write_configs
from tests.test_qu_wang_yin import DATA, PARAMS


def test_the_two_scripts_run_under_cron_from_any_folder(tmp_path):
    home = tmp_path / "project"
    shutil.copytree(ROOT / "data", home / "data")
    # Not even root can write beneath a file.
    (tmp_path / "file").touch()
    bare = {"HOME": str(tmp_path / "file/home"), "SYSTEMROOT": os.environ.get("SYSTEMROOT", "")}
    for script in ("system.py", "backtest.py"):
        arguments = [sys.executable, shutil.copy(ROOT / script, home), "--quiet"]
        result = subprocess.run(arguments, cwd=tmp_path, env=bare, capture_output=True, text=True)
        assert (result.returncode, result.stdout, result.stderr) == (0, "", "")
    run, backtest = home / "output/latest", home / "backtest_results/latest"
    for name in ("parametric", "historical", "montecarlo", "adaptive"):
        assert (run / f"result_{name}.xlsx").exists()
    assert "Forecast 2,766 dates with mc: " in (run / "run.log").read_text()
    assert (backtest / "figures/hist_kupiec.png").exists()
    verdicts = pd.read_csv(backtest / "summary.csv").set_index("model")["verdict"]
    assert (verdicts["param"], verdicts["adaptive"]) == ("fail", "pass")


def test_init_writes_the_shipped_configs_and_overwrites_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("init").exit_code == 0
    for name in ("data/data_config.json", "data/param_config.json"):
        assert (tmp_path / name).read_text() == (ROOT / name).read_text()
    assert "Ready to forecast 2,766 dates" in cli("check").stdout
    (tmp_path / "data/data_config.json").write_text("mine")
    assert "Kept" in cli("init").stdout
    assert (tmp_path / "data/data_config.json").read_text() == "mine"


def test_the_console_ends_with_the_last_numbers_and_has_no_progress_bar(tmp_path):
    result = cli("run", *write_configs(tmp_path), "--output", tmp_path)
    last = pd.read_csv(tmp_path / "latest/forecasts.csv").iloc[-1]
    assert f"{last['var']:,.2f}" in result.stdout
    assert str(tmp_path / "latest") in result.stdout
    assert not {"\r", "\x1b"} & set(result.stdout + result.stderr)
    assert not [*tmp_path.glob("latest/*.xlsx"), *tmp_path.glob("latest/figures")]


@pytest.mark.parametrize(
    ("data", "params", "message"),
    [
        ({}, {"risk_config": {"var_percentile": 99}}, "Did you mean 0.99?"),
        ({"datastrat": "2020-01-01"}, {}, "Did you mean datastart?"),
        ({"positions": stocks(APPL=1)}, {}, "Did you mean AAPL?"),
        ({"history_file": "nowhere.csv"}, {}, "nowhere.csv does not exist"),
        ({}, {"risk_config": {"start": "2020-03-02"}}, "first full on 2020-12-29"),
        ({}, {"mc_model": 1, "mc_config": {"n_paths": 10**9}}, "at most 2,000,000"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(data, params, message, tmp_path):
    result = cli("run", *write_configs(tmp_path, data, params), "--output", tmp_path / "out")
    assert result.exit_code == 2
    assert message in result.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["backtest"], "Run `python system.py`"),
        (["backtest", "--level", 0.95], "goes with --forecasts"),
        (["verify", "nowhere"], "There is no run"),
        (["run"], "varengine init"),
        (["suite", "plan.yaml"], "cannot be read"),
        (["ui", "--history-file", "x.csv"], "does not exist"),
    ],
)
def test_commands_in_an_empty_folder_say_what_to_do(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = cli(*arguments)
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert message in result.stderr


def test_a_fault_of_ours_exits_with_1_and_logs_its_traceback(tmp_path, monkeypatch):
    monkeypatch.setattr("varengine.engine.model.set_up", lambda inputs: 1 / 0)
    result = cli("run", *write_configs(tmp_path), "--output", tmp_path)
    assert result.exit_code == 1
    assert "Traceback" not in result.stderr
    assert "Traceback" in (tmp_path / "error.log").read_text()


def test_a_breached_limit_exits_with_4_after_saving(tmp_path):
    options = write_configs(tmp_path, params={"limits": [{"model": "hist", "max": 50}]})
    result = cli("run", *options, "--output", tmp_path, "--quiet")
    assert (result.exit_code, result.stdout) == (4, "")
    assert result.stderr.startswith("Limit breached: the VaR of the portfolio under hist")
    assert (tmp_path / "latest/report.html").exists()


def test_as_of_gives_what_that_nights_run_gave(tmp_path):
    options = write_configs(tmp_path, {"datastart": "2019-01-01"})
    sample()[:"2020-03-16"].to_csv(tmp_path / "then.csv")
    cli("run", *options, "--history-file", tmp_path / "then.csv", "--output", tmp_path / "then")
    cli("run", *options, "--as-of", "2020-03-16", "--output", tmp_path / "now")
    for name in ("forecasts", "risk", "attribution", "stress"):
        then, now = (pd.read_csv(tmp_path / f"{d}/latest/{name}.csv") for d in ("then", "now"))
        pd.testing.assert_frame_equal(then, now)


def test_the_desk_example_is_within_its_limits(tmp_path):
    options = [f"--{k}-config={EXAMPLES}/desk/{k}_config.yaml" for k in ("data", "param")]
    assert cli("run", *options, "--output", tmp_path).exit_code == 0
    # Four periods that are built in, four of its own, and stressed VaR and ES.
    assert pd.read_csv(tmp_path / "latest/stress.csv")["pnl"].notna().sum() == 10


def test_the_shipped_schemas_are_current_and_judge_configs(tmp_path):
    assert cli("schema", tmp_path).exit_code == 0
    for kind, classic in (("data", DATA), ("param", PARAMS)):
        name = f"{kind}_config.schema.json"
        schema = json.loads((ROOT / "schemas" / name).read_text())
        assert json.loads((tmp_path / name).read_text()) == schema
        validator = jsonschema.Draft202012Validator(schema)
        desk = yaml.safe_load((EXAMPLES / f"desk/{kind}_config.yaml").read_text())
        shipped = json.loads((ROOT / f"data/{kind}_config.json").read_text())
        for config in (classic, shipped, json.loads(json.dumps(desk, default=str))):
            validator.validate(config)
        assert not validator.is_valid(classic | {"typo": 1})
    assert not validator.is_valid({"risk_config": {"var_percentile": 99}})


def test_version_and_the_public_names():
    assert cli("--version").stdout == f"varengine {varengine.__version__}\n"
    assert all(getattr(varengine, name) for name in varengine.__all__)
