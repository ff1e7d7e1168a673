"""Make a graph smaller: drop the minutes and the arcs that no plan as good as a start uses."""

from typing import NamedTuple

from cpsched.feasibility.graph import Arc, RoutingGraph, StopWindow, link_endings
from cpsched.feasibility.tuning import START
from cpsched.problem.plan import NEVER, Plan


class LowerBound(NamedTuple):
    """A lower bound on the cost, with each stop taken on its own.

    Attributes:
        bound: No plan costs less.
        visit_price: The Lagrange multiplier of the limit on devices, charged for each that is
            operated.
        of_stop: The least that each stop costs, with that price.
    """

    bound: int
    visit_price: int
    of_stop: dict[int, int]


def lower_bound(graph: RoutingGraph) -> LowerBound:
    """Bound the cost on ``graph``: each stop gets its best minute that a crew could reach."""
    stops, others = graph.stops, graph.request.other or graph.targets
    soonest = _soonest_arrivals(graph)
    visit, skip = {}, {}
    for stop, window in stops.items():
        first = max(window.earliest, soonest[stop])
        options = {graph.targets[stop], others[stop]}
        visit[stop] = min(graph.cost_at(stop, max(first, min(t, window.latest))) for t in options)
        if not window.required:
            skip[stop] = graph.cost_at(stop, NEVER)
    operations = graph.operations
    gains = sorted((skip[stop] - visit[stop] for stop in operations if stop in skip), reverse=True)
    free = max(graph.room - (len(operations) - len(gains)), 0)
    visit_price = max(gains[free], 0) if free < len(gains) else 0
    for stop in operations:
        visit[stop] += visit_price
    least = {stop: min(cost, skip.get(stop, cost)) for stop, cost in visit.items()}
    bound = graph.outside_cost + sum(least.values()) - visit_price * graph.room
    return LowerBound(bound, visit_price, least)


def _soonest_arrivals(graph: RoutingGraph) -> dict[int, int]:
    """Find shortest paths, since a table of drives need not keep the triangle inequality."""
    soonest = dict.fromkeys(graph.stops, NEVER) | dict.fromkeys(graph.bases, 0)
    soonest |= {stop: graph.stops[stop].earliest for stop in graph.crewless}
    changed = True
    while changed:
        changed = False
        for tail, head, minutes in graph.arcs:
            if soonest[tail] + minutes < soonest[head]:
                soonest[head], changed = soonest[tail] + minutes, True
    return soonest


def narrow(graph: RoutingGraph, floor: LowerBound, start: Plan) -> RoutingGraph:
    """Keep of ``graph`` what a plan that costs no more than ``start`` may use.

    No stop can exceed its own least cost by more than ``start`` exceeds the bound in ``floor``.
    """
    windows, endings = {}, graph.endings
    slack = graph.cost(start) - floor.bound
    for stop, window in graph.stops.items():
        allowance, wanted = floor.of_stop[stop] + slack, graph.targets[stop]
        radius = allowance if stop in endings else allowance - floor.visit_price
        if graph.request.other is None and wanted != NEVER:
            window = window.within(wanted - radius, wanted + radius)
        elif graph.request.other is None and radius < graph.miss(stop):
            continue
        if not window.is_empty:
            needed = graph.cost_at(stop, NEVER) > allowance
            windows[stop] = StopWindow(window.earliest, window.latest, window.required or needed)
    stops = link_endings(graph.fleet, windows)
    assert stops is not None  # the start is within these windows
    places = stops | dict.fromkeys(graph.bases, StopWindow(0, 0, True))
    arcs, ties = [], graph.ties
    for arc in graph.arcs:
        if ties.get(arc.head, arc.tail) != arc.tail:
            continue
        tail, head = places.get(arc.tail), places.get(arc.head)
        if tail is None or head is None or tail.earliest + arc.minutes > head.latest:
            continue
        if tail.latest + arc.minutes >= head.earliest or graph.may_wait_for(arc.head):
            arcs.append(arc)
    return graph._replace(stops=stops, arcs=arcs, start=start)


def along(graph: RoutingGraph, start: Plan) -> RoutingGraph:
    """Keep of ``graph`` only the routes of ``start``, which leaves the solver their times."""
    driven, times = set(graph.arcs_of(start)), graph.times_in(start)
    stops = {
        d: stop._replace(required=True) for d, stop in graph.stops.items() if times[d] != NEVER
    }
    arcs = [arc for arc in graph.arcs if (arc.tail, arc.head) in driven]
    return graph._replace(stops=stops, arcs=arcs, start=start, complete=False)


def thin(graph: RoutingGraph, start: Plan) -> RoutingGraph:
    """Keep as many arcs of ``graph`` as the effort can search: those that best fit ``start``.

    An arc fits if its minutes are near the gap between its stops, in the start or in the target.
    Hours of waiting part the endings, so with those it fits if few stops come between its own.
    """
    most = round(max(START.arcs * graph.request.effort, START.arcs_per_stop * len(graph.stops)))
    if len(graph.arcs) <= most:
        return graph
    driven, target = set(graph.arcs_of(start)), graph.targets
    at_start = graph.times_in(start)
    times = {d: target[d] if at_start[d] == NEVER else at_start[d] for d in graph.stops}
    order = {stop: place for place, stop in enumerate(sorted(times, key=times.__getitem__))}

    def misfit(arc: Arc) -> tuple[bool, int]:
        tail, head, minutes = arc
        if graph.fleet.deadlines:
            return (tail, head) not in driven, abs(order[head] - order.get(tail, -1) - 1)
        now = times.get(tail, 0) + minutes - times[head]
        at_target = (target[tail] if tail >= 0 else 0) + minutes - target[head]
        return (tail, head) not in driven, min(abs(now), abs(at_target))

    return graph._replace(arcs=sorted(graph.arcs, key=misfit)[:most], complete=False)
