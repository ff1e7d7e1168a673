"""A start for a fleet that also has endings, or a control room.

An ending must follow its operation, perhaps in another crew's route, so routes can no longer be
priced one by one. The local search therefore routes the crews' operations alone, and the endings
are then fitted in as the search's own moves fit them. With every time held, the least driving is an
assignment problem, which is solved exactly. That is tried first, on the wanted times themselves,
since crews can often keep them all.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from cpsched.feasibility.graph import RoutingGraph
from cpsched.feasibility.presolve.narrowing import lower_bound
from cpsched.feasibility.presolve.start import find_start
from cpsched.problem.containment import with_first_steps
from cpsched.problem.endings import ended_at_once, with_endings
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import NEVER, OPERATE, Plan, Visit


def find_whole_start(graph: RoutingGraph, bound: int) -> Plan | None:
    """Return a feasible plan on ``graph``, if one is found. Stop improving it at ``bound``."""
    fleet, minutes = graph.fleet, _wanted_minutes(graph)
    as_wanted = graph.best_of([_with_least_driving(graph, minutes)])
    if as_wanted and graph.cost(as_wanted) <= bound:
        return as_wanted
    operations = _operations(graph, minutes)
    ends = {device: minutes[stop] for stop, device in graph.endings.items() if stop in minutes}
    start = graph.best_of([with_endings(fleet, operations, ends), as_wanted, graph.request.hint])
    start = start or graph.best_of([_ended(fleet, operations), _one_by_one(graph, minutes)])
    return start and graph.best_of([_rerouted(graph, start), start])


def _wanted_minutes(graph: RoutingGraph) -> dict[int, int]:
    """Give each stop that is wanted or must be made the minute that would suit it best."""
    minutes, forced = {}, graph.forced_endings
    for stop, window in graph.stops.items():
        if graph.targets[stop] != NEVER:
            minutes[stop] = max(window.earliest, min(graph.targets[stop], window.latest))
        elif window.required and stop not in forced:
            minutes[stop] = window.earliest
    operated = graph.fleet.operated | minutes
    for stop, device in forced.items():
        if device in operated:
            minutes[stop] = graph.fleet.ending_deadline(device, operated[device])
    return minutes


def _most_needed(graph: RoutingGraph, minutes: dict[int, int]) -> list[int]:
    """List as many of the operations in ``minutes`` as there is room for, the required first."""
    wanted = [device for device in graph.operations if device in minutes]
    wanted.sort(key=lambda d: (not graph.stops[d].required, graph.stops[d].latest))
    return wanted[: graph.room]


def _operations(graph: RoutingGraph, minutes: dict[int, int]) -> Plan:
    """Route the crews' operations, in the room that the control room's leave."""
    fleet, crewless = graph.fleet, graph.crewless
    room = [Visit(d, OPERATE, minutes[d]) for d in _most_needed(graph, minutes) if d in crewless]
    crewed = graph.restricted({d: graph.stops[d] for d in graph.operations if d not in crewless})
    crewed = crewed._replace(fleet=fleet._replace(most=fleet.most and fleet.most - len(room)))
    days = find_start(crewed, lower_bound(crewed).bound).days
    return with_first_steps(fleet, fleet.plan(days, control_room=room))


def _ended(fleet: Fleet, plan: Plan) -> Plan:
    """Make each ending that ``plan`` needs as soon as can be."""
    needed = filter(fleet.needs_ending, (*fleet.unrestored, *plan.operated))
    return ended_at_once(fleet, plan, needed)


def _one_by_one(graph: RoutingGraph, minutes: dict[int, int]) -> Plan:
    """Operate one device after another, and restore each on the spot. This meets most deadlines."""
    fleet = graph.fleet
    plan = _ended(fleet, fleet.first_steps())
    for device in _most_needed(graph, minutes):
        if device in fleet.first:
            continue
        window, longer = graph.stops[device], []
        visit = Visit(device, OPERATE, window.earliest)
        if device in graph.crewless:
            longer.append(fleet.plan(plan.days, control_room=[*plan.control_room, visit]))
        else:
            for crew, day in enumerate(plan.days):
                days = [*plan.days[:crew], (*day, visit), *plan.days[crew + 1 :]]
                longer.append(fleet.plan(days, control_room=plan.control_room))
        ended = [each for each in (_ended(fleet, e) for e in longer) if fleet.ends_in_time(each)]
        # Where no crew may be idle, those without a visit come first.
        plan = min(
            ended,
            key=lambda p: (0 if fleet.idle else p.days.count(()), graph.times_in(p)[device]),
            default=plan,
        )
    return plan


def _rerouted(graph: RoutingGraph, plan: Plan) -> Plan | None:
    """Keep the times of ``plan``, with the least driving that they allow."""
    times = graph.times_in(plan)
    minutes = {stop: times[stop] for stop in graph.stops if times[stop] != NEVER}
    return _with_least_driving(graph, minutes)


def _with_least_driving(graph: RoutingGraph, minutes: dict[int, int]) -> Plan | None:
    """Route the stops in ``minutes`` at just those times, if the crews can.

    This is vehicle scheduling: each stop is assigned a predecessor, which is a crew's base or a
    stop from which there is time to come, and none serves twice.
    """
    bases = [base for base, crews in graph.bases.items() for _ in range(crews)]
    crewless, ties, possible = graph.crewless, graph.ties, {}
    heads = [stop for stop in minutes if stop not in crewless]
    tails = [*bases, *heads]
    for arc in graph.arcs:
        tail, head, leg = arc
        if head in minutes and (tail < 0 or tail in minutes) and ties.get(head, tail) == tail:
            wait = minutes[head] - minutes.get(tail, 0) - leg
            if wait == 0 or (wait > 0 and graph.may_wait_for(head)):
                possible[tail, head] = arc
    driving = {pair: graph.driving(arc) for pair, arc in possible.items()}
    costs = np.array([[driving.get((t, h), np.inf) for h in heads] for t in tails], float)
    if not graph.fleet.idle:  # sending out one more crew outweighs all driving
        costs[: len(bases)] -= graph.most_driving + 1
    try:
        rows, columns = linear_sum_assignment(costs)
    except ValueError:  # SciPy's way to say that no assignment is finite
        return None
    driven = [possible[tails[r], heads[c]] for r, c in zip(rows, columns, strict=True)]
    return graph.plan_of(driven, minutes)
