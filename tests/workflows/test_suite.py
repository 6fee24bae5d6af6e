import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from multiprocessing import active_children

import distributed
import pandas as pd
import psutil
import pytest
import yaml

from tests.helpers import EXAMPLES, cli, free_port, is_listening, sample, stocks, wait_for
from varengine import BacktestCreator, InputError, VaRModel
from varengine.base.progress import no_progress
from varengine.market.files.extraction import Extraction
from varengine.workflows.suite import cluster, executors
from varengine.workflows.suite.cases import pack, read_cases
from varengine.workflows.suite.plan import Plan
from varengine.workflows.suite.runner import run_suite

DATA = {"history_file": "prices.csv", "positions": stocks(KO=1e4)}
PARAMS = {
    "risk_config": {"horizon": 1, "var_percentile": 0.95},
    "models": [{"method": "filtered", "window": 250}],
}
CASES = [
    {"name": "base"},
    {"name": "../five days", "param_config": {"risk_config": {"horizon": 5}}},
    {"name": "short", "data_config": {"positions": stocks(PEP=-1e4)}},
]


def write_plan(folder, cases=CASES):
    """The base config is in a folder of its own, beside its prices."""
    (folder / "base").mkdir()
    sample().loc["2019":, ["KO", "PEP"]].to_csv(folder / "base/prices.csv")
    (folder / "base/data.yaml").write_text(yaml.dump(DATA))
    plan = {"data_config": "base/data.yaml", "param_config": PARAMS, "cases": cases}
    (folder / "plan.yaml").write_text(yaml.dump(plan))
    return folder / "plan.yaml"


def summary_of(plan, *options, exit_code=0):
    result = cli("suite", plan, "--output", plan.parent / "out", *options)
    assert result.exit_code == exit_code, result.stderr
    return pd.read_csv(plan.parent / "out/latest/summary.csv")


def test_each_case_equals_its_own_run_and_keeps_a_run_folder(tmp_path):
    found = summary_of(write_plan(tmp_path))
    params = PARAMS | {"risk_config": {"horizon": 5, "var_percentile": 0.95}}
    alone = BacktestCreator(VaRModel(tmp_path / "base/data.yaml", params).run()).run().summary
    assert list(found) == ["case", *alone]
    columns = ["exceptions", "expected", "quantile_score"]
    assert found.loc[1, columns].tolist() == pytest.approx(alone.loc[0, columns].tolist())
    assert cli("verify", tmp_path / "out/latest/cases/five_days").exit_code == 0
    assert "../five days" in (tmp_path / "out/latest/report.html").read_text()


def test_a_failing_case_does_not_stop_the_others(tmp_path):
    broken = [
        {"name": "typo", "param_config": {"risk_config": {"horizon": 0}}},
        {"name": "early", "param_config": {"risk_config": {"start": "2019-02-01"}}},
    ]
    found = summary_of(write_plan(tmp_path, [*broken, CASES[0]]), exit_code=2)
    assert (found["verdict"] == "error").tolist() == [True, True, False]
    assert found["observations"][2] == len(sample().loc["2019":]) - 251
    assert "risk_config.horizon is 0" in found["reason"][0]


def test_a_plan_in_which_every_case_fails_still_says_why(tmp_path):
    plan = write_plan(tmp_path, [{"name": "x", "data_config": {"history_file": "prices.csv"}}])
    assert f"{tmp_path / 'prices.csv'} does not exist" in summary_of(plan, exit_code=2)["reason"][0]


def test_prices_are_read_once_and_packed_once(tmp_path, monkeypatch):
    reads, read = [], Extraction.catalog
    monkeypatch.setattr(Extraction, "catalog", lambda *given: reads.append(1) or read(*given))
    plan = Plan(write_plan(tmp_path, [{"name": f"case {n}"} for n in range(5)]))
    inputs = pickle.loads(pack(read_cases(plan, None, no_progress)[0]))
    assert len(reads) == len({id(one.quotes.prices["KO"]) for one in inputs.values()}) == 1


def test_local_processes_give_the_serial_results_although_one_is_killed(tmp_path):
    plan = write_plan(tmp_path)
    with ThreadPoolExecutor() as threads:
        killed = threads.submit(lambda: wait_for(active_children)[0].kill())
        found = summary_of(plan, "--jobs", 2)
        killed.result()
    pd.testing.assert_frame_equal(found, summary_of(plan), rtol=1e-9)
    assert not active_children()


def test_a_case_whose_worker_dies_twice_fails_alone(tmp_path):
    inputs = read_cases(Plan(write_plan(tmp_path, CASES[::2])), None, no_progress)[0]
    finished, killed = executors.in_processes(inputs, 1), set()
    assert next(finished)[1].exit_code == 0

    def kill_a_new_worker():
        child = wait_for(lambda: [one for one in active_children() if one.pid not in killed])[0]
        killed.add(child.pid)
        child.kill()

    kill_a_new_worker()
    with ThreadPoolExecutor() as threads:
        threads.submit(kill_a_new_worker)
        [(name, result)] = finished
    assert (name, result.exit_code, len(killed)) == ("short", 2, 2)
    assert "died" in result.summary["reason"][0]


# Forked from one process that has already run a case, a scheduler or a worker starts at once.
LAUNCHER = """
import asyncio, os, pathlib, sys
import distributed, varengine
from varengine.workflows.suite.runner import run_suite

run_suite(pathlib.Path(sys.argv[1]), None, 1, None, lambda *progress: None)

async def serve(role, address, version):
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    if role == "scheduler":
        node = distributed.Scheduler(port=int(address.split(":")[-1]), dashboard=False, **local)
    else:
        varengine.__version__ = version
        node = distributed.Worker(address, nthreads=1, heartbeat_interval="100ms", **local)
    await (await node).finished()

for line in sys.stdin:
    if not (pid := os.fork()):
        try:
            asyncio.run(serve(*line.split()))
        finally:
            os._exit(0)
    print(pid, flush=True)
"""


@pytest.fixture(scope="module")
def launcher(tmp_path_factory):
    if not hasattr(os, "fork"):
        pytest.skip("It needs fork")
    folder = tmp_path_factory.mktemp("dask")
    settings = {
        "DASK_TEMPORARY_DIRECTORY": str(folder),
        # Or the scheduler may spend 30 seconds on a worker that was killed.
        "DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "1s",
        "VARENGINE_THREADS": "1",
    }
    with subprocess.Popen(
        [sys.executable, "-c", LAUNCHER, write_plan(folder, CASES[:1])],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | settings,
        text=True,
    ) as process:
        yield process


class Cluster:
    """Real processes, which end with the test."""

    def __init__(self, launcher, stack):
        port = free_port()
        self.address, self._launcher, self._stack = f"tcp://127.0.0.1:{port}", launcher, stack
        self.scheduler = self.start("scheduler")
        wait_for(lambda: is_listening(port))

    def start(self, role, version=cluster.__version__):
        print(role, self.address, version, file=self._launcher.stdin, flush=True)
        process = psutil.Process(int(self._launcher.stdout.readline()))
        self._stack.enter_context(suppress(psutil.NoSuchProcess))
        self._stack.callback(process.kill)
        return process

    def add_worker(self, *version):
        with distributed.Client(self.address, set_as_default=False) as client:
            before = len(client.nthreads())
            process = self.start("worker", *version)
            wait_for(lambda: len(client.nthreads()) > before)
        return process

    def run(self, plan, after_first_case=lambda: None):
        def progress(step, done, total):
            if (step, done) == ("Cases", 1):
                after_first_case()

        return run_suite(plan, None, 1, self.address, progress)


@pytest.fixture
def dask(launcher, monkeypatch):
    monkeypatch.setattr(cluster, "POLL_SECONDS", 0.05)
    monkeypatch.setattr(cluster, "CLOSE_SECONDS", 0.2)
    with ExitStack() as stack:
        yield Cluster(launcher, stack)


MANY = [{"name": f"n{n}", "data_config": {"positions": stocks(KO=n)}} for n in range(1, 21)]


def test_a_cluster_gives_the_serial_results_although_a_worker_is_killed(tmp_path, dask):
    (tmp_path / "nav.csv").write_text("Date,NAV\n2022-12-27,20000\n2022-12-28,21000\n")
    plan = write_plan(tmp_path, [*MANY[:3], {"name": "fund", "data_config": {"nav": "nav.csv"}}])
    serial = run_suite(plan, None, 1, None, no_progress).summary
    assert "error" not in set(serial["verdict"])
    first = dask.add_worker()

    def replace_the_worker():
        first.kill()
        # From here on, no worker could read the prices for itself.
        (tmp_path / "base/prices.csv").unlink()
        (tmp_path / "nav.csv").unlink()
        dask.start("worker")

    pd.testing.assert_frame_equal(dask.run(plan, replace_the_worker).summary, serial, rtol=1e-9)


@pytest.mark.parametrize(
    ("victim", "fate", "reason"),
    [
        ("worker", "kill", "has no workers"),
        ("worker", "suspend", "has no workers"),
        ("scheduler", "kill", "has stopped answering"),
        ("scheduler", "suspend", "has stopped answering"),
    ],
)
def test_a_cluster_that_dies_is_an_error_that_keeps_the_finished_cases(
    tmp_path, dask, monkeypatch, victim, fate, reason
):
    processes = {"worker": dask.add_worker(), "scheduler": dask.scheduler}

    def strike():
        getattr(processes[victim], fate)()
        monkeypatch.setattr(cluster, f"{victim.upper()}_SECONDS", 0.3)

    suite = dask.run(write_plan(tmp_path, MANY), strike)
    found = pd.read_csv(suite.save(tmp_path / "out") / "summary.csv")
    errors = found["verdict"] == "error"
    assert (suite.exit_code, len(found)) == (2, len(MANY))
    assert {reason in text for text in found["reason"][errors]} == {True}
    finished = found["case"][~errors].iloc[0]
    assert cli("verify", tmp_path / "out/latest/cases" / finished).exit_code == 0


def test_a_cluster_without_workers_is_an_error_and_saves_nothing(tmp_path, dask, monkeypatch):
    monkeypatch.setattr(cluster, "WORKER_SECONDS", 0.1)
    result = cli("suite", write_plan(tmp_path), "--scheduler", dask.address, "--output", tmp_path)
    assert (result.exit_code, (tmp_path / "latest").exists()) == (2, False)
    assert "has no workers" in result.stderr


def test_one_worker_of_another_version_stops_the_suite(tmp_path, dask):
    for version in ((), ("0.0.1",), ()):
        dask.add_worker(*version)
    with pytest.raises(InputError, match=r"worker at tcp://127.0.0.1:\d+ has varengine 0.0.1"):
        dask.run(write_plan(tmp_path))


@pytest.mark.parametrize("poll", [0.05, 1000], ids=["by the watch", "by the case"])
def test_a_worker_that_joins_later_is_checked(tmp_path, dask, monkeypatch, poll):
    monkeypatch.setattr(cluster, "POLL_SECONDS", poll)
    first = dask.add_worker()

    def join():
        # A worker that stands still keeps its cases, and one that is killed hands them on.
        first.kill() if poll > 1 else first.suspend()
        dask.start("worker", "0.0.1")

    suite = dask.run(write_plan(tmp_path, MANY), join)
    errors = suite.summary["verdict"] == "error"
    assert not errors.all()
    assert {"has varengine 0.0.1" in text for text in suite.summary["reason"][errors]} == {True}


def test_no_scheduler_is_a_clear_error(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    address = f"tcp://127.0.0.1:{free_port()}"
    result = cli("suite", write_plan(tmp_path), "--scheduler", address, "--output", tmp_path)
    assert result.exit_code == 2
    assert "No Dask scheduler" in result.stderr


def test_the_offline_test_plan_runs_all_14_cases(tmp_path):
    assert cli("suite", EXAMPLES / "test_plan_sample.yaml", "--output", tmp_path).exit_code == 0
    found = pd.read_csv(tmp_path / "latest/summary.csv")
    assert (found["case"].nunique(), len(found)) == (14, 56)


def test_a_case_that_breaches_its_limit_shows_in_the_exit_code_and_the_page(tmp_path):
    case = {"name": "tight", "param_config": {"limits": [{"max": 1}]}}
    summary_of(write_plan(tmp_path, [case]), exit_code=4)
    assert "tight: Limit breached" in (tmp_path / "out/latest/report.html").read_text()


def test_no_breach_or_untested_rule_goes_unsaid(tmp_path):
    cases = [
        {"name": "tight", "param_config": {"limits": [{"max": 1}]}},
        {"name": "fund", "param_config": {"rules": ["ucits"]}},
        {"name": "broken", "data_config": {"nav": 0}},
    ]
    result = cli("suite", write_plan(tmp_path, cases), "--output", tmp_path / "out")
    assert result.exit_code == 2
    for text in (result.stderr, (tmp_path / "out/latest/report.html").read_text()):
        assert "tight: Limit breached" in text
        assert "fund: Rule ucits absolute_var: not tested. There is no nav." in text
