import json
import os
import signal
import subprocess
import sys
import time
from contextlib import closing

import psutil
import pytest

from cpsched import load_plan, solve
from cpsched.simulation.cache import SIMULATION, Cache
from tests.samples import QUICK, command, cpsched

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def stored(folder):
    with closing(Cache(folder)) as cache:
        return cache.count(SIMULATION)


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def start(tmp_path, *options):
    arguments = command(
        "solve", QUICK, "--workers", 2, "--cache", tmp_path / "cache", "--json", *options
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    # A shell's background job ignores Ctrl-C, and its children would inherit that.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return subprocess.Popen(arguments, start_new_session=True, **pipes)
    finally:
        signal.signal(signal.SIGINT, before)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("method", ["auto", "prh"])
def test_a_killed_solve_resumes_to_the_uninterrupted_result(tmp_path, quick, method):
    with start(
        tmp_path, "--method", method, "--budget", 330, "--seed", 5, "--out", tmp_path / "out"
    ) as run:
        wait_for(lambda: stored(tmp_path / "cache") > 40)
        workers = psutil.Process(run.pid).children(recursive=True)
        run.kill()
        wait_for(lambda: all(map(is_gone, workers)), 20)
    assert len(workers) >= 2
    assert not (tmp_path / "out" / "result.json").exists()
    kept = stored(tmp_path / "cache") - 1  # no response is outside the budget

    resumed = json.loads(cpsched("resume", tmp_path / "out", "--json").stdout)

    whole = solve(quick, method, 330, 5, workers=1, cache=False)
    assert load_plan(tmp_path / "out" / "result.json", quick) == whole.schedule
    assert (resumed["volume_litres"], resumed["simulations"]) == (
        whole.volume_litres,
        whole.simulations,
    )
    assert [tuple(point) for point in resumed["improvements"]] == list(whole.improvements)
    assert resumed["epanet_runs"] == whole.epanet_runs - kept


@posix_only
def test_ctrl_c_saves_the_best_plan_so_far(tmp_path, quick):
    with start(tmp_path, "--method", "prh", "--out", tmp_path / "out") as run:
        wait_for(lambda: stored(tmp_path / "cache") > 40)
        os.killpg(run.pid, signal.SIGINT)  # a terminal signals the workers too
        printed, errors = run.communicate(timeout=60)
    assert run.returncode == 130
    assert "Traceback" not in errors
    assert "cpsched resume" in errors
    assert "cpsched report" in errors
    assert json.loads(printed) == json.loads((tmp_path / "out" / "result.json").read_text())
    assert json.loads(printed)["stopped"] == "interrupted"
    assert (tmp_path / "out" / "crews.csv").exists()


def test_two_runs_share_one_cache_at_once(tmp_path, quick):
    runs = [start(tmp_path, "--method", "ga", "--budget", 150) for _ in range(2)]
    expected = solve(quick, "ga", 150, workers=1, cache=False).volume_litres
    for run in runs:
        printed, errors = run.communicate(timeout=180)
        assert json.loads(printed)["volume_litres"] == expected
        assert "cache" not in errors
