"""Real worker processes, which are killed or crash."""

import itertools
import multiprocessing.connection
import os
import signal
import sys
import time
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from cpsched import InputError, load_scenario
from cpsched.execution import pool, processes
from cpsched.execution.processes import Died, each_in_a_worker
from cpsched.execution.toolbox import Toolbox
from cpsched.execution.workers import Pacing, Workers
from tests.samples import write_town

EAGER = Pacing(worth_sharing_s=0)


class Chores(Toolbox):
    """Tasks that need no simulator, so that a worker is quick to start."""

    def simulate(self, job):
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


def set_up(scenario, warm_up):
    pool._toolbox = Chores(scenario)


@pytest.fixture
def town(tmp_path, monkeypatch):
    monkeypatch.setattr("cpsched.execution.workers.Toolbox", Chores)
    monkeypatch.setattr(pool, "_set_up", set_up)
    return load_scenario(write_town(tmp_path))


def do(workers, items):
    return [result for chunk in workers.run("chore", items) for result in chunk]


def wait_until_shared(workers):
    """Return the ID of a worker process."""
    deadline = time.monotonic() + 120
    while (pid := do(workers, [0, 1])[0][1]) == os.getpid():
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return pid


def test_little_work_starts_no_process(town, monkeypatch):
    monkeypatch.setattr(pool, "Worker", pytest.fail)
    with closing(Workers(town, 8, pacing=Pacing(worth_sharing_s=60))) as workers:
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


def test_work_goes_on_where_no_process_can_be_started(town, monkeypatch, caplog):
    def refuse(*_):
        raise OSError("too many processes")

    monkeypatch.setattr(pool, "Worker", refuse)
    with closing(Workers(town, 4, pacing=EAGER)) as workers:
        assert [item for item, _ in do(workers, range(9))] == list(range(9))
    assert caplog.text.count("cannot be started") == 1


def test_a_job_is_given_up_once_two_workers_have_died_of_it():
    results = dict(each_in_a_worker(eval, ["1 + 1", "__import__('os')._exit(1)", "3"], 2))
    assert [isinstance(results[job], Died) or results[job] for job in sorted(results)] == [
        2,
        3,
        True,
    ]


def test_every_wait_ends_soon_so_that_windows_can_notice_ctrl_c(monkeypatch):
    timeouts, wait = [], multiprocessing.connection.wait

    def watched(objects, timeout=None):
        timeouts.append(timeout)
        return wait(objects, timeout)

    monkeypatch.setattr(multiprocessing.connection, "wait", watched)
    assert list(each_in_a_worker(time.sleep, [0.5], 1)) == [(0.5, None)]
    assert len(timeouts) > 2
    assert max(timeouts) <= 0.5


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_worker_leaves_ctrl_c_to_its_parent_even_while_it_loads():
    worker = processes.Worker(abs, -1)
    os.kill(worker._process.pid, signal.SIGINT)
    assert worker.result() == 1
    worker.stop()
