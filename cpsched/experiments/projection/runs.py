"""Time every contender on one instance, side by side, and check them against each other."""

import math
import time
from dataclasses import replace
from typing import NamedTuple

from cpsched.experiments.projection.instances import Instance
from cpsched.feasibility.engine import decide, solver_of
from cpsched.feasibility.graph import RoutingGraph
from cpsched.feasibility.partition import Partition, RouteChoice
from cpsched.feasibility.problem import Answer

_UNLIMITED = 1e6  # an effort at which only the clock stops a solver


class Contender(NamedTuple):
    """One way to answer a request.

    Attributes:
        name: Its heading in the tables.
        engine: One of ``ENGINES``.
        presolve: Whether the presolve runs first.
    """

    name: str
    engine: str
    presolve: bool


CONTENDERS = CPSAT, MILP, CPSAT_ALONE, MILP_ALONE = (
    Contender("CP-SAT", "cpsat", True),
    Contender("MILP", "milp", True),
    Contender("CP-SAT alone", "cpsat", False),
    Contender("MILP alone", "milp", False),
)


class Run(NamedTuple):
    """How one contender did on one request.

    Attributes:
        seconds: By the clock, with the presolve and model building.
        cost: Of its schedule; infinite if it found none.
        bound: It proved that no schedule costs less.
        proved: Whether it proved its answer optimal, or the request infeasible.
        had_choice: Whether the solver was handed more than the routes of its start.
        beat_start: Whether the solver improved on that start.
    """

    seconds: float
    cost: float
    bound: int
    proved: bool
    had_choice: bool
    beat_start: bool


Runs = dict[Contender, Run]


class _Watched:
    """A solver under a time limit, and a note of what it added to the presolve."""

    def __init__(self, engine: str, limit_s: float) -> None:
        self.solver, self.limit_s = solver_of(engine), limit_s
        self.had_choice = self.beat_start = False

    def connect(self, graph: RoutingGraph, limit_s: float = math.inf) -> Answer:
        answer, start = self.solver.connect(graph, self.limit_s), graph.start
        self.had_choice |= not start or len(graph.arcs) > sum(map(len, start.days))
        if answer.plan:
            self.beat_start |= not start or graph.cost(answer.plan) < graph.cost(start)
        return answer

    def choose(self, partition: Partition, limit_s: float = math.inf) -> RouteChoice:
        choice, costs = self.solver.choose(partition, self.limit_s), partition.costs
        start = sum(costs[: partition.crews]) if partition.has_start else math.inf
        self.had_choice |= not partition.has_start or len(costs) > partition.crews
        self.beat_start |= (
            choice.chosen is not None and sum(costs[i] for i in choice.chosen) < start
        )
        return choice


def run_contenders(instance: Instance, limit_s: float) -> Runs:
    """Give ``instance`` to each contender, with ``limit_s`` seconds for each call to a solver."""
    return {contender: _run(contender, instance, limit_s) for contender in CONTENDERS}


def _run(contender: Contender, instance: Instance, limit_s: float) -> Run:
    request, solver = instance.request, _Watched(contender.engine, limit_s)
    if not contender.presolve:
        request = replace(request, effort=_UNLIMITED)
    began = time.perf_counter()
    plan, proved, bound = decide(instance.fleet, request, solver, contender.presolve)
    seconds = time.perf_counter() - began
    cost = request.cost(request.times_in(plan)) if plan else math.inf
    return Run(seconds, cost, bound, proved, solver.had_choice, solver.beat_start)


def agree(runs: Runs) -> bool:
    """Tell whether none of ``runs`` found a schedule below what another proved to be the least."""
    least = min(run.cost for run in runs.values())
    return all(run.cost == least if run.proved else run.bound <= least for run in runs.values())


def confirmed(runs: Runs) -> bool:
    """Tell whether one of ``runs`` proved CP-SAT's answer optimal without the presolve."""
    alone = (run for contender, run in runs.items() if not contender.presolve)
    return any(run.proved and run.cost == runs[CPSAT].cost for run in alone)
