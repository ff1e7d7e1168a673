"""Measure whole solves: overhead, two workers, replay and memory.

Usage: python bench/scale.py [FRACTION [PART...]]

FRACTION scales every budget. The parts are overhead, workers and memory.
"""

import contextlib
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import psutil

from cpsched import load_scenario
from cpsched.markdown import table
from cpsched.run.oracle import CachedOracle
from cpsched.search.budget import Ledger
from cpsched.search.methods import search
from cpsched.simulation.evaluator import Evaluator
from scenarios import EXAMPLES, LARGEST

NET3, KY4, _ = EXAMPLES
Rows = Iterator[tuple[str, str, str]]


class Run(NamedTuple):
    seconds: float
    peak_mb: float
    """Of the largest process."""
    result: dict


def solve(path: Path, method: str, budget: int, workers: int, cache: str | None = None) -> Run:
    """Run the command line, start-up included. By default the cache is empty."""
    with tempfile.TemporaryDirectory() as empty, tempfile.TemporaryFile() as output:
        options = {"method": method, "budget": budget, "workers": workers, "cache": cache or empty}
        command = [sys.executable, "-m", "cpsched", "solve", path, "--json"]
        command += [f"--{name}={value}" for name, value in options.items()]
        began, peak = time.perf_counter(), 0
        process = psutil.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, *(member.memory_info().rss for member in family))
                process.wait(0.1)
        seconds = time.perf_counter() - began
        output.seek(0)
        return Run(seconds, peak / 1e6, json.load(output))


def require_same(*runs: Run) -> None:
    answers = {json.dumps([run.result["times"], run.result["volume_litres"]]) for run in runs}
    if len(answers) > 1:
        sys.exit(f"The answers differ: {answers}")


def overhead(fraction: float) -> Rows:
    """Set a solve against the bare simulation of each distinct schedule that it asks for."""
    budget, scenario, asked = round(5500 * fraction), load_scenario(NET3), set()

    class Recorder(CachedOracle):
        def costs(self, times):
            asked.update(times)
            return super().costs(times)

    with tempfile.TemporaryDirectory() as cache:
        run = solve(NET3, "prh", budget, 1, cache)
        with Recorder(scenario, Path(cache)) as oracle:
            search(Ledger(oracle, oracle.fleet), "prh", budget=budget, seed=0)
    with Evaluator(scenario) as evaluator:
        evaluator.impact(None)
        began = time.perf_counter()
        least = min(evaluator.impact(times).volume_litres for times in asked)
        seconds = time.perf_counter() - began
    if least != run.result["volume_litres"]:
        sys.exit(f"The solve found {run.result['volume_litres']}, its simulations {least}")
    yield ratio(f"Net3, prh at {budget:,}: solve / its simulations alone", run.seconds, seconds)


def workers(fraction: float) -> Rows:
    for method, budget in (("auto", round(500 * fraction)), ("prh", round(1100 * fraction))):
        with tempfile.TemporaryDirectory() as cache:
            one, two = solve(KY4, method, budget, 1), solve(KY4, method, budget, 2, cache)
            replay = solve(KY4, method, budget, 2, cache)
        require_same(one, two, replay)
        yield ratio(f"ky4, {method} at {budget:,}: one worker / two", one.seconds, two.seconds)
        yield ratio(
            f"ky4, {method} at {budget:,}: two workers / replay", two.seconds, replay.seconds
        )


def memory(fraction: float) -> Rows:
    few, many = round(500 * fraction), round(5000 * fraction)
    for method in ("auto", "ga"):
        peaks = [solve(NET3, method, budget, 1).peak_mb for budget in (many, few)]
        yield ratio(f"Net3, {method}: peak memory at {many:,} / at {few:,}", *peaks, "MB")
    for path in LARGEST if fraction == 1 else ():
        peak = solve(path, "auto", 32, 2).peak_mb
        yield "12,527 nodes, two workers: peak memory of the largest process", f"{peak:.0f} MB", ""


def ratio(what: str, above: float, below: float, unit: str = "s") -> tuple[str, str, str]:
    return what, f"{above:.1f} {unit} / {below:.1f} {unit}", f"{above / below:.2f}x"


def main(fraction: str = "1", *names: str) -> None:
    solve(NET3, "prh", 44, 1)  # the first use compiles
    parts = [part for part in (overhead, workers, memory) if part.__name__ in names or not names]
    rows = [row for part in parts for row in part(float(fraction))]
    print(table(["What", "Measured", "Ratio"], rows))


if __name__ == "__main__":
    main(*sys.argv[1:])
