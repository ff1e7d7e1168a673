"""A real Dask cluster on this machine, which loses its workers and then its scheduler."""

import os
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from cpsched import InputError, load_scenario, solve
from cpsched.execution import cluster as backend_module
from cpsched.execution.pool import Pool
from cpsched.execution.workers import Workers
from tests.cli.conftest import result_in, run  # noqa: F401
from tests.cli.test_resume import wait_for
from tests.execution.test_workers import Chores, do
from tests.samples import ROOT, write_town

distributed = pytest.importorskip("distributed")

# Run in each worker. They are on the user's disk only by the accident of this test.
FORBID = """
import sys
def forbid(event, arguments, folder={folder!r}):
    if event == "open" and str(arguments[0]).replace("\\\\", "/").startswith(folder):
        raise FileNotFoundError(arguments[0])
sys.addaudithook(forbid)
"""


class Cluster:
    """``dask scheduler`` and ``dask worker`` as processes, each in a folder of its own."""

    def __init__(self, folder):
        self.folder, self.processes = folder, {}
        self.file = folder / "address.json"

    def launch(self, kind, name, *arguments):
        (self.folder / name).mkdir()
        line = [sys.executable, "-m", f"distributed.cli.dask_{kind}", "--host", "127.0.0.1"]
        line += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        self.processes[name] = subprocess.Popen(
            [*line, "--scheduler-file", self.file, *arguments],
            cwd=self.folder / name,
            env=os.environ | {"PYTHONPATH": str(ROOT)},
            stderr=subprocess.DEVNULL,
        )

    def add_worker(self, name):
        self.launch("worker", name, "--nthreads", "1", "--no-nanny", "--local-directory", ".")

    def kill(self, name):
        process = self.processes.pop(name)
        process.kill()
        process.wait()

    @contextmanager
    def client(self):
        with distributed.Client(
            scheduler_file=str(self.file), timeout=120, set_as_default=False
        ) as client:
            client.wait_for_workers(len(self.processes) - 1, timeout=120)
            yield client

    def calls_made(self):
        with self.client() as client:
            return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    try:
        cluster.launch("scheduler", "scheduler", "--port", "0")
        cluster.add_worker("first")
        cluster.add_worker("second")
        wait_for(cluster.file.exists)
        with cluster.client() as client:
            cluster.address = client.scheduler.address
        yield cluster
    finally:
        for name in list(cluster.processes):
            cluster.kill(name)


def kill_in_mid_run(monkeypatch, cluster, name, after):
    """Kill the process ``name`` just when chunk number ``after`` has been sent."""
    send, sent = Pool.send, []

    def send_and_kill(pool, *arguments, **options):
        send(pool, *arguments, **options)
        sent.append(None)
        if len(sent) == after:
            cluster.kill(name)

    monkeypatch.setattr(Pool, "send", send_and_kill)


def outputs(folder):
    tables = [Path(folder, name).read_bytes() for name in ("crews.csv", "notify.csv")]
    return result_in(folder), tables


def test_a_machine_without_the_package_is_named(cluster, monkeypatch):
    def refusal():
        with pytest.raises(InputError) as error, backend_module.dask_backend(cluster.address):
            pass
        return str(error.value)

    monkeypatch.setattr(backend_module, "_PROBE", "stand_in:__name__")
    assert "not installed for the scheduler" in refusal()
    with cluster.client() as client:
        client.run_on_scheduler(exec, "import sys; sys.modules['stand_in'] = sys", {})
    assert refusal().count("tcp://127.0.0.1") == 2


def test_results_are_the_same_while_a_cluster_falls_apart(
    cluster,
    run,  # noqa: F811
    tmp_path,
    monkeypatch,
):
    write_town(tmp_path)
    with cluster.client() as client:
        client.run(exec, FORBID.format(folder=tmp_path.as_posix()), {})

    def compare(name, *command, kill=None, workers=()):
        run(*command, "--out", name, "--cache", f"{name}-cache", "--workers", 1)
        remotely = ("--out", f"{name}-dask", "--cache", f"{name}-dask-cache", *workers)
        with monkeypatch.context() as patch:
            if kill:
                kill_in_mid_run(patch, cluster, kill, after=3)
            printed = run(*command, *remotely, "--scheduler", cluster.address)
        assert kill not in cluster.processes
        assert outputs(f"{name}-dask") == outputs(name)
        return printed.err

    solving = ("solve", "town.toml", "--budget", 12)
    compare("solve", *solving, workers=("--workers", 1))
    assert cluster.calls_made() > 3

    with monkeypatch.context() as patch:
        patch.setattr(backend_module, "build_name", lambda: "0.2.0 (code of yesterday)")
        with pytest.raises(InputError, match=r"the same code.*not 0\.2\.0 \(code of yesterday"):
            solve(load_scenario("town.toml"), cache=False, scheduler=cluster.address)

    planning = ("plan", "town.inp", "--source", "A", "--crews", 2, "--depot", "R", "--budget", 30)
    assert "this machine" not in compare("plan", *planning, kill="first")
    replanning = ("replan", "solve", "--now", "1:05", "--failed", "valve:AB", "--budget", 12)
    assert "Using this machine" in compare("replan", *replanning, kill="second")
    assert "Using this machine" in compare("empty", *solving)


def test_work_goes_on_when_the_scheduler_dies(cluster, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("cpsched.execution.workers.Toolbox", Chores)
    town = load_scenario(write_town(tmp_path))
    cluster.add_worker("third")
    with cluster.client():
        kill_in_mid_run(monkeypatch, cluster, "scheduler", after=1)
    with (
        backend_module.dask_backend(cluster.address) as backend,
        closing(Workers(town, 1, backend=backend)) as workers,
    ):
        items, pids = zip(*do(workers, range(8)), strict=True)
    assert items == tuple(range(8))
    assert "scheduler" not in cluster.processes
    assert pids[-1] == os.getpid()
    assert "Using this machine" in caplog.text
