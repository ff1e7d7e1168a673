"""Endings: fitting one into the crews' days, and deadlines that the crews can meet."""

from collections.abc import Mapping

from cpsched.problem.fleet import Deadlines, Fleet, Timing
from cpsched.problem.plan import OPERATE, RESTORE, Plan, Visit, minutes_of

_STEPS_BACK = (15, 30, 60, 120, 240, 480)  # minutes


def with_ending(fleet: Fleet, plan: Plan, device: int, minute: int) -> Plan:
    """Send a crew to restore ``device`` at ``minute``, or as soon after it as any can.

    The crew is the least late one; among those, the one that has been told to, or else the one that
    operated the device; and then the nearest. The end of a crew's day is always free, so there is
    always an answer.

    Args:
        fleet: The crews.
        plan: It operates ``device``, or has it as done, and no crew restores it yet.
        device: Its position.
        minute: After the departure.
    """
    earliest = minutes_of(plan.response)[device] + fleet.work_minutes(device)
    ending = Visit(device, RESTORE, max(minute, earliest))
    if device in dict(fleet.remote):
        return fleet.plan(plan.days, control_room=[*plan.control_room, ending])
    days = [*plan.days, *[()] * (fleet.crews - len(plan.days))]
    choices, told = [], dict(fleet.ending_crews).get(device)
    for crew, day in enumerate(days):
        tasks = [(visit.device, visit.action) for visit in day]
        operates_it = (device, OPERATE) in tasks
        first = tasks.index((device, OPERATE)) + 1 if operates_it else 0
        for step in range(first, len(day) + 1):
            following = day[step : step + 1]
            if following and following[0].minute <= ending.minute:
                continue
            own, *later = fleet.time_route(crew, (*day[:step], ending, *following))[step:]
            if not later or _keeps_its_time(fleet, following[0], later[0]):
                is_other = (crew != told, not operates_it)
                choices.append((own.done, is_other, own.soonest - own.free, crew, step))
    done, _, _, crew, step = min(choices)
    days[crew] = (*days[crew][:step], ending.at(done), *days[crew][step:])
    others = [visit for visit in plan.response if (visit.device, visit.action) != (device, RESTORE)]
    return Plan(tuple(days), tuple(sorted([*others, ending.at(done)])), plan.control_room)


def _keeps_its_time(fleet: Fleet, visit: Visit, timing: Timing) -> bool:
    """A detour can be quicker than a table's direct drive, and a crew may not always wait."""
    may_wait = fleet.waiting or visit.action == RESTORE
    return timing.soonest == visit.minute or (may_wait and timing.soonest < visit.minute)


def with_deadlines(fleet: Fleet, deadlines: Deadlines) -> Fleet:
    """Hold ``fleet`` to ``deadlines``, put off just enough to restore what is already operated.

    In the middle of a response a deadline may be past, or too near to meet. A plan must exist all
    the same, so such a deadline becomes the minute at which crews that go at once would be done.
    """
    operated, longest = fleet.operated, list(deadlines.longest)
    plan = fleet.plan([()] * fleet.crews)
    for device in sorted(fleet.unrestored, key=lambda device: operated[device] + longest[device]):
        plan = with_ending(fleet, plan, device, 0)
    by = deadlines.by
    for device, _, minute in plan.visits:
        by = max(by, minute)
        longest[device] = max(longest[device], minute - operated[device])
    return fleet._replace(deadlines=Deadlines(by, tuple(longest)))


def with_endings(fleet: Fleet, plan: Plan, wanted: Mapping[int, int]) -> Plan | None:
    """Give a ``plan`` without endings those that are ``wanted`` and those that ``fleet`` needs.

    ``wanted`` has minutes by device. One past its deadline comes at the deadline, as does a needed
    one that is not there. The answer is None if some ending fits in no crew's day in time.
    """
    if fleet.deadlines is None:
        return plan
    operated = minutes_of(plan.response)
    due = []
    for device in (*plan.operated, *fleet.unrestored):
        if device in wanted or fleet.needs_ending(device):
            deadline = fleet.ending_deadline(device, operated[device])
            due.append((min(wanted.get(device, deadline), deadline), device, deadline))
    for minute, device, deadline in sorted(due):
        # Where all crews are busy until too late, look for a gap ever earlier.
        for earlier in (0, *_STEPS_BACK):
            longer = with_ending(fleet, plan, device, minute - earlier)
            if minutes_of(longer.response, RESTORE)[device] <= deadline:
                plan = longer
                break
        else:
            return None
    return plan
