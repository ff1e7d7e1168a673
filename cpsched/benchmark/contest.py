"""Time every contender on one instance, side by side, and check that they agree."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

from cpsched.benchmark.instances import Instance
from cpsched.benchmark.textbook import project_by_circuit
from cpsched.feasibility import cpsat, milp
from cpsched.feasibility.engine import decide
from cpsched.feasibility.partition import Choice, Partition
from cpsched.feasibility.problem import Answer
from cpsched.feasibility.presolve.shortlist import shortlist
from cpsched.schedule import is_feasible

ENGINE, TEXTBOOK, MILP, OTHER_MILP = "engine", "textbook", "MILP (HiGHS)", "MILP (SCIP)"


class Run(NamedTuple):
    seconds: float
    solver_seconds: float
    """Without the pruning, which the engine and the MILP share."""
    cost: float
    bound: int
    proved: bool
    timed_out: bool = False
    beat_start: bool = False
    """Whether the solver improved on the schedule that pruning started it from."""


def contest(instance: Instance, limit_s: float) -> dict[str, Run]:
    runs = {
        ENGINE: _pruned(instance, cpsat.choose),
        MILP: _pruned(instance, milp.choose),
        OTHER_MILP: _pruned(instance, milp.choose_by_scip),
    }
    began = time.perf_counter()
    answer = project_by_circuit(instance.fleet, instance.request, limit_s)
    seconds = time.perf_counter() - began
    runs[TEXTBOOK] = Run(
        seconds, seconds, _cost(instance, answer), answer.bound, answer.proved, not answer.proved
    )
    return runs


def agree(runs: dict[str, Run]) -> bool:
    """Tell whether no contender found a schedule below what another proved to be the least."""
    least = min(run.cost for run in runs.values())
    return all(run.cost == least if run.proved else run.bound <= least for run in runs.values())


def _pruned(instance: Instance, choose: Callable[[Partition], Choice]) -> Run:
    fleet, request = instance.fleet, instance.request
    began = time.perf_counter()
    routes = shortlist(fleet, request)
    pruned = time.perf_counter()
    answer = decide(fleet, request, routes, choose)
    ended, cost = time.perf_counter(), _cost(instance, answer)
    start = request.cost(routes.incumbent.times) if routes.incumbent else math.inf
    return Run(
        ended - began, ended - pruned, cost, answer.bound, answer.proved, beat_start=cost < start
    )


def _cost(instance: Instance, answer: Answer) -> float:
    if answer.schedule is None:
        return math.inf
    fleet, times = instance.fleet, answer.schedule.times
    if not (
        is_feasible(fleet.travel, fleet.crews, answer.schedule) and instance.request.allows(times)
    ):
        raise RuntimeError(f"infeasible answer to {instance}")
    return instance.request.cost(times)
