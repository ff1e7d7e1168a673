"""Answer a request: the presolve finds a start and shrinks the model, and the solver decides.

A request under the paper's rules is first tried on routes: the presolve lists all that could beat
its start, and the solver picks among them. That mostly ends in a proof. Any other request, and one
left unproved, goes to the model on arcs, with a start from local search and without the minutes and
arcs that cannot match that start.
"""

import importlib
import math
from collections.abc import Iterable
from typing import Protocol, cast

from cpsched.feasibility.graph import RoutingGraph, graph_of
from cpsched.feasibility.partition import Partition, RouteChoice, assemble, partition_of
from cpsched.feasibility.presolve.narrowing import along, lower_bound, narrow, thin
from cpsched.feasibility.presolve.start import find_start
from cpsched.feasibility.problem import Answer, Request
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import NEVER, Plan


class Solver(Protocol):
    """What ``cpsat`` and ``milp`` both offer.

    Effort limits the work. Only a benchmark sets ``limit_s``, in seconds, which is not repeatable.
    """

    def connect(self, graph: RoutingGraph, limit_s: float = math.inf) -> Answer:
        """Solve the model on arcs."""

    def choose(self, partition: Partition, limit_s: float = math.inf) -> RouteChoice:
        """Solve the model on routes."""


def project(fleet: Fleet, request: Request, engine: str = "cpsat", presolve: bool = True) -> Answer:
    """Return the best plan found for ``request``.

    Args:
        fleet: The crews and their rules.
        request: The wanted times.
        engine: One of ``ENGINES``.
        presolve: Without it the solver gets the whole model, and no start.
    """
    return decide(fleet, request, solver_of(engine), presolve)


def solver_of(engine: str) -> Solver:
    """Import the solver that ``engine`` names. Each is slow to load, and a run needs only one."""
    return cast(Solver, importlib.import_module(f"cpsched.feasibility.{engine}"))


def decide(fleet: Fleet, request: Request, solver: Solver, presolve: bool) -> Answer:
    """Do as ``project`` does, with a ``solver`` of the caller's own."""
    _check(fleet, request)
    known = None
    if presolve and _is_plain(fleet, request):
        known = _by_routes(fleet, request, solver)
        if known.proved and not (fleet.waiting and known.plan):
            return known
    graph = graph_of(fleet, request)
    if graph is None:
        return Answer(None, proved=True)
    if not presolve:
        return _solve(graph, solver, request.hint, 0)
    floor = lower_bound(graph)
    bound = max(floor.bound, known.bound if known else 0)
    start = known.plan if known else None
    if fleet.deadlines or fleet.remote:
        # Only this needs SciPy, which is slow to load.
        from cpsched.feasibility.presolve.completion import find_whole_start

        start = find_whole_start(graph, bound)
    elif not (known and known.proved):
        start = graph.best_of([start, find_start(graph, bound), request.hint])
    if start is None:
        return _solve(graph, solver, None, bound)
    graph = narrow(graph, floor, start)
    graph = along(graph, start) if _has_best_routes(graph, start, bound) else thin(graph, start)
    return _solve(graph, solver, start, bound)


def _check(fleet: Fleet, request: Request) -> None:
    if fleet.deadlines and request.other is not None:
        raise ValueError("A crossover has no endings, so its fleet must have no deadlines.")
    if request.ends and len(request.ends) != fleet.devices:
        raise ValueError(f"ends: expected {fleet.devices} times, not {len(request.ends)}.")


def _has_best_routes(graph: RoutingGraph, start: Plan, bound: int) -> bool:
    """Tell whether no other routes on the narrowed ``graph`` are worth a solver's search."""
    if graph.cost(start) > bound:
        return False
    if graph.fleet.deadlines is None:
        return True
    # The start has the least driving for its own times, which here are the only ones left.
    return all(stop.required and stop.earliest == stop.latest for stop in graph.stops.values())


def _is_plain(fleet: Fleet, request: Request) -> bool:
    """Tell whether routes can be listed: under the paper's rules, with a time for every device."""
    times = (*request.target, *(request.other or ()), *(time for _, time in request.fixed))
    waiting_crossover = fleet.waiting and request.other is not None
    if waiting_crossover or NEVER in times:
        return False
    return fleet.is_plain and fleet.crews <= fleet.devices


def _by_routes(fleet: Fleet, request: Request, solver: Solver) -> Answer:
    from cpsched.feasibility.presolve.shortlist import shortlist  # only this needs numba

    routes = shortlist(fleet, request)
    choice = RouteChoice(None, finished=True)
    if routes.candidates:
        choice = solver.choose(partition_of(fleet, request, routes))
    found = None if choice.chosen is None else assemble(routes.candidates[i] for i in choice.chosen)
    best = _cheapest(request, [found, routes.incumbent])
    cost = request.cost(request.times_in(best)) if best else math.inf
    bound = min(cost, routes.covers) if choice.finished else routes.bound
    return Answer(best, bound >= cost, 0 if math.isinf(bound) else int(bound))


def _solve(graph: RoutingGraph, solver: Solver, start: Plan | None, bound: int) -> Answer:
    found = solver.connect(graph)
    best = graph.best_of([found.plan, start])
    if best is None:
        return Answer(None, found.proved and found.plan is None)
    cost = graph.cost(best)
    bound = min(max(bound, found.bound if graph.complete else 0), cost)
    return Answer(best, bound == cost, bound)


def _cheapest(request: Request, plans: Iterable[Plan | None]) -> Plan | None:
    """Pick the first of the cheapest. A solver that runs out of effort may not match its start."""
    return min(filter(None, plans), key=lambda s: request.cost(request.times_in(s)), default=None)
