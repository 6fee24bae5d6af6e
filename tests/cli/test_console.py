import errno
import io
import os
import subprocess
import sys

import pytest
import typer
import yaml

from tests.helpers import cli, command, stocks, write_configs
from varengine.cli.console import session
from varengine.numerics.simulation import paths

SHORT = {"datastart": "2021-06-01"}


def test_the_answer_comes_first_and_notes_are_counted_unless_asked_for(tmp_path):
    run = "run", *write_configs(tmp_path, SHORT), "--output", tmp_path
    plain, verbose = cli(*run).stdout, cli(*run, "--verbose").stdout
    assert "VaR" in plain.strip().splitlines()[1]
    assert "Note:" not in plain
    assert f"has {verbose.count('Note: ')} routine note" in plain
    assert verbose.index("VaR") < verbose.index("Note: ")


def test_a_breach_exits_with_4_when_nobody_reads_the_console(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    configs = write_configs(tmp_path, SHORT, {"limits": [{"max": 1}]})
    done = subprocess.run(
        command("run", *configs, "--output", tmp_path), stdout=writer, stderr=writer
    )
    os.close(writer)
    assert done.returncode == 4


@pytest.mark.parametrize(("saves", "breaches", "code"), [(1, ["B"], 4), (1, [], 0), (0, [], 2)])
def test_a_full_console_is_an_error_only_if_it_held_the_only_result(
    saves, breaches, code, tmp_path, monkeypatch
):
    class Full(io.StringIO):
        def write(self, text):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(sys, "stdout", Full())
    found = 0
    try:
        with session() as console:
            console.say("VaR")
            if saves:
                console.saved(tmp_path, tmp_path)
            console.finish(breaches)
    except typer.Exit as done:
        found = done.exit_code
    assert found == code


def test_too_little_memory_exits_with_2_and_names_the_paths(tmp_path, monkeypatch):
    def refuse(*args):
        raise MemoryError

    monkeypatch.setattr(paths.PathSampler, "_draw", refuse)
    model = {"name": "mc", "method": "monte_carlo", "window": 250, "assumption": "normal"}
    result = cli("run", *write_configs(tmp_path, SHORT, {"models": [model]}), "--output", tmp_path)
    assert result.exit_code == 2
    assert "lower its n_paths" in result.stderr


@pytest.mark.parametrize(
    ("params", "message"),
    [
        (
            {"models": [{"name": f"m{n}", "method": "historical"} for n in range(201)]},
            "models lists 201, but must list at most 200.",
        ),
        ({"risk_config": {"levels": [0.9] * 25}}, "levels lists 25, but must list at most 20."),
    ],
)
def test_a_list_that_is_too_long_is_refused_in_our_words(params, message, tmp_path):
    assert message in cli("check", *write_configs(tmp_path, SHORT, params)).stderr


def test_a_suite_exits_with_5_for_a_failed_control_beside_a_breach(tmp_path):
    _, data, _, params = write_configs(tmp_path, SHORT | {"positions": stocks(KO=1e4)})
    cut = {"nav": 20_000, "controls": {"nav_gap": 0.01}}
    cases = [{"name": "cut", "data_config": cut, "param_config": {"limits": [{"max": 1}]}}]
    plan = tmp_path / "plan.yaml"
    plan.write_text(yaml.safe_dump({"data_config": data, "param_config": params, "cases": cases}))
    result = cli("suite", plan, "--output", tmp_path / "out", "--quiet")
    assert result.exit_code == 5
    assert "cut: Limit breached" in result.stderr
