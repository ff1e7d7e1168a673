"""The open mTSP over shortlisted routes, as plain data that either solver can take."""

from collections.abc import Iterable
from typing import NamedTuple

from cpsched.feasibility.problem import Request
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import OPERATE, Plan, Route, Times, Visit


class Candidate(NamedTuple):
    """One crew's possible route.

    Attributes:
        route: Its devices, in order.
        times: Their minutes after the departure, in the same order.
    """

    route: Route
    times: Times


class Shortlist(NamedTuple):
    """The routes that the presolve leaves for the solver to choose among.

    Attributes:
        incumbent: The best plan known.
        candidates: The incumbent's routes, then each route of every plan cheaper than
            ``covers``.
        covers: The cost below which no plan is missed.
        bound: No plan costs less.
    """

    incumbent: Plan | None
    candidates: list[Candidate]
    covers: float
    bound: int = 0


class Partition(NamedTuple):
    """A set-partitioning problem: choose candidates, known by position, of least total cost.

    Attributes:
        crews: How many to choose.
        costs: Of each candidate.
        exactly_one: By device, the candidates that visit it.
        at_least_one: By parent of a crossover, the candidates that differ from it.
        has_start: Whether the first ``crews`` candidates are a solution.
        effort: As in ``Request``.
    """

    crews: int
    costs: list[int]
    exactly_one: list[list[int]]
    at_least_one: list[list[int]]
    has_start: bool
    effort: float


class RouteChoice(NamedTuple):
    """A solver's answer to a ``Partition``.

    Attributes:
        chosen: The candidates' positions, or None if it found no solution.
        finished: Whether it proved them best, or that there is no solution.
    """

    chosen: list[int] | None
    finished: bool


def partition_of(fleet: Fleet, request: Request, shortlist: Shortlist) -> Partition:
    """State ``request`` for ``fleet`` as a choice among the routes of ``shortlist``."""
    candidates = shortlist.candidates
    visitors: list[list[int]] = [[] for _ in range(fleet.devices)]
    for position, candidate in enumerate(candidates):
        for device in candidate.route:
            visitors[device].append(position)
    parents = [] if request.other is None else [request.target, request.other]
    return Partition(
        fleet.crews,
        [sum(map(request.cost_at, *candidate)) for candidate in candidates],
        visitors,
        [[i for i, c in enumerate(candidates) if _differs(c, parent)] for parent in parents],
        shortlist.incumbent is not None,
        request.effort,
    )


def assemble(candidates: Iterable[Candidate]) -> Plan:
    """Make a plan of ``candidates``, one for each crew."""
    days = tuple(
        tuple(Visit(device, OPERATE, minute) for device, minute in zip(*each, strict=True))
        for each in sorted(candidates)
    )
    return Plan(days, tuple(sorted(visit for day in days for visit in day)))


def _differs(candidate: Candidate, parent: tuple[int, ...]) -> bool:
    return any(parent[device] != time for device, time in zip(*candidate, strict=True))
