"""A request as stops and arcs: plain data that either solver can take."""

from collections.abc import Iterator
from typing import NamedTuple

from cpsched.feasibility.problem import Request
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import NEVER, Schedule, Times, times_of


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
    """All that the model on arcs needs to know. A stop is known by its device's position.

    Attributes:
        fleet: The crews and their rules.
        request: The wanted times.
        stops: The window of each. One that is absent is in no route.
        arcs: The drives to choose from.
        start: A schedule that meets the request.
        complete: Whether the graph is sure to hold a best schedule, if there is any.
    """

    fleet: Fleet
    request: Request
    stops: dict[int, StopWindow]
    arcs: list[Arc]
    start: Schedule | None = None
    complete: bool = True

    @property
    def bases(self) -> dict[int, int]:
        """How many crews leave each base."""
        crews = self.fleet.crews
        return {~crew: 1 for crew in range(crews)} if self.fleet.starts else {~0: crews}

    @property
    def room(self) -> int:
        """The most devices that the routes may hold."""
        return self.fleet.room

    @property
    def unvisited(self) -> Times:
        """The times if every route were empty."""
        return times_of(self.fleet.done, self.fleet.devices)

    @property
    def outside_cost(self) -> int:
        """The cost of the devices that are not stops."""
        times = enumerate(self.unvisited)
        return sum(self.request.cost_at(d, time) for d, time in times if d not in self.stops)

    @property
    def parents(self) -> list[Times]:
        """The time vectors that the stops must not reproduce."""
        request, unvisited = self.request, self.unvisited
        outside = [device for device in range(len(unvisited)) if device not in self.stops]
        parents = () if request.other is None else (request.target, request.other)
        return [times for times in parents if all(times[d] == unvisited[d] for d in outside)]

    @property
    def weight(self) -> int:
        """What a unit of cost weighs against one device that is off its target, to break ties."""
        return len(self.stops) + 1 if self.fleet.waiting and self.request.other is None else 1

    def arcs_of(self, schedule: Schedule) -> Iterator[tuple[int, int]]:
        """Yield the tail and the head of each arc that ``schedule`` drives."""
        for crew, route in enumerate(schedule.routes):
            yield from zip((~crew if self.fleet.starts else ~0, *route), route, strict=False)

    def schedule_of(self, driven: list[Arc], minutes: dict[int, int]) -> Schedule:
        """Make a schedule of the arcs that a solver has ``driven``, and its ``minutes`` by stop."""
        successor = {arc.tail: arc.head for arc in driven}
        routes = []
        for base, crews in self.bases.items():
            firsts = sorted(arc.head for arc in driven if arc.tail == base)
            routes += [[first] for first in firsts] + [[] for _ in range(crews - len(firsts))]
        for route in routes:
            while route and route[-1] in successor:
                route.append(successor[route[-1]])
        return self.fleet.timed(routes, minutes if self.fleet.waiting else None)


def graph_of(fleet: Fleet, request: Request) -> RoutingGraph | None:
    """State a request in full. Return None if it contradicts itself or the fleet."""
    graph = RoutingGraph(fleet, request, {}, [])
    fixed, due, settled = dict(request.fixed), set(fleet.due), fleet.settled
    last = _last_minute(fleet, request)
    for device, unvisited in enumerate(graph.unvisited):
        pin = fixed.get(device)
        if device in settled or pin == NEVER:
            if device in due or pin not in (None, unvisited):
                return None
        elif pin is not None:
            graph.stops[device] = StopWindow(max(pin, 0), min(pin, last), True)
        else:
            graph.stops[device] = StopWindow(0, max(last, 0), device in due)
    late = request.latest is not None and any(v.minute > request.latest for v in fleet.done)
    empty = any(stop.earliest > stop.latest for stop in graph.stops.values())
    if late or empty or graph.room < 0 or len(fixed) < len(set(request.fixed)):
        return None
    for tail in (*graph.bases, *graph.stops):
        ready, legs = fleet.start(~tail) if tail < 0 else (0, fleet.travel[tail + 1])
        graph.arcs.extend(Arc(tail, d, ready + int(legs[d + 1])) for d in graph.stops if d != tail)
    return graph


def _last_minute(fleet: Fleet, request: Request) -> int:
    """No best schedule needs a later time."""
    starts = [fleet.start(crew) for crew in range(fleet.crews)]
    rows = [*(start.legs for start in starts), *(fleet.travel[d + 1] for d in range(fleet.devices))]
    moments = [start.ready for start in starts]
    if fleet.waiting:
        wanted = (*request.target, *(request.other or ()), *(time for _, time in request.fixed))
        moments += [time for time in wanted if time != NEVER]
    last = max(moments, default=0) + 1 + int(sum(map(max, zip(*rows, strict=True))))
    return last if request.latest is None else min(last, request.latest)
