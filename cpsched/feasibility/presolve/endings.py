"""A start for a fleet with deadlines, in which crews also restore devices.

An ending must follow its operation, perhaps in another crew's route, so routes can no longer be
priced one by one. The start is therefore found in three steps:

1. The local search routes the operations.
2. Each operation and its ending get separate windows around those times, such that any minutes in
   the two keep the rules. That makes routes independent again, and the same local search adds the
   endings. If deadlines are too tight for this, it begins from a simple plan instead.
3. With every time held, the least driving is an assignment problem, which is solved exactly.

The last step is tried first, on the wanted times themselves, since crews can often keep them all.
"""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import linear_sum_assignment

from cpsched.feasibility.graph import RoutingGraph, StopWindow
from cpsched.feasibility.presolve.narrowing import lower_bound
from cpsched.feasibility.presolve.start import complete_start, find_start
from cpsched.problem.endings import with_ending
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import NEVER, OPERATE, RESTORE, Plan, Times, Visit, minutes_of


def find_start_with_endings(graph: RoutingGraph, bound: int) -> Plan | None:
    """Return a feasible plan on ``graph``, if one is found. Stop improving it at ``bound``."""
    as_wanted = graph.best_of([_with_least_driving(graph, _wanted_minutes(graph))])
    if as_wanted and graph.cost(as_wanted) <= bound:
        return as_wanted
    linked = graph.linked_endings
    unlinked = graph.restricted({s: w for s, w in graph.stops.items() if s not in linked})
    operations = find_start(unlinked, lower_bound(unlinked).bound)
    completed = _rerouted(graph, _completed(graph, operations, bound))
    start = graph.best_of([completed, as_wanted, graph.request.hint])
    if start is None:
        simple = graph.best_of(_simple_plans(graph, operations))
        start = simple and graph.best_of([_completed(graph, simple, bound), simple])
    return start if start is None or start is completed else _rerouted(graph, start)


def _wanted_minutes(graph: RoutingGraph) -> dict[int, int]:
    """Give each stop that is wanted or must be made the minute that would suit it best."""
    minutes = {}
    for stop, window in graph.stops.items():
        if graph.targets[stop] != NEVER:
            minutes[stop] = max(window.earliest, min(graph.targets[stop], window.latest))
    operated = graph.fleet.operated | minutes
    for stop, device in graph.forced_endings.items():
        if device in operated:
            minutes[stop] = graph.fleet.ending_deadline(device, operated[device])
    return minutes


def _completed(graph: RoutingGraph, plan: Plan, bound: int) -> Plan:
    """Keep the devices that ``plan`` operates, add the endings, and improve the whole."""
    fleet, linked = graph.fleet, graph.linked_endings
    windows = {stop: graph.stops[stop] for stop in graph.endings if stop not in linked}
    times = graph.times_in(plan)
    for device in graph.operations:
        if times[device] != NEVER:
            windows[device] = graph.stops[device]._replace(required=True)
    for stop, device in linked.items():
        useful = fleet.needs_ending(device) or graph.targets[stop] != NEVER or not fleet.idle
        if device in windows and useful:
            windows |= _separate_windows(graph, times, device)
    return complete_start(graph._replace(stops=windows), plan, bound)


def _separate_windows(graph: RoutingGraph, times: Times, device: int) -> dict[int, StopWindow]:
    """Share the slack between the operation of ``device`` and its ending evenly between the two.

    The windows hold their ``times``, and the allowed minute nearest to the wanted end.
    """
    fleet = graph.fleet
    stop, operated = fleet.devices + device, times[device]
    work, longest = fleet.work_minutes(device), fleet.longest(device)
    deadline = fleet.ending_deadline(device, operated)
    if operated + work > deadline:
        return {}
    ends = [max(operated + work, min(graph.targets[stop], deadline))]
    if times[stop] != NEVER:
        ends.append(times[stop])
    first = (operated + max(ends) - longest + 1) // 2
    last = (operated + min(ends) - work) // 2
    operation = graph.stops[device].within(first, last)
    ending = graph.stops[stop].within(operation.latest + work, operation.earliest + longest)
    return {
        device: operation._replace(required=True),
        stop: ending._replace(required=fleet.needs_ending(device)),
    }


def _simple_plans(graph: RoutingGraph, operations: Plan) -> Iterator[Plan]:
    """Yield plans that make every needed ending as soon as they can. They may break a rule."""
    fleet = graph.fleet
    yield fleet.plan(_ended(fleet, operations).days)
    wanted = [d for d in graph.operations if graph.stops[d].required or graph.targets[d] != NEVER]
    wanted.sort(key=lambda d: (not graph.stops[d].required, graph.stops[d].latest))
    plan = _ended(fleet, fleet.plan([()] * fleet.crews))
    for device in wanted:
        if len(plan.operated) < graph.room:
            plan = _with_device(graph, plan, device)
    yield plan


def _ended(fleet: Fleet, plan: Plan) -> Plan:
    """Fit the endings that ``plan`` lacks into it, the most urgent first."""
    operated, restored = minutes_of(plan.response), minutes_of(plan.response, RESTORE)
    active = [device for device in (*fleet.unrestored, *plan.operated) if device not in restored]
    for device in sorted(active, key=lambda device: operated[device] + fleet.longest(device)):
        if fleet.needs_ending(device):
            plan = with_ending(fleet, plan, device, 0)
    return plan


def _with_device(graph: RoutingGraph, plan: Plan, device: int) -> Plan:
    """Have one more device operated, and restored on the spot if need be, if any crew can."""
    fleet, window = graph.fleet, graph.stops[device]
    visits = [Visit(device, OPERATE, window.earliest)]
    if fleet.needs_ending(device):
        visits.append(Visit(device, RESTORE))
    options = []
    for crew, day in enumerate(plan.days):
        longer = fleet.plan([*plan.days[:crew], (*day, *visits), *plan.days[crew + 1 :]])
        minute = longer.days[crew][len(day)].minute
        if window.earliest <= minute <= window.latest and fleet.ends_in_time(longer):
            # Where no crew may be idle, those without a visit come first.
            options.append((bool(day) and not fleet.idle, minute, crew, longer))
    return min(options)[-1] if options else plan


def _rerouted(graph: RoutingGraph, plan: Plan) -> Plan:
    """Keep the times of ``plan``, with the least driving that they allow."""
    times = graph.times_in(plan)
    minutes = {stop: times[stop] for stop in graph.stops if times[stop] != NEVER}
    return _with_least_driving(graph, minutes) or plan


def _with_least_driving(graph: RoutingGraph, minutes: dict[int, int]) -> Plan | None:
    """Route the stops in ``minutes`` at just those times, if the crews can.

    This is vehicle scheduling: each stop is assigned a predecessor, which is a crew's base or a
    stop from which there is time to come, and none serves twice.
    """
    bases = [base for base, crews in graph.bases.items() for _ in range(crews)]
    tails = [*bases, *minutes]
    possible = {}
    for arc in graph.arcs:
        tail, head, leg = arc
        if head in minutes and (tail < 0 or tail in minutes):
            wait = minutes[head] - minutes.get(tail, 0) - leg
            if wait == 0 or (wait > 0 and graph.may_wait_for(head)):
                possible[tail, head] = arc
    driving = {pair: graph.driving(arc) for pair, arc in possible.items()}
    costs = np.array([[driving.get((t, h), np.inf) for h in minutes] for t in tails], float)
    if not graph.fleet.idle:  # sending out one more crew outweighs all driving
        costs[: len(bases)] -= graph.most_driving + 1
    try:
        rows, columns = linear_sum_assignment(costs)
    except ValueError:  # SciPy's way to say that no assignment is finite
        return None
    heads = list(minutes)
    driven = [possible[tails[r], heads[c]] for r, c in zip(rows, columns, strict=True)]
    return graph.plan_of(driven, minutes)
