"""A start for any request: build routes greedily, then improve them by local search.

Routes are built from the hint, by cheapest insertion, and by dispatching the first free crew. The
best of these is improved by relocation, exchange and 2-opt* (an exchange of tails), until it is a
local optimum, meets the lower bound or has used up its effort.
"""

import itertools
import random
from collections.abc import Iterable, Iterator

from cpsched.feasibility.graph import RoutingGraph
from cpsched.feasibility.presolve.timing import VIOLATION, Timer
from cpsched.feasibility.tuning import START
from cpsched.problem.plan import NEVER, Route, Schedule

_Move = dict[int, Route]
"""New routes for some crews."""


def find_start(graph: RoutingGraph, bound: int) -> Schedule:
    """Return the best schedule found on ``graph``, which may break a rule. Stop at ``bound``."""
    timer, drafts = Timer(graph, _wanted_times(graph)), []
    for draft in _initial_routes(timer):
        drafts.append(draft)
        if draft.cost <= bound:
            return draft.schedule()
    best = min(drafts, key=lambda draft: draft.cost)
    scale = max(len(graph.stops) / START.small, 1) ** 2
    best.improve(bound, timer.steps + START.steps * graph.request.effort * scale)
    return best.schedule()


def _wanted_times(graph: RoutingGraph) -> dict[int, int]:
    """Aim at the target or, for a child, at a random mix of its parents."""
    request, rng = graph.request, random.Random(graph.request.seed)
    parents = (request.target, request.other or request.target)
    return {device: rng.choice(parents)[device] for device in graph.stops} | {
        device: time for device, time in request.fixed if time != NEVER
    }


def _initial_routes(timer: Timer) -> Iterator["_RouteSet"]:
    graph, wanted = timer.graph, timer.wanted
    stops, hint = graph.stops, graph.request.hint
    devices = sorted(
        (device for device, stop in stops.items() if stop.required or wanted[device] != NEVER),
        key=lambda d: (stops[d].earliest < stops[d].latest, not stops[d].required, wanted[d]),
    )
    if hint and graph.fleet.can_drive(hint):
        kept = [tuple(d for d in route if d in devices) for route in hint.routes]
        yield _RouteSet(timer, kept).insert(devices)
    yield _RouteSet(timer, []).insert(devices)
    yield _RouteSet(timer, _dispatch(timer, devices[: graph.room]))


def _dispatch(timer: Timer, devices: list[int]) -> list[Route]:
    """Send the crew that is free first to the device that it can finish first."""
    crews = range(timer.graph.fleet.crews)
    routes: list[Route] = [() for _ in crews]
    clocks, left = [0 for _ in crews], {d: timer.wanted[d] % NEVER for d in devices}
    while left:
        crew = min(crews, key=clocks.__getitem__)
        clocks[crew], device = min(
            (max(clocks[crew] + timer.leg(crew, routes[crew], device), wanted), device)
            for device, wanted in left.items()
        )
        routes[crew] += (device,)
        del left[device]
    return routes


class _RouteSet:
    """Routes on their way to a schedule. A broken rule only costs ``VIOLATION``."""

    def __init__(self, timer: Timer, routes: list[Route]) -> None:
        self.timer, self.graph = timer, timer.graph
        self.routes = routes + [()] * (self.graph.fleet.crews - len(routes))
        self.scores = list(itertools.starmap(timer.score, enumerate(self.routes)))
        self.if_empty = self.graph.outside_cost + sum(timer.absence.values())
        self.parents = self.graph.parents

    @property
    def cost(self) -> int:
        return self.if_empty + sum(self.scores) + self.penalty({})

    def minutes(self, move: _Move) -> dict[int, int]:
        """Return the minute of each stop in the routes, as they would be after ``move``."""
        minutes: dict[int, int] = {}
        for crew, current in enumerate(self.routes):
            route = move.get(crew, current)
            minutes.update(zip(route, self.timer.times(crew, route), strict=True))
        return minutes

    def schedule(self) -> Schedule:
        return self.graph.fleet.timed(self.routes, self.minutes({}))

    def is_clone(self, move: _Move) -> bool:
        """Tell whether ``move`` would give the times of a parent."""
        if not self.parents:
            return False
        minutes = self.minutes(move)
        times = tuple(minutes.get(stop, time) for stop, time in enumerate(self.graph.unvisited))
        return times in self.parents

    def penalty(self, move: _Move) -> int:
        """Price the rules that no single route can break."""
        count = sum(len(move.get(crew, route)) for crew, route in enumerate(self.routes))
        violations = max(count - self.graph.room, 0)
        if self.is_clone(move):
            violations += 1
        return VIOLATION * violations

    def change(self, move: _Move) -> int:
        return sum(self.timer.score(crew, new) - self.scores[crew] for crew, new in move.items())

    def make(self, move: _Move) -> None:
        for crew, route in move.items():
            self.routes[crew], self.scores[crew] = route, self.timer.score(crew, route)

    def insert(self, devices: list[int]) -> "_RouteSet":
        placed, wanted = set(itertools.chain(*self.routes)), self.timer.wanted
        for device in [d for d in devices if d not in placed][: self.graph.room - len(placed)]:
            moves = []
            for crew, route in enumerate(self.routes):
                place = sum(wanted[other] <= wanted[device] for other in route)
                near = range(max(place - START.reach, 0), min(place + START.reach, len(route)) + 1)
                moves += [{crew: (*route[:at], device, *route[at:])} for at in near]
            self.make(min(moves, key=self.change))
        return self

    def improve(self, bound: int, most_steps: float) -> None:
        """Make each device's best move in turn. A draft that breaks a rule gets more steps."""
        unmoved = 0
        for device in itertools.cycle(self.graph.stops):
            cost = self.cost
            spent = self.timer.steps > most_steps * (START.repair if cost > VIOLATION // 2 else 1)
            if spent or cost <= bound or unmoved == len(self.graph.stops):
                return
            unmoved = 0 if self.make_best(self.moves(device)) else unmoved + 1

    def make_best(self, moves: Iterable[_Move]) -> bool:
        best, least = None, self.penalty({})
        for move in moves:
            change = self.change(move)
            if change < least and change + self.penalty(move) < least:  # the penalty is slow
                best, least = move, change + self.penalty(move)
        self.make(best or {})
        return best is not None

    def moves(self, device: int) -> Iterator[_Move]:
        """Drop it, put it anywhere, exchange it for another, or exchange what follows them."""
        home = next((crew for crew, route in enumerate(self.routes) if device in route), None)
        own = () if home is None else self.routes[home]
        place = own.index(device) if own else 0
        head, tail = own[:place], own[place + 1 :]
        without = {} if home is None else {home: head + tail}
        yield without
        for crew, whole in enumerate(self.routes):
            route = without.get(crew, whole)
            for at in range(len(route) + 1):
                yield without | {crew: (*route[:at], device, *route[at:])}
                if home not in (None, crew):
                    yield {home: head + route[at:], crew: (*route[:at], device, *tail)}
            for at, other in enumerate(whole):
                move = {crew: (*whole[:at], device, *whole[at + 1 :])}
                if home is not None:
                    mine = move.get(home, own)
                    move[home] = (*mine[:place], other, *mine[place + 1 :])
                yield move
