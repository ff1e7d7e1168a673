"""The plan of carrying on with the old orders, which a new plan must match or beat."""

from collections.abc import Iterable, Mapping, Sequence

from cpsched import limits
from cpsched.files.plans import require_feasible
from cpsched.files.scenario.progress import Task
from cpsched.incident.replan.orders import Orders
from cpsched.problem.endings import with_ending
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import NEVER, OPERATE, RESTORE, Plan, Schedule, Visit, minutes_of
from cpsched.problem.scenario import Scenario
from cpsched.search.goals import outcome_of


def best_start(scenario: Scenario, left: Orders, offered: Schedule | None) -> Schedule:
    """Carry on with the visits ``left``, unless the user has ``offered`` a plan of less harm."""
    own = carrying_on(scenario, left).schedule(len(scenario.devices))
    if offered is None:
        return own
    require_feasible(offered, scenario)
    from cpsched.simulation.evaluator import Evaluator  # a run from the cache needs no numba

    with Evaluator(scenario) as evaluator:
        no_response = evaluator.impact(None)
        outcomes = {
            plan: outcome_of(evaluator.impact_of(plan.response), no_response, scenario.counting)
            for plan in (own, offered)
        }
    return min(outcomes, key=outcomes.__getitem__)


def carrying_on(scenario: Scenario, left: Orders) -> Plan:
    """Keep the crews' days, less what failed, and their times where crews may wait.

    What ``scenario`` demands and the orders lack is added: a device that is due, or an ending.
    If a delay then makes an ending miss its deadline, the endings are arranged anew.

    Args:
        scenario: The situation.
        left: The visits that each of its crews, and its control room, had left.
    """
    index, remote = scenario.device_index, dict(scenario.fleet.remote)
    orders = {
        hands: [Visit(index[name], action, minute) for name, action, minute in day]
        for hands, day in left.items()
    }
    # The control room holds up no crew, so the crews' days are arranged without it.
    fleet = scenario.fleet._replace(
        done=tuple(visit for visit in scenario.fleet.done if visit.device not in remote),
        failed=(*scenario.fleet.failed, *remote),
        first=tuple(device for device in scenario.fleet.first if device not in remote),
    )
    days = _still_possible(fleet, [orders[crew.name] for crew in scenario.roster])
    days = _with_due(fleet, _with_first_steps(fleet, days))
    plan = _with_endings(fleet, days)
    if fleet.deadlines is not None and not _is_in_time(fleet, plan):
        plan = _with_endings_first(scenario, fleet, days)
    switches = [visit for day in orders.values() for visit in day if visit.device in remote]
    return _with_control_room(scenario.fleet, plan, switches)


def _with_control_room(fleet: Fleet, plan: Plan, switches: list[Visit]) -> Plan:
    """Add to the crews' ``plan`` the ``switches`` that are still possible, and any that are due."""
    (switches,), remote = _still_possible(fleet, [switches]), dict(fleet.remote)
    lacking = (remote.keys() & fleet.due) - minutes_of(switches).keys()
    switches += [Visit(device, OPERATE, -NEVER) for device in lacking]
    switches = [
        v.at(-NEVER) if v.action == OPERATE and v.device in fleet.first else v for v in switches
    ]
    plan = fleet.plan(plan.days, control_room=switches)
    operated = minutes_of(plan.response)
    for device in remote.keys() & {*fleet.unrestored, *plan.operated}:
        if fleet.needs_ending(device) and device not in minutes_of(switches, RESTORE):
            plan = with_ending(fleet, plan, device, fleet.ending_deadline(device, operated[device]))
    return plan


def _with_first_steps(fleet: Fleet, days: list[list[Visit]]) -> list[list[Visit]]:
    """Put the first steps before all else, unless ``days`` already make them as soon."""
    first = fleet.first_steps()
    planned = minutes_of(fleet.plan(days).response)
    if all(planned.get(device, NEVER) <= minute for device, _, minute in first.visits):
        return days
    others = _without(days, [(device, OPERATE) for device in fleet.first])
    return [[*(v.at(0) for v in own), *day] for own, day in zip(first.days, others, strict=True)]


def _still_possible(fleet: Fleet, days: list[list[Visit]]) -> list[list[Visit]]:
    """Leave out what is done or has failed, and each ending that has nothing to end."""
    to_operate = minutes_of(visit for day in days for visit in day).keys() - fleet.settled
    to_restore = {*to_operate, *fleet.unrestored} if fleet.deadlines else set()
    possible = {OPERATE: to_operate, RESTORE: to_restore}
    return [[visit for visit in day if visit.device in possible[visit.action]] for day in days]


def _with_due(fleet: Fleet, days: list[list[Visit]]) -> list[list[Visit]]:
    """Give each device that is newly listed, or not done after all, to the crew first free."""
    planned = minutes_of(visit for day in days for visit in day)
    for device in fleet.due:
        if device in planned:
            continue
        places = []
        for crew, day in enumerate(fleet.plan(days).days):
            steps = [step for step, visit in enumerate(day, 1) if visit.action == OPERATE]
            free = day[steps[-1] - 1].minute if steps else fleet.start(crew).ready
            places.append((free, crew, max(steps, default=0)))
        _, crew, step = min(places)
        days[crew].insert(step, Visit(device, OPERATE))
    return days


def _with_endings(fleet: Fleet, days: list[list[Visit]]) -> Plan:
    """Time ``days``, with no wait beyond a deadline, and add the endings that they lack."""
    operated = minutes_of(fleet.plan(days).response)

    def in_time(visit: Visit) -> Visit:
        if visit.action == OPERATE:
            return visit
        deadline = fleet.ending_deadline(visit.device, operated[visit.device])
        return visit.at(min(visit.minute, deadline))

    plan = fleet.plan([in_time(visit) for visit in day] for day in days)
    restored = minutes_of(plan.visits, RESTORE)
    for device in [*fleet.unrestored, *plan.operated]:
        if fleet.needs_ending(device) and device not in restored:
            plan = _with_ending_in_time(fleet, plan, device, NEVER)
    return plan


def _with_ending_in_time(fleet: Fleet, plan: Plan, device: int, minute: int) -> Plan:
    """Restore ``device`` at ``minute`` or its deadline. If no crew is free then, do so at once."""
    deadline = fleet.ending_deadline(device, minutes_of(plan.response)[device])
    longer = with_ending(fleet, plan, device, min(minute, deadline))
    if minutes_of(longer.visits, RESTORE)[device] > deadline:
        longer = with_ending(fleet, plan, device, 0)
    return fleet.plan(longer.days)


def _is_in_time(fleet: Fleet, plan: Plan) -> bool:
    return fleet.ends_in_time(plan) and fleet.can_drive(plan)


def _with_endings_first(scenario: Scenario, fleet: Fleet, days: list[list[Visit]]) -> Plan:
    """Make every ending as soon as can be. Then put each back to its old time, if it can wait."""
    visits = [visit for day in days for visit in day]
    old_endings = minutes_of(visits, RESTORE)
    holds: dict[Task, int] = {(d, OPERATE): minute for d, minute in minutes_of(visits).items()}
    plan = _ending_at_once(scenario, fleet, days, holds)
    if not fleet.ends_in_time(plan):
        holds = {}
        plan = _ending_at_once(scenario, fleet, days, holds)
    for device in minutes_of(plan.visits, RESTORE):
        ending = (device, RESTORE)
        others = _timed(fleet, _without(plan.days, [ending]), holds)
        later = _with_ending_in_time(fleet, others, device, old_endings.get(device, NEVER))
        if _is_in_time(fleet, later):
            plan, holds[ending] = later, minutes_of(later.visits, RESTORE)[device]
    return plan


def _ending_at_once(
    scenario: Scenario, fleet: Fleet, days: list[list[Visit]], holds: Mapping[Task, int]
) -> Plan:
    """Restore what is already operated. Then operate the rest, and restore each on the spot.

    A device whose ending is late even so is left out, unless it is required.
    """
    operated = fleet.operated
    old_endings = minutes_of((visit for day in days for visit in day), RESTORE)

    def is_to_end(device: int) -> bool:
        return device in old_endings or fleet.needs_ending(device)

    def urgency(device: int) -> tuple[bool, int]:
        # The order for which ``with_deadlines`` has made room.
        longest_s = scenario.devices[device].longest_s or limits.HORIZON_S
        return not fleet.needs_ending(device), operated[device] + longest_s // 60

    plan = fleet.plan([()] * fleet.crews)
    for device in sorted(filter(is_to_end, fleet.unrestored), key=urgency):
        plan = with_ending(fleet, plan, device, 0)
    new_days = [list(day) for day in plan.days]
    for new_day, day in zip(new_days, days, strict=True):
        for device in minutes_of(day):
            new_day.append(Visit(device, OPERATE))
            if is_to_end(device):
                new_day.append(Visit(device, RESTORE))
    while True:
        plan = _timed(fleet, new_days, holds)
        too_late = _first_to_give_up(fleet, plan)
        if not too_late:
            return plan
        new_days = _without(new_days, too_late)


def _first_to_give_up(fleet: Fleet, plan: Plan) -> list[Task]:
    """Find a late ending that a plan can do without, with its operation if that may go too."""
    operated, optional = minutes_of(plan.response), set(plan.operated) - set(fleet.due)
    for device, minute in minutes_of(plan.visits, RESTORE).items():
        if minute <= fleet.ending_deadline(device, operated[device]):
            continue
        if device in optional:
            return [(device, OPERATE), (device, RESTORE)]
        if not fleet.needs_ending(device):
            return [(device, RESTORE)]
    return []


def _without(days: Iterable[Sequence[Visit]], tasks: list[Task]) -> list[list[Visit]]:
    return [[v for v in day if (v.device, v.action) not in tasks] for day in days]


def _timed(fleet: Fleet, days: Iterable[Sequence[Visit]], holds: Mapping[Task, int]) -> Plan:
    """Time ``days`` so that crews wait only for the minutes in ``holds``."""
    return fleet.plan([v.at(holds.get((v.device, v.action), 0)) for v in day] for day in days)
