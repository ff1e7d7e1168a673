"""Make a graph smaller: drop the minutes and the arcs that no schedule as good as a start uses."""

from typing import NamedTuple

from cpsched.feasibility.graph import Arc, Graph, Stop
from cpsched.feasibility.tuning import START
from cpsched.problem.plan import NEVER, Schedule


class Floor(NamedTuple):
    """A lower bound, with each stop on its own. A toll on visits stands in for their limit."""

    bound: int
    toll: int
    of_stop: dict[int, int]


def floor_of(graph: Graph) -> Floor:
    request, stops = graph.request, graph.stops
    soonest = _soonest_arrivals(graph)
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
    toll = max(gains[free], 0) if free < len(gains) else 0
    least = {d: min(cost + toll, skip.get(d, cost + toll)) for d, cost in visit.items()}
    return Floor(graph.outside_cost + sum(least.values()) - toll * graph.room, toll, least)


def _soonest_arrivals(graph: Graph) -> dict[int, int]:
    """Find shortest paths, since a table of drives need not keep the triangle inequality."""
    soonest = dict.fromkeys(graph.stops, NEVER) | dict.fromkeys(graph.bases, 0)
    changed = True
    while changed:
        changed = False
        for tail, head, minutes in graph.arcs:
            if soonest[tail] + minutes < soonest[head]:
                soonest[head], changed = soonest[tail] + minutes, True
    return soonest


def narrow(graph: Graph, floor: Floor, start: Schedule) -> Graph:
    """Keep what a schedule that costs no more than ``start`` may use."""
    request, stops = graph.request, {}
    slack = request.cost(start.times) - floor.bound
    for device, (earliest, latest, required) in graph.stops.items():
        allowance, wanted = floor.of_stop[device] + slack, request.target[device]
        radius = allowance - floor.toll
        if request.other is None and wanted != NEVER:
            earliest, latest = max(earliest, wanted - radius), min(latest, wanted + radius)
        elif request.other is None and radius < request.miss:
            continue
        if earliest <= latest:
            needed = request.cost_at(device, NEVER) > allowance
            stops[device] = Stop(earliest, latest, required or needed)
    ends = stops | dict.fromkeys(graph.bases, Stop(0, 0, True))
    arcs = [
        arc
        for arc in graph.arcs
        if arc.tail in ends
        and arc.head in ends
        and ends[arc.tail].earliest + arc.minutes <= ends[arc.head].latest
        and (graph.fleet.waiting or ends[arc.tail].latest + arc.minutes >= ends[arc.head].earliest)
    ]
    return graph._replace(stops=stops, arcs=arcs, start=start)


def along(graph: Graph, start: Schedule) -> Graph:
    """Keep only the routes of ``start``."""
    driven = set(graph.arcs_of(start))
    stops = {
        d: stop._replace(required=True)
        for d, stop in graph.stops.items()
        if start.times[d] != NEVER
    }
    arcs = [arc for arc in graph.arcs if (arc.tail, arc.head) in driven]
    return graph._replace(stops=stops, arcs=arcs, start=start, complete=False)


def thin(graph: Graph, start: Schedule) -> Graph:
    """Keep as many arcs as the effort can search: those that best fit the start or the target."""
    most = round(max(START.arcs * graph.request.effort, START.arcs_per_stop * len(graph.stops)))
    if len(graph.arcs) <= most:
        return graph
    driven, target = set(graph.arcs_of(start)), graph.request.target
    times = {d: target[d] if start.times[d] == NEVER else start.times[d] for d in graph.stops}

    def misfit(arc: Arc) -> tuple[bool, int]:
        tail, head, minutes = arc
        now = times.get(tail, 0) + minutes - times[head]
        wished = (target[tail] if tail >= 0 else 0) + minutes - target[head]
        return (tail, head) not in driven, min(abs(now), abs(wished))

    return graph._replace(arcs=sorted(graph.arcs, key=misfit)[:most], complete=False)
