"""The child that draws a run's figures, with real processes."""

import os
import subprocess
import sys

import psutil
import pytest

from tests.helpers import wait_for

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Only Linux forks.")

SCRIPT = """
import multiprocessing, os, signal, sys, time
from pathlib import Path
from varengine.base.progress import no_progress
from varengine.reports.render import background

PARENT = os.getpid()

def attempt(in_child=lambda: None, in_both=lambda: None, meanwhile=lambda: None):
    def work(progress):
        if os.getpid() != PARENT:
            in_child()
        in_both()
        Path("who").write_text("parent" if os.getpid() == PARENT else "child")

    try:
        with background.head_start(work) as finish:
            meanwhile()
            finish(no_progress)
        outcome = Path("who").read_text()
    except ZeroDivisionError:
        outcome = "raised"
    assert not multiprocessing.active_children()
    return outcome

def stall():
    time.sleep(600)

print("library:", attempt())
background.allow_forking()
print("command:", attempt())
print("killed:", attempt(lambda: os.kill(os.getpid(), signal.SIGKILL)))
print("interrupted:", attempt(lambda: signal.raise_signal(signal.SIGINT)))
print("faulty work:", attempt(in_both=lambda: 1 / 0))
print("faulty parent:", attempt(stall, meanwhile=lambda: 1 / 0))
background.PATIENCE_SECONDS = 0.1
print("stalled:", attempt(stall))
background.PATIENCE_SECONDS = 60
os.environ["VARENGINE_THREADS"] = "1"
print("one thread:", attempt())
os.environ["VARENGINE_THREADS"] = "2"

def die():
    print("orphan:", multiprocessing.active_children()[0].pid, flush=True)
    os.kill(PARENT, signal.SIGKILL)

attempt(stall, meanwhile=die)
"""


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    done = subprocess.run(
        [sys.executable, "-W", "ignore::DeprecationWarning", "-c", SCRIPT],
        cwd=tmp_path_factory.mktemp("background"),
        env=os.environ | {"VARENGINE_THREADS": "2"},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.stderr == ""
    return dict(line.split(": ") for line in done.stdout.splitlines())


def test_only_a_command_with_threads_to_spare_forks(outcomes):
    assert outcomes["command"] == "child"
    assert outcomes["library"] == outcomes["one thread"] == "parent"


@pytest.mark.parametrize("fate", ["killed", "interrupted", "stalled"])
def test_the_parent_does_what_the_child_did_not(outcomes, fate):
    assert outcomes[fate] == "parent"


def test_errors_reach_the_caller_and_leave_no_child(outcomes):
    assert outcomes["faulty work"] == outcomes["faulty parent"] == "raised"


def test_the_child_ends_with_a_killed_parent(outcomes):
    def gone():
        try:
            return psutil.Process(int(outcomes["orphan"])).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(gone)
