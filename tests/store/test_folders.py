"""`latest` stays whole, whatever happens to the process that is writing."""

import os
import subprocess
from pathlib import Path

import pytest

from tests.helpers import cli, command, wait_for, write_configs
from varengine.store.run_folder import SavedRun

posix = pytest.mark.skipif(os.name != "posix", reason="It needs POSIX limits and links")


@pytest.fixture
def job(tmp_path):
    """The options of a job that has run once, and its output folder."""
    options = [*write_configs(tmp_path), "--output", tmp_path / "out", "--quiet"]
    assert cli("run", *options).exit_code == 0
    return options, tmp_path / "out"


def runs(output):
    return sorted(output.glob("2*Z"))


def test_a_killed_run_leaves_latest_whole_and_the_next_clears_up(job, tmp_path):
    options, output = job
    write_configs(tmp_path, params={"plot_figure": 1, "save_output": 1})
    with subprocess.Popen(command("run", *options)) as process:
        wait_for(lambda: list(output.glob(".varengine-partial-*/forecasts.csv")))
        process.kill()
    assert [SavedRun.open(output / "latest").folder] == runs(output)
    write_configs(tmp_path)
    assert cli("run", *options).exit_code == 0
    assert (len(runs(output)), list(output.glob(".varengine-partial-*"))) == (2, [])


@posix
def test_a_full_disk_is_a_clear_error_and_leaves_latest_whole(job):
    import resource

    options, output = job
    result = subprocess.run(
        command("run", *options),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)),
        capture_output=True,
        text=True,
    )
    assert result.returncode == 2
    assert "could not be saved" in result.stderr
    assert [SavedRun.open(output / "latest").folder] == runs(output)
    assert not list(output.glob(".varengine-partial-*"))


def test_two_runs_at_once_both_succeed(job):
    options, output = job
    processes = [subprocess.Popen(command("run", *options)) for _ in range(2)]
    assert [process.wait() for process in processes] == [0, 0]
    assert len([SavedRun.open(folder) for folder in runs(output)]) == 3
    assert SavedRun.open(output / "latest").folder == runs(output)[-1]


def test_old_runs_go_only_with_keep_runs_and_never_with_a_users_file(job, tmp_path):
    options, output = job
    cli("run", *options)
    annotated, plain = runs(output)
    (annotated / "notes.txt").write_text("mine")
    write_configs(tmp_path, params={"keep_runs": 1})
    cli("run", *options)
    assert runs(output) == [annotated, (output / "latest").resolve()]
    assert not plain.exists()


def test_a_latest_that_a_user_made_is_not_replaced(tmp_path):
    (tmp_path / "latest").mkdir()
    (tmp_path / "latest/thesis.txt").write_text("mine")
    assert cli("run", *write_configs(tmp_path), "--output", tmp_path).exit_code == 2
    assert (tmp_path / "latest/thesis.txt").read_text() == "mine"


def test_latest_is_a_copy_where_links_are_not_allowed(job, monkeypatch):
    def refuse(*args, **kwargs):
        raise OSError("no links")

    options, output = job
    monkeypatch.setattr(Path, "symlink_to", refuse)
    assert [cli("run", *options).exit_code for _ in range(2)] == [0, 0]
    assert not (output / "latest").is_symlink()
    assert SavedRun.open(output / "latest").manifest == SavedRun.open(runs(output)[-1]).manifest
