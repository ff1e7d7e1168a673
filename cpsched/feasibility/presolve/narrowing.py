"""Make a graph smaller: drop the minutes and the arcs that no schedule as good as a start uses."""

from typing import NamedTuple

from cpsched.feasibility.graph import Arc, RoutingGraph, StopWindow
from cpsched.feasibility.tuning import START
from cpsched.problem.plan import NEVER, Schedule


class LowerBound(NamedTuple):
    """A lower bound on the cost, with each stop taken on its own.

    Attributes:
        bound: No schedule costs less.
        visit_price: The Lagrange multiplier of the limit on devices, charged for each that is
            operated.
        of_stop: The least that each stop costs, with that price.
    """

    bound: int
    visit_price: int
    of_stop: dict[int, int]


def lower_bound(graph: RoutingGraph) -> LowerBound:
    """Bound the cost on ``graph``: each stop gets its best minute that a crew could reach."""
    request, stops = graph.request, graph.stops
    soonest = _soonest_aralternatives(graph)
    visit, skip = {}, {}
    for device, stop in stops.items():
        first = max(stop.earliest, soonest[device])
        options = (request.target[device], (request.other or request.target)[device])
        visit[device] = min(
            request.cost_at(device, max(first, min(t, stop.latest))) for t in options
        )
        if not stop.required:
            skip[device] = request.cost_at(device, NEVER)
    gains = sorted((cost - visit[device] for device, cost in skip.items()), reverse=True)
    free = max(graph.room - (len(stops) - len(skip)), 0)
    visit_price = max(gains[free], 0) if free < len(gains) else 0
    least = {
        d: min(cost + visit_price, skip.get(d, cost + visit_price)) for d, cost in visit.items()
    }
    return LowerBound(
        graph.outside_cost + sum(least.values()) - visit_price * graph.room, visit_price, least
    )


def _soonest_aralternatives(graph: RoutingGraph) -> dict[int, int]:
    """Find shortest paths, since a table of drives need not keep the triangle inequality."""
    soonest = dict.fromkeys(graph.stops, NEVER) | dict.fromkeys(graph.bases, 0)
    changed = True
    while changed:
        changed = False
        for tail, head, minutes in graph.arcs:
            if soonest[tail] + minutes < soonest[head]:
                soonest[head], changed = soonest[tail] + minutes, True
    return soonest


def narrow(graph: RoutingGraph, floor: LowerBound, start: Schedule) -> RoutingGraph:
    """Keep of ``graph`` what a schedule that costs no more than ``start`` may use.

    No stop can exceed its own least cost by more than ``start`` exceeds the bound in ``floor``.
    """
    request, stops = graph.request, {}
    slack = request.cost(start.times) - floor.bound
    for device, (earliest, latest, required) in graph.stops.items():
        allowance, wanted = floor.of_stop[device] + slack, request.target[device]
        radius = allowance - floor.visit_price
        if request.other is None and wanted != NEVER:
            earliest, latest = max(earliest, wanted - radius), min(latest, wanted + radius)
        elif request.other is None and radius < request.miss:
            continue
        if earliest <= latest:
            needed = request.cost_at(device, NEVER) > allowance
            stops[device] = StopWindow(earliest, latest, required or needed)
    ends = stops | dict.fromkeys(graph.bases, StopWindow(0, 0, True))
    arcs = [
        arc
        for arc in graph.arcs
        if arc.tail in ends
        and arc.head in ends
        and ends[arc.tail].earliest + arc.minutes <= ends[arc.head].latest
        and (graph.fleet.waiting or ends[arc.tail].latest + arc.minutes >= ends[arc.head].earliest)
    ]
    return graph._replace(stops=stops, arcs=arcs, start=start)


def along(graph: RoutingGraph, start: Schedule) -> RoutingGraph:
    """Keep of ``graph`` only the routes of ``start``, which leaves the solver their times."""
    driven = set(graph.arcs_of(start))
    stops = {
        d: stop._replace(required=True)
        for d, stop in graph.stops.items()
        if start.times[d] != NEVER
    }
    arcs = [arc for arc in graph.arcs if (arc.tail, arc.head) in driven]
    return graph._replace(stops=stops, arcs=arcs, start=start, complete=False)


def thin(graph: RoutingGraph, start: Schedule) -> RoutingGraph:
    """Keep as many arcs of ``graph`` as the effort can search: those that best fit ``start``.

    An arc fits if its minutes are near the gap between its stops, in the start or in the target.
    """
    most = round(max(START.arcs * graph.request.effort, START.arcs_per_stop * len(graph.stops)))
    if len(graph.arcs) <= most:
        return graph
    driven, target = set(graph.arcs_of(start)), graph.request.target
    times = {d: target[d] if start.times[d] == NEVER else start.times[d] for d in graph.stops}

    def misfit(arc: Arc) -> tuple[bool, int]:
        tail, head, minutes = arc
        now = times.get(tail, 0) + minutes - times[head]
        at_target = (target[tail] if tail >= 0 else 0) + minutes - target[head]
        return (tail, head) not in driven, min(abs(now), abs(at_target))

    return graph._replace(arcs=sorted(graph.arcs, key=misfit)[:most], complete=False)
