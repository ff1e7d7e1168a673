"""One timed run of one search, and the file that keeps such runs."""

import csv
import functools
import math
import time
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ablations import ABLATIONS
from cpsched import Scenario, load_scenario
from cpsched.proposal.devices import choose_devices, every_device
from cpsched.run.oracle import CachedOracle
from cpsched.scenario.model import Hydrant, stepped
from cpsched.search.budget import Budget, Ledger
from cpsched.simulation.evaluator import Evaluator
from cpsched.writing import csv_text, write_atomically
from rivals import RIVALS, enumeration, own
from scenarios import equipped, suite

SEARCHES = RIVALS | ABLATIONS | {"soonest": own("soonest"), "enumeration": enumeration}
FEW, MANY = "/7", "/30"  # end the names of scenarios with so many devices
LONG = 11  # `auto` goes on to so many times the budget that it is meant for


class Job(NamedTuple):
    scenario: str
    method: str
    seed: int
    budget: int


class Run(NamedTuple):
    spent: int
    seconds: float
    """Of processor time: the wall time of one worker on an idle machine, with no cache."""
    fine_litres: float
    """Only for `auto`: at 1-minute steps, of the best plan after one part in ``LONG``."""
    curve: list[tuple[int, float, float]]
    """Simulations, seconds and litres at each new best."""

    def after(self, spent: float = math.inf, seconds: float = math.inf) -> float:
        """The first plan counts as known from the start."""
        reached = [litres for n, s, litres in self.curve if n <= spent and s <= seconds]
        return min([self.curve[0][2], *reached])


@functools.cache
def scenario_named(name: str) -> Scenario:
    scenario = load_scenario(*suite(name.partition("/")[0]))
    if name.endswith(FEW):
        return equipped(scenario, scenario.devices[:4] + scenario.devices[7:10], 3)
    if name.endswith(MANY):
        # So many valves can cut customers off, which only pressure-driven demand shows.
        scenario = replace(scenario, settings=replace(scenario.settings, demand_model="pressure"))
        choices = choose_devices(scenario, every_device(scenario.network), 16, 14, tries=12)
        devices = sorted((c.device for c in choices), key=lambda d: isinstance(d, Hydrant))
        return equipped(scenario, devices, 5)
    return scenario


def fine_litres(name: str, times: tuple[int, ...]) -> float:
    with Evaluator(stepped(scenario_named(name), 60)) as evaluator:
        return evaluator.impact(times).volume_litres


@functools.cache
def _warm_up(method: str) -> None:
    """Load a method's libraries outside any timing."""
    with CachedOracle(scenario_named("net3-03-tune"), None) as oracle:
        ledger = Ledger(oracle, oracle.fleet)
        SEARCHES["soonest" if method == "enumeration" else method](Budget(ledger, 30), 0)


def run(job: Job) -> Run:
    _warm_up(job.method)
    curve, plans = [], []

    def observe(ledger: Ledger) -> None:
        if len(ledger.improvements) > len(curve):
            seconds = time.process_time() - began
            curve.append((ledger.spent, round(seconds, 2), round(ledger.best.cost, 2)))
            if ledger.spent <= job.budget / LONG or not plans:
                plans.append(ledger.best.schedule.times)

    with CachedOracle(scenario_named(job.scenario), None) as oracle:
        ledger, began = Ledger(oracle, oracle.fleet, observe), time.process_time()
        SEARCHES[job.method](Budget(ledger, job.budget), job.seed)
    seconds = round(time.process_time() - began, 2)
    wanted = job.method == "auto" and not job.scenario.endswith((FEW, MANY))
    fine = fine_litres(job.scenario, plans[-1]) if wanted else math.nan
    return Run(ledger.spent, seconds, round(fine, 2), curve)


def read_runs(path: Path) -> dict[Job, Run]:
    lines = list(csv.reader(path.read_text("utf-8").splitlines()))[1:] if path.exists() else []
    return {
        Job(name, method, int(seed), int(budget)): Run(
            int(spent),
            float(seconds),
            float(fine),
            [(int(n), float(s), float(v)) for n, s, v in (p.split(":") for p in curve.split())],
        )
        for name, method, seed, budget, spent, seconds, fine, curve in lines
    }


def write_runs(path: Path, runs: dict[Job, Run]) -> None:
    rows = [
        [*job, *run[:-1], " ".join(":".join(map(str, point)) for point in run.curve)]
        for job, run in sorted(runs.items())
    ]
    write_atomically(path, csv_text([Job._fields + Run._fields, *rows]))
