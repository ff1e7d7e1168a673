"""Fit an ending into the crews' days without moving any other visit."""

from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import OPERATE, RESTORE, Plan, Visit, minutes_of


def with_ending(fleet: Fleet, plan: Plan, device: int, minute: int) -> Plan:
    """Send a crew to restore ``device`` at ``minute``, or as soon after it as any can.

    The crew is the least late one; among those, the one that operated the device; and then the
    nearest. The end of a crew's day is always free, so there is always an answer.

    Args:
        fleet: The crews.
        plan: It operates ``device``, or has it as done, and no crew restores it yet.
        device: Its position.
        minute: After the departure.
    """
    earliest = minutes_of(plan.response)[device] + fleet.work_minutes(device)
    ending = Visit(device, RESTORE, max(minute, earliest))
    days = [*plan.days, *[()] * (fleet.crews - len(plan.days))]
    choices = []
    for crew, day in enumerate(days):
        tasks = [(visit.device, visit.action) for visit in day]
        operates_it = (device, OPERATE) in tasks
        first = tasks.index((device, OPERATE)) + 1 if operates_it else 0
        for step in range(first, len(day) + 1):
            following = day[step : step + 1]
            if following and following[0].minute <= ending.minute:
                continue
            own, *later = fleet.time_route(crew, (*day[:step], ending, *following))[step:]
            if not later or later[0].done <= following[0].minute:
                choices.append((own.done, not operates_it, own.soonest - own.free, crew, step))
    done, _, _, crew, step = min(choices)
    days[crew] = (*days[crew][:step], ending.at(done), *days[crew][step:])
    others = [visit for visit in plan.response if (visit.device, visit.action) != (device, RESTORE)]
    return Plan(tuple(days), tuple(sorted([*others, ending.at(done)])))
