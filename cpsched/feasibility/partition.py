"""The open mTSP over shortlisted routes, as plain data that either solver can take."""

from typing import NamedTuple

from cpsched.feasibility.problem import Request
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import Route, Schedule, Times


class Candidate(NamedTuple):
    """One crew's possible route."""

    route: Route
    times: Times


class Shortlist(NamedTuple):
    incumbent: Schedule | None
    candidates: list[Candidate]
    """The incumbent's routes first, then each route of every schedule cheaper than ``covers``."""
    covers: float
    bound: int = 0
    """No schedule costs less."""


class Partition(NamedTuple):
    """Choose ``crews`` candidates, of least total cost. The lists hold candidates' positions."""

    crews: int
    costs: list[int]
    exactly_one: list[list[int]]
    """By device, the candidates that visit it."""
    at_least_one: list[list[int]]
    """By parent, the candidates that differ from it."""
    has_start: bool
    """Whether the first ``crews`` candidates are a solution."""
    effort: float


class Choice(NamedTuple):
    chosen: list[int] | None
    finished: bool
    """Whether the solver proved the choice best among the candidates, or that there is none."""


def partition_of(fleet: Fleet, request: Request, shortlist: Shortlist) -> Partition:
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


def assemble(shortlist: Shortlist, positions: list[int]) -> Schedule:
    chosen = [shortlist.candidates[position] for position in positions]
    visits = sorted(visit for candidate in chosen for visit in zip(*candidate, strict=True))
    return Schedule(tuple(sorted(c.route for c in chosen)), tuple(time for _, time in visits))


def _differs(candidate: Candidate, parent: tuple[int, ...]) -> bool:
    return any(parent[device] != time for device, time in zip(*candidate, strict=True))
