"""A request as stops and arcs: plain data that either solver can take.

A stop is a visit that a crew may make. Of n devices, stop d operates device d, and stop n + d is
its ending. Only a fleet with deadlines has endings. A stop of the control room has a window and no
arcs.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from cpsched.feasibility.problem import Request
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import (
    NEVER,
    OPERATE,
    RESTORE,
    Plan,
    Response,
    Route,
    Times,
    Visit,
    minutes_of,
    times_of,
)


class StopWindow(NamedTuple):
    """When a stop may be made, and whether it must be.

    Attributes:
        earliest: In minutes after the departure.
        latest: Likewise, and included.
        required: Whether some crew must make it.
    """

    earliest: int
    latest: int
    required: bool

    def within(self, earliest: int, latest: int) -> "StopWindow":
        """Keep only the minutes from ``earliest`` to ``latest``. None may be left."""
        return StopWindow(max(self.earliest, earliest), min(self.latest, latest), self.required)

    @property
    def is_empty(self) -> bool:
        """Whether no minute is left."""
        return self.earliest > self.latest


_ABSENT = StopWindow(NEVER, 0, False)


class Arc(NamedTuple):
    """A drive that a crew may make.

    Attributes:
        tail: A stop or, if negative, a base: where one crew sets out, or the depot of them all.
        head: A stop.
        minutes: For the drive and the work at its head. From a base, they count from the departure.
    """

    tail: int
    head: int
    minutes: int


class RoutingGraph(NamedTuple):
    """All that the model on arcs needs to know.

    Attributes:
        fleet: The crews and their rules.
        request: What is asked of them.
        targets: By stop, its wanted minute, or ``NEVER``.
        stops: The window of each. One that is absent is in no route.
        arcs: The drives to choose from.
        start: A plan that meets the request.
        complete: Whether the graph is sure to hold a best plan, if there is any.
    """

    fleet: Fleet
    request: Request
    targets: Times
    stops: dict[int, StopWindow]
    arcs: list[Arc]
    start: Plan | None = None
    complete: bool = True

    @property
    def bases(self) -> dict[int, int]:
        """How many crews leave each base."""
        crews = self.fleet.crews
        return {~crew: 1 for crew in range(crews)} if self.fleet.starts else {~0: crews}

    @property
    def room(self) -> int:
        """The most operations that the routes may hold."""
        return self.fleet.room

    @property
    def operations(self) -> list[int]:
        """The stops that operate a device."""
        devices = self.fleet.devices
        return [stop for stop in self.stops if stop < devices]

    @property
    def crewless(self) -> set[int]:
        """The stops that the control room makes."""
        remote, devices = dict(self.fleet.remote), self.fleet.devices
        return {stop for stop in self.stops if stop % devices in remote}

    @property
    def ties(self) -> dict[int, int]:
        """Each ending for which a crew stays, with the stop or the base at which it does."""
        fleet, devices = self.fleet, self.fleet.devices
        tails = {base: fleet.tied_to(~base, None) for base in self.bases}
        tails |= {stop: fleet.tied_to(0, Visit(stop, OPERATE)) for stop in self.operations}
        return {devices + d: tail for tail, d in tails.items() if d is not None}

    @property
    def endings(self) -> dict[int, int]:
        """The stops that restore a device, each with that device."""
        devices = self.fleet.devices
        return {stop: stop - devices for stop in self.stops if stop >= devices}

    @property
    def linked_endings(self) -> dict[int, int]:
        """The ``endings`` of devices that are yet to be operated.

        For the others, the operation's minute is known, so their window says all.
        """
        return {stop: device for stop, device in self.endings.items() if device in self.stops}

    @property
    def forced_endings(self) -> dict[int, int]:
        """The ``endings`` for which ``is_forced`` holds."""
        return {stop: device for stop, device in self.endings.items() if self.is_forced(stop)}

    def is_forced(self, stop: int) -> bool:
        """Tell whether ``stop`` is an ending that the rules demand, and no minute is asked for."""
        device = stop - self.fleet.devices
        return device >= 0 and self.targets[stop] == NEVER and self.fleet.needs_ending(device)

    def may_wait_for(self, stop: int) -> bool:
        """Tell whether a crew may hold before it makes ``stop``."""
        return self.fleet.waiting or stop >= self.fleet.devices

    @property
    def unvisited(self) -> Times:
        """By stop, the times if every route were empty."""
        return self._by_stop(self.fleet.done)

    @property
    def parents(self) -> list[Times]:
        """The time vectors that the stops must not reproduce."""
        request, unvisited = self.request, self.unvisited
        outside = [stop for stop in range(len(unvisited)) if stop not in self.stops]
        parents = () if request.other is None else (request.target, request.other)
        return [times for times in parents if all(times[d] == unvisited[d] for d in outside)]

    def miss(self, stop: int) -> int:
        """Return the cost of leaving ``stop`` out if it is wanted, or of making it if it is not."""
        return 0 if self.is_forced(stop) else self.request.miss

    def cost_at(self, stop: int, time: int) -> int:
        """Return the cost of making ``stop`` at ``time``, which may be ``NEVER``."""
        if self.request.other is not None:
            return self.request.cost_at(stop, time)
        wanted = self.targets[stop]
        return self.miss(stop) if (time == NEVER) != (wanted == NEVER) else abs(time - wanted)

    def cost(self, plan: Plan) -> int:
        """Return how far ``plan`` is from the request, in its operations and its endings."""
        times = self.times_in(plan)
        return sum(map(self.cost_at, range(len(times)), times))

    @property
    def outside_cost(self) -> int:
        """The cost of the stops that are absent."""
        times = enumerate(self.unvisited)
        return sum(self.cost_at(stop, time) for stop, time in times if stop not in self.stops)

    def rank(self, plan: Plan) -> tuple[int, ...]:
        """Return what to compare ``plan`` by; less is better.

        That is its cost. With deadlines, ties go by the minutes that forced endings are ahead of
        their deadlines, and then by the minutes of driving and working.
        """
        fleet = self.fleet
        if fleet.deadlines is None:
            return (self.cost(plan),)
        earliness = driving = 0
        operated = minutes_of(plan.response)
        for crew, day in enumerate(plan.days):
            driving += sum(timing.soonest - timing.free for timing in fleet.time_route(crew, day))
        for visit in plan.visits:
            if self.is_forced(self._stop_of(visit)):
                deadline = fleet.ending_deadline(visit.device, operated[visit.device])
                earliness += deadline - visit.minute
        return self.cost(plan), earliness, driving

    def best_of(self, plans: Iterable[Plan | None]) -> Plan | None:
        """Return the first of ``plans`` with the least ``rank``, of those that are feasible.

        That passes over a hint or a start that breaks a rule, and a MILP answer spoilt by rounding.
        """
        fleet, request = self.fleet, self.request
        distinct = dict.fromkeys(plan for plan in plans if plan)
        feasible = [s for s in distinct if fleet.allows(s) and request.allows(request.times_in(s))]
        if len(feasible) == 1:  # spares the ranking, which is slow
            return feasible[0]
        return min(feasible, key=self.rank, default=None)

    def driving(self, arc: Arc) -> int:
        """Return the minutes of ``arc``, without those before its crew sets out."""
        return arc.minutes - self.fleet.start(~arc.tail).ready if arc.tail < 0 else arc.minutes

    @property
    def most_driving(self) -> int:
        """No plan has more minutes of driving and working."""
        return len(self.stops) * max((arc.minutes for arc in self.arcs), default=0)

    @property
    def most_earliness(self) -> int:
        """In no plan are the forced endings further ahead of their deadlines, in all."""
        windows = [self.stops[stop] for stop in self.forced_endings]
        return sum(max(window.latest - window.earliest, 0) for window in windows)

    @property
    def prefers_exact_times(self) -> bool:
        """Whether a tie goes to the plan with fewer stops off their target."""
        return self.fleet.waiting and self.request.other is None and self.fleet.deadlines is None

    def restricted(self, stops: dict[int, StopWindow]) -> "RoutingGraph":
        """Keep only ``stops``, with those windows, and the arcs between them."""
        arcs = [a for a in self.arcs if a.head in stops and (a.tail < 0 or a.tail in stops)]
        return self._replace(stops=stops, arcs=arcs)

    def times_in(self, plan: Plan) -> Times:
        """Return the minutes of ``plan`` by stop."""
        return self._by_stop(plan.response)

    def routes_in(self, plan: Plan) -> Sequence[Route]:
        """Return the stops that each crew makes in ``plan``, in order."""
        return [tuple(map(self._stop_of, day)) for day in plan.days]

    def arcs_of(self, plan: Plan) -> Iterator[tuple[int, int]]:
        """Yield the tail and the head of each arc that ``plan`` drives."""
        for crew, route in enumerate(self.routes_in(plan)):
            yield from zip((~crew if self.fleet.starts else ~0, *route), route, strict=False)

    def plan_of(self, driven: list[Arc], minutes: Mapping[int, int]) -> Plan:
        """Make a plan of the arcs that a solver has ``driven``, and each made stop's minute."""
        successor = {arc.tail: arc.head for arc in driven}
        routes = []
        for base, crews in self.bases.items():
            firsts = sorted(arc.head for arc in driven if arc.tail == base)
            routes += [[first] for first in firsts] + [[] for _ in range(crews - len(firsts))]
        for route in routes:
            while route and route[-1] in successor:
                route.append(successor[route[-1]])
        return self.timed(routes, minutes)

    def timed(self, routes: Sequence[Sequence[int]], minutes: Mapping[int, int]) -> Plan:
        """Make a plan of ``routes``, with crews waiting for ``minutes`` where they may.

        The control room makes those of its stops that are in ``minutes``.
        Each forced ending is put off for as long as its deadline and the next stop allow, which a
        solver that runs out of effort may not have done.
        """
        fleet, switched = self.fleet, sorted(self.crewless & minutes.keys())
        minutes = {**fleet.operated, **minutes}
        for route in (*routes, *([stop] for stop in switched)):
            for position, stop in reversed(list(enumerate(route))):
                if self.is_forced(stop):
                    device = stop - fleet.devices
                    latest = fleet.ending_deadline(device, minutes.get(device, NEVER))
                    if position + 1 < len(route):
                        following = route[position + 1]
                        latest = min(latest, minutes[following] - self._leg(stop, following))
                    minutes[stop] = max(minutes[stop], latest)
        *days, room = (
            [self._visit_of(s, minutes[s]) for s in each] for each in (*routes, switched)
        )
        return fleet.plan(days, control_room=room)

    def _by_stop(self, response: Response) -> Times:
        times = times_of(response, self.fleet.devices)
        return times + times_of(response, len(times), RESTORE) if self.fleet.deadlines else times

    def _stop_of(self, visit: Visit) -> int:
        return visit.device if visit.action == OPERATE else self.fleet.devices + visit.device

    def _visit_of(self, stop: int, minute: int) -> Visit:
        devices = self.fleet.devices
        return Visit(stop % devices, OPERATE if stop < devices else RESTORE, minute)

    def _leg(self, tail: int, head: int) -> int:
        fleet = self.fleet
        device = head % fleet.devices
        return int(fleet.travel[tail % fleet.devices + 1][device + 1]) or fleet.work_minutes(device)


def graph_of(fleet: Fleet, request: Request) -> RoutingGraph | None:
    """State ``request`` in full. Return None if it contradicts itself or ``fleet``."""
    targets = request.target
    if fleet.deadlines:
        targets += request.ends or (NEVER,) * fleet.devices
    graph = RoutingGraph(fleet, request, targets, {}, [])
    stops = _operation_windows(fleet, request)
    if stops is not None and fleet.deadlines:
        stops = link_endings(fleet, stops | _ending_windows(fleet, stops))
    if stops is None:
        return None
    graph = graph._replace(stops=stops)
    return graph._replace(arcs=_every_arc(graph))


def link_endings(fleet: Fleet, windows: dict[int, StopWindow]) -> dict[int, StopWindow] | None:
    """Tighten the ``windows`` of each operation and its ending by each other.

    An ending goes if its device cannot be operated, and so does an operation that cannot get the
    ending that it needs. Return None if a required stop goes.
    """
    if fleet.deadlines is None:
        return windows
    windows = dict(windows)
    for device in sorted(set(range(fleet.devices)) - fleet.operated.keys()):
        stop, least = fleet.devices + device, fleet.least_minutes(device)
        operation, ending = windows.get(device, _ABSENT), windows.get(stop, _ABSENT)
        needed, longest = fleet.needs_ending(device), fleet.longest(device)
        ending = ending.within(operation.earliest + least, operation.latest + longest)
        if longest < least:
            ending = ending.within(NEVER, 0)
        if needed or ending.required:
            operation = operation.within(ending.earliest - longest, ending.latest - least)
        if needed and ending.is_empty:
            operation = operation.within(NEVER, 0)
        if operation.is_empty:
            ending = ending.within(NEVER, 0)
        windows[device] = operation._replace(required=operation.required or ending.required)
        windows[stop] = ending._replace(required=ending.required or (needed and operation.required))
    if any(window.required and window.is_empty for window in windows.values()):
        return None
    return {stop: window for stop, window in windows.items() if not window.is_empty}


def _operation_windows(fleet: Fleet, request: Request) -> dict[int, StopWindow] | None:
    fixed, due, settled = dict(request.fixed), set(fleet.due), fleet.settled
    last, remote = _last_minute(fleet, request), dict(fleet.remote)
    first, windows = minutes_of(fleet.first_steps().visits), {}
    for device, unvisited in enumerate(times_of(fleet.done, fleet.devices)):
        pin = fixed.get(device)
        if device in settled or pin == NEVER:
            if device in due or pin not in (None, unvisited):
                return None
            continue
        window = StopWindow(
            remote.get(device, 0), min(last, first.get(device, last)), device in due
        )
        if pin is not None:
            window = window.within(pin, pin)._replace(required=True)
        if window.required or not window.is_empty:
            windows[device] = window
    latest = request.latest
    late = latest is not None and any(minute > latest for minute in fleet.operated.values())
    empty = any(window.is_empty for window in windows.values())
    if late or empty or fleet.room < 0 or len(fixed) < len(set(request.fixed)):
        return None
    return windows


def _ending_windows(fleet: Fleet, operations: Mapping[int, StopWindow]) -> dict[int, StopWindow]:
    """Give an ending to each device that is in ``operations``, or is done and not yet restored."""
    windows = {}
    for device, operation in operations.items():
        deadline = fleet.ending_deadline(device, operation.latest)
        if device not in fleet.permanent:
            windows[fleet.devices + device] = StopWindow(operation.earliest, deadline, False)
    operated, remote = fleet.operated, dict(fleet.remote)
    for device in fleet.unrestored:
        earliest = max(operated[device] + fleet.least_minutes(device), remote.get(device, 0))
        deadline = fleet.ending_deadline(device, operated[device])
        if device in fleet.failed:
            earliest = NEVER
        windows[fleet.devices + device] = StopWindow(earliest, deadline, fleet.needs_ending(device))
    return windows


def _every_arc(graph: RoutingGraph) -> list[Arc]:
    fleet, devices, crewless = graph.fleet, graph.fleet.devices, graph.crewless
    stops = [stop for stop in graph.stops if stop not in crewless]
    heads = [(stop, stop % devices + 1, fleet.work_minutes(stop % devices)) for stop in stops]
    arcs = []
    for tail in (*graph.bases, *stops):
        ready, legs = fleet.start(~tail) if tail < 0 else (0, fleet.travel[tail % devices + 1])
        for head, column, work in heads:
            if head != tail:
                # A crew that is already at the device has no drive, only the work.
                arcs.append(Arc(tail, head, ready + (int(legs[column]) or work)))
    return arcs


def _last_minute(fleet: Fleet, request: Request) -> int:
    """No best plan needs a later time for an operation."""
    starts = [fleet.start(crew) for crew in range(fleet.crews)]
    rows = [*(start.legs for start in starts), *(fleet.travel[d + 1] for d in range(fleet.devices))]
    moments = [*(start.ready for start in starts), *(minute for _, minute in fleet.remote)]
    if fleet.waiting or fleet.remote:
        wanted = (*request.target, *(request.other or ()), *(time for _, time in request.fixed))
        moments += [time for time in wanted if time != NEVER]
    if fleet.deadlines:  # an operation may follow the last ending
        moments.append(fleet.deadlines.by)
    last = max(moments, default=0) + 1 + int(sum(map(max, zip(*rows, strict=True))))
    return last if request.latest is None else min(last, request.latest)
