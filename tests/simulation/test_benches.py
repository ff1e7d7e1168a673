"""The scripts behind docs/benchmarks/simulation.md print their tables."""

import re
import subprocess
import sys

import pytest

from cpsched import load_scenario
from tests.samples import QUICK, ROOT, needs_shared
from tests.simulation.test_hydraulics import starve


def last_row(*arguments):
    printed = subprocess.check_output([sys.executable, *arguments], text=True, cwd=ROOT / "bench")
    return printed.strip().splitlines()[-1].strip("| ").split(" | ")


def test_accuracy():
    _, _, plans, exact, coarse, lost = last_row("transport_accuracy.py", "2", "Net1")
    worst = [float(cell.split()[-1].rstrip("%")) for cell in (exact, coarse)]
    assert plans == "2"
    assert worst[0] < 0.5 < worst[1]
    assert float(lost) < 1e-6


# The solver's clock must be in place before compiled code loads, so this needs its own process.
WITH_KNOWN_DELAYS = """
import sys, time
import simulation_speed as speed

def burn(seconds):
    until = time.process_time() + seconds
    while time.process_time() < until:
        pass

class SlowClock(speed.SolverClock):
    def __init__(self):
        super().__init__()
        solve = self._solve
        self._solve = lambda *arguments: burn(owed.pop() if owed else 0) or solve(*arguments)

class SlowEvaluator(speed.Evaluator):
    def impact(self, times):
        if self.scenario.settings.transport == "exact":
            burn(0.1)
            owed.append(0.3)
        return super().impact(times)

def run_wntr(scenario, plan, step_s, really=speed.wntr_seconds):
    assert really(scenario, plan, step_s) > 0
    return 1200 / step_s

owed = []
speed.SolverClock, speed.Evaluator, speed.wntr_seconds = SlowClock, SlowEvaluator, run_wntr
speed.main("1", sys.argv[1])
"""


def test_speed_puts_known_delays_in_the_right_columns():
    """Each simulation is slowed by 0.3 s inside EPANET's solver, and by 0.1 s outside it.

    WNTR runs, but is said to take 4 s at quality steps of 5 minutes, and longer at shorter ones.
    """
    name, ms, versus_wntr, equally_accurate, outside = last_row("-c", WITH_KNOWN_DELAYS, QUICK)
    assert name == "net3-03-tune, 97"
    assert 400 <= float(ms) < 480
    assert float(outside.rstrip("%")) == pytest.approx(25, abs=6)
    assert float(versus_wntr.rstrip("x")) == pytest.approx(4000 / float(ms), abs=0.1)
    ratio, step_s = re.fullmatch(r"([\d.]+)x at (\d+) s", equally_accurate).groups()
    assert float(ratio) == pytest.approx(1000 * 1200 / int(step_s) / float(ms), rel=0.01)


@pytest.mark.skipif(sys.platform == "win32", reason="the script reads Unix's resource usage")
def test_memory(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "bench")
    from simulation_memory import peak_mb

    assert 50 < peak_mb(ROOT, QUICK) < 1000


@needs_shared
@pytest.mark.parametrize("path", sorted((ROOT / "bench").glob("*.toml")), ids=lambda p: p.name)
def test_the_scenarios_of_the_benchmarks_load(path):
    assert load_scenario(path).devices


def test_convergence_counts_the_runs_that_fail(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "bench")
    import convergence

    assert convergence.row("Net1", 0, 0.1)[:4] == ["Net1, 11", "10", "0", "0"]
    starve(monkeypatch, {()})
    assert convergence.row("Net1", 0, 0.1)[2] == "1"
