"""A start for the crews' operations: build routes greedily, then improve them by local search.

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
from cpsched.problem.plan import NEVER, Plan, Route

_Move = dict[int, Route]
"""New routes for some crews."""


def find_start(graph: RoutingGraph, bound: int) -> Plan:
    """Return the best plan found on ``graph``, which may break a rule. Stop at ``bound``."""
    timer, built = Timer(graph, _wanted_times(graph)), []
    for routes in _initial_routes(timer):
        built.append(routes)
        if routes.meets(bound):
            return routes.plan()
    best = min(built, key=lambda routes: routes.cost)
    best.improve(list(graph.stops), bound)
    return best.plan()


def _wanted_times(graph: RoutingGraph) -> dict[int, int]:
    """Aim at the target or, for a child, at a random mix of its parents."""
    request, rng = graph.request, random.Random(graph.request.seed)
    parents = (graph.targets, request.other or graph.targets)
    wanted = {stop: rng.choice(parents)[stop] for stop in graph.stops}
    return wanted | {device: time for device, time in request.fixed if time != NEVER}


def _stops_to_make(timer: Timer) -> list[int]:
    """List the stops that are required or wanted, those with the least freedom first."""
    stops, wanted = timer.graph.stops, timer.wanted
    return sorted(
        (stop for stop, window in stops.items() if window.required or wanted[stop] != NEVER),
        key=lambda s: (stops[s].earliest < stops[s].latest, not stops[s].required, wanted[s]),
    )


def _initial_routes(timer: Timer) -> Iterator["_RouteSet"]:
    graph, hint, stops = timer.graph, timer.graph.request.hint, _stops_to_make(timer)
    if hint and graph.fleet.can_drive(hint):
        kept = [tuple(stop for stop in route if stop in stops) for route in graph.routes_in(hint)]
        yield _RouteSet(timer, kept).insert(stops)
    yield _RouteSet(timer, []).insert(stops)
    yield _RouteSet(timer, _dispatch(timer, stops[: graph.room]))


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
    """Routes on their way to a plan. A broken rule only costs ``VIOLATION``."""

    def __init__(self, timer: Timer, routes: list[Route]) -> None:
        self.timer, self.graph = timer, timer.graph
        self.routes = routes + [()] * (self.graph.fleet.crews - len(routes))
        self.scores = list(itertools.starmap(timer.score, enumerate(self.routes)))
        self.if_empty = self.graph.outside_cost + sum(timer.absence.values())
        self.parents = self.graph.parents

    @property
    def cost(self) -> int:
        return self.if_empty + sum(self.scores) + self.penalty({})

    @property
    def is_feasible(self) -> bool:
        return self.cost <= VIOLATION // 2

    def meets(self, bound: int) -> bool:
        return self.cost <= bound

    def minutes(self, move: _Move) -> dict[int, int]:
        """Return the minute of each stop in the routes, as they would be after ``move``."""
        minutes: dict[int, int] = {}
        for crew, current in enumerate(self.routes):
            route = move.get(crew, current)
            minutes.update(zip(route, self.timer.times(crew, route), strict=True))
        return minutes

    def plan(self) -> Plan:
        return self.graph.timed(self.routes, self.minutes({}))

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

    def insert(self, stops: list[int]) -> "_RouteSet":
        """Put each missing stop in its cheapest place near where its wanted time falls."""
        placed, wanted, reach = set(itertools.chain(*self.routes)), self.timer.wanted, START.reach
        for stop in [s for s in stops if s not in placed][: self.graph.room - len(placed)]:
            moves = []
            for crew, route in enumerate(self.routes):
                place = sum(wanted[other] <= wanted[stop] for other in route)
                near = range(max(place - reach, 0), min(place + reach, len(route)) + 1)
                moves += [{crew: (*route[:at], stop, *route[at:])} for at in near]
            self.make(min(moves, key=self.change))
        return self

    def improve(self, stops: list[int], bound: int) -> None:
        """Make the best move of each of ``stops`` in turn. Infeasible routes get more steps."""
        scale = max(len(stops) / START.small, 1) ** 2
        most_steps = self.timer.steps + START.steps * self.graph.request.effort * scale
        unmoved = 0
        for stop in itertools.cycle(stops):
            allowed = most_steps if self.is_feasible else most_steps * START.repair
            if self.timer.steps > allowed or self.meets(bound) or unmoved == len(stops):
                return
            unmoved = 0 if self.make_best(self.moves(stop)) else unmoved + 1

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
