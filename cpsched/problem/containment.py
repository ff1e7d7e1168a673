"""The baseline: the first steps that contain a source, and no more."""

from cpsched.problem.endings import with_ending, with_endings
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import OPERATE, Plan, Visit


def first_steps_plan(fleet: Fleet) -> Plan:
    """Make the ``first`` steps of ``fleet`` as soon as they can be made, and nothing else.

    The control room acts at once. Of the other steps, the one that some crew can complete soonest
    is given out first. Every plan starts with these visits, at these minutes or sooner.
    """
    remote = dict(fleet.remote)
    switched = [
        Visit(device, OPERATE, remote[device]) for device in fleet.first if device in remote
    ]
    left = [Visit(device, OPERATE) for device in fleet.first if device not in remote]
    days: list[list[Visit]] = [[] for _ in range(fleet.crews)]
    while left:
        _, crew, visit = min(
            (fleet.time_route(crew, [*day, visit])[-1].done, crew, visit)
            for crew, day in enumerate(days)
            for visit in left
        )
        days[crew].append(visit)
        left.remove(visit)
    return fleet.plan(days, control_room=switched)


def baseline_plan(fleet: Fleet) -> Plan:
    """Return the plan that others are measured against.

    It is ``first_steps_plan``, with the endings that ``fleet`` needs for what is already operated.
    """
    plan = first_steps_plan(fleet)
    if in_time := with_endings(fleet, plan, {}):
        return in_time
    for device in filter(fleet.needs_ending, fleet.unrestored):
        plan = with_ending(fleet, plan, device, 0)
    return plan
