"""Answer a request: prune to a shortlist of routes, then let the solver choose."""

import importlib
import math
from collections.abc import Callable

from cpsched.feasibility.partition import Choice, Partition, partition_of
from cpsched.feasibility.problem import Answer, Request
from cpsched.feasibility.shortlist import Candidate, Shortlist, shortlist
from cpsched.fleet import Fleet
from cpsched.schedule import Schedule


def project(fleet: Fleet, request: Request, engine: str = "cpsat") -> Answer:
    return decide(fleet, request, shortlist(fleet, request), solver_of(engine))


def solver_of(engine: str) -> Callable[[Partition], Choice]:
    return importlib.import_module(f"cpsched.feasibility.{engine}").choose


def decide(
    fleet: Fleet, request: Request, routes: Shortlist, choose: Callable[[Partition], Choice]
) -> Answer:
    choice = Choice(None, finished=True)
    if routes.candidates:
        choice = choose(partition_of(fleet, request, routes))
    found = (
        [] if choice.chosen is None else [_assemble([routes.candidates[i] for i in choice.chosen])]
    )
    # A solver that runs out of effort may not even have got back to its start.
    best = min(
        filter(None, [*found, routes.incumbent]), key=lambda s: request.cost(s.times), default=None
    )
    cost = request.cost(best.times) if best else math.inf
    bound = min(cost, routes.covers) if choice.finished else routes.bound
    return Answer(best, bound >= cost, 0 if math.isinf(bound) else int(bound))


def _assemble(chosen: list[Candidate]) -> Schedule:
    visits = sorted(visit for candidate in chosen for visit in zip(*candidate, strict=True))
    return Schedule(tuple(sorted(c.route for c in chosen)), tuple(time for _, time in visits))
