"""Real worker processes, which are killed or crash."""

import itertools
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent import futures
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import loky
import psutil
import pytest

from cpsched import InputError, load_scenario
from cpsched.execution.cluster import dask_backend
from cpsched.execution.processes import LOCAL, LocalProcess, each_in_a_worker, finished_calls
from cpsched.execution.toolbox import Toolbox
from cpsched.execution.workers import Pacing, Workers
from cpsched.problem.plan import OPERATE, Visit
from cpsched.search.oracle import Simulation
from tests.cli.test_resume import is_gone, wait_for
from tests.samples import write_town

EAGER = Pacing(worth_sharing_s=0)


class Chores(Toolbox):
    """Tasks that need no simulator, so that a worker is quick to start."""

    def evaluator(self, settings):
        return self

    def impact_of(self, response):
        return None

    def chore(self, item):
        if item == "crash":
            os._exit(1)
        if isinstance(item, Path) and not item.exists():
            item.touch()
            os._exit(1)
        if item == "refuse":
            raise InputError("refused")
        return item, os.getpid()

    def whose(self, item):
        return item, self.scenario.path.parent.name, id(self), threading.get_ident()


@pytest.fixture
def town(tmp_path, monkeypatch):
    monkeypatch.setattr("cpsched.execution.workers.Toolbox", Chores)
    return load_scenario(write_town(tmp_path))


def do(workers, items, task="chore"):
    return [result for chunk in workers.run(task, items) for result in chunk]


def wait_until_shared(workers):
    """Return the ID of a worker process."""
    deadline = time.monotonic() + 120
    while (pid := do(workers, [0, 1])[0][1]) == os.getpid():
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return pid


def test_little_work_starts_no_process(town):
    backend = LOCAL._replace(new_executor=pytest.fail)
    with closing(Workers(town, 8, pacing=Pacing(worth_sharing_s=60), backend=backend)) as workers:
        assert do(workers, range(20)) == [(item, os.getpid()) for item in range(20)]


def test_deaths_lose_nothing_but_the_item_that_causes_them(town, tmp_path, caplog):
    with closing(Workers(town, 2, pacing=EAGER)) as workers:
        psutil.Process(wait_until_shared(workers)).kill()
        items = [*range(20), tmp_path / "kills once", *range(20), "crash", *range(20)]
        results = do(workers, items)
        assert [result and result[0] for result in results] == [
            None if item == "crash" else item for item in items
        ]
        first, second = workers.run("chore", range(99)), workers.run("chore", range(99, 200))
        mixed = [*next(first), *next(second), *itertools.chain(*first, *second)]
        assert sorted(item for item, _ in mixed) == list(range(200))
        with pytest.raises(InputError, match="refused"):
            do(workers, ["refuse"])
    assert caplog.text.count("A worker process died") == 1


def test_after_a_crash_even_one_worker_is_a_process_of_its_own(town, tmp_path):
    with closing(Workers(town, 1, tmp_path)) as workers:
        assert do(workers, [1]) == [(1, os.getpid())]
        (mark,) = tmp_path.glob(".running*")
    assert not mark.exists()
    mark.with_suffix(".999999999").touch()  # as a process that crashed leaves it
    with closing(Workers(town, 1, tmp_path)) as workers:
        assert do(workers, [1])[0][1] != os.getpid()
    assert not list(tmp_path.glob(".running*"))


def test_work_goes_on_where_no_process_can_be_started(town, caplog):
    def refuse(*_):
        raise OSError("too many processes")

    backend = LOCAL._replace(new_executor=refuse)
    with closing(Workers(town, 4, pacing=EAGER, backend=backend)) as workers:
        assert [item for item, _ in do(workers, range(9))] == list(range(9))
    assert caplog.text.count("cannot be started") == 1


def test_one_death_in_a_shared_pool_of_lokys_would_lose_every_call():
    with loky.ProcessPoolExecutor(2) as shared:
        calls = [shared.submit(time.sleep, 600), shared.submit(os._exit, 1)]
        assert all(isinstance(call.exception(60), futures.BrokenExecutor) for call in calls)


def test_a_job_is_given_up_once_two_workers_have_died_of_it(tmp_path):
    log = tmp_path / "attempts"
    fatal = f"open({str(log)!r}, 'ab', 0).write(b'x'), __import__('os')._exit(1)"
    calls = dict(finished_calls(eval, ["1 + 1", fatal, "3"], 2))
    assert (calls["1 + 1"].result(), calls["3"].result()) == (2, 3)
    assert isinstance(calls[fatal].exception(), futures.BrokenExecutor)
    assert log.read_text() == "xx"


def test_every_wait_ends_soon_so_that_windows_can_notice_ctrl_c(monkeypatch):
    timeouts, wait = [], futures.wait

    def watched(objects, timeout, until):
        timeouts.append(timeout)
        return wait(objects, timeout, until)

    monkeypatch.setattr(futures, "wait", watched)
    assert list(each_in_a_worker(time.sleep, [0.5], 1)) == [(0.5, None)]
    assert len(timeouts) > 2
    assert max(timeouts) <= 0.5


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_worker_leaves_ctrl_c_to_its_parent_even_while_it_loads():
    before = set(psutil.Process().children())
    with LocalProcess() as executor:
        started = set(psutil.Process().children()) - before
        for process in started:
            process.send_signal(signal.SIGINT)
        assert executor.submit(os.getpid).result(60) in {process.pid for process in started}


def test_closing_early_stops_a_busy_worker():
    calls = each_in_a_worker(
        lambda seconds: time.sleep(seconds) or [os.getpid()], [0, 0, 600, 600], 2
    )
    pids = {*next(calls)[1], *next(calls)[1]}
    calls.close()
    assert not any(map(psutil.pid_exists, pids))


def test_a_script_needs_no_main_guard_and_its_worker_ends_when_it_is_killed(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import os, time\n"
        "from cpsched.execution.processes import LocalProcess\n"
        "executor = LocalProcess()\n"
        "print(executor.submit(os.getpid).result(), flush=True)\n"
        "executor.submit(time.sleep, 600).result()\n"
    )
    with subprocess.Popen([sys.executable, script], stdout=subprocess.PIPE) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
        wait_for(lambda: is_gone(worker), 20)


@pytest.mark.parametrize("command", [["-m", "cpsched"], ["-P", "-m", "cpsched"]], ids=" ".join)
def test_no_process_imports_from_the_working_folder(tmp_path, command):
    """With ``-P`` the parent starts as the installed ``cpsched`` does."""
    for name in ("random", "signal", "loky", "numpy"):
        (tmp_path / f"{name}.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    # The mark of a crash has all the work done in workers, however little there is.
    path = write_town(tmp_path)
    (tmp_path / "cache").mkdir()
    mark = f".running-{load_scenario(path).network.digest[:16]}.999999999"
    (tmp_path / "cache" / mark).touch()
    options = ["--workers", "2", "--budget", "5", "--method", "random", "--cache", "cache"]
    done = subprocess.run(
        [sys.executable, *command, "solve", path, *options, "--json"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=False,
    )
    assert not (tmp_path / "ran").exists()
    assert done.returncode == 0, done.stderr
    assert "orker" not in done.stderr
    assert not (tmp_path / "cache" / mark).exists()


def test_each_thread_of_a_cluster_builds_one_toolbox_for_each_scenario(town, tmp_path):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=3,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    )
    with cluster, dask_backend(cluster.scheduler_address) as backend:
        for name in ("first", "second"):
            scenario = replace(town, path=tmp_path / name / "town.toml")
            pacing = Pacing(longest_chunk_s=1e-9, worth_sharing_s=0)
            with closing(Workers(scenario, 2, pacing=pacing, backend=backend)) as workers:
                wait_for(lambda: do(workers, [0, 1], "whose")[0][3] != threading.get_ident())
                items, names, toolboxes, threads = zip(
                    *do(workers, range(20), "whose"), strict=True
                )
            assert (items, set(names)) == (tuple(range(20)), {name})
            pairs = set(zip(toolboxes, threads, strict=True))
            assert len(pairs) == len(set(toolboxes)) == len(set(threads))


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows waits for at most 63 handles")
def test_more_workers_than_windows_can_wait_for():
    pids = {pid for _, pid in each_in_a_worker(eval, ["__import__('os').getpid()"] * 65, 65)}
    assert len(pids) == 65


def test_workers_that_use_epanets_transport_do_not_share_its_file(tmp_path):
    town = load_scenario(write_town(tmp_path, {'"3:00"': '"3:00"\ntransport = "epanet"'}))
    plans = [Simulation((Visit(0, OPERATE, minute),)) for minute in range(1, 100)]

    def volumes(workers):
        return [impact.volume_litres for impact in do(workers, plans, "simulate")]

    with closing(Workers(town, 1)) as workers:
        alone = volumes(workers)
    assert len(set(alone)) == len(plans)
    with closing(Workers(town, 2, pacing=EAGER)) as workers:
        deadline = time.monotonic() + 300
        while len(workers._pool._idle) < 2:
            assert volumes(workers) == alone
            assert time.monotonic() < deadline
            time.sleep(0.5)
        assert volumes(workers) == alone
