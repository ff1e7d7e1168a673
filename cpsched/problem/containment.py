"""The baseline: the first steps that contain a source, and no more."""

from cpsched.problem.endings import ended_at_once, with_endings
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import Plan


def with_first_steps(fleet: Fleet, plan: Plan) -> Plan:
    """Put the first steps at the head of a ``plan`` that has no endings, unless they are there."""
    if not fleet.first:
        return plan
    flags = [[visit.device in fleet.first for visit in day] for day in plan.days]
    come_first = all(each == sorted(each, reverse=True) for each in flags)
    if come_first and not fleet.posts and fleet.contains_at_once(plan):
        return plan
    first = fleet.first_steps()
    *days, switched = (
        [*head, *(visit for visit in rest if visit.device not in fleet.first)]
        for head, rest in zip(
            (*first.days, first.control_room), (*fleet.holds(plan), plan.control_room), strict=True
        )
    )
    return fleet.plan(days, control_room=switched)


def baseline_plan(fleet: Fleet) -> Plan:
    """Return the plan that others are measured against.

    It is the first steps, with the endings that ``fleet`` needs for what is already operated.
    """
    plan, needed = fleet.first_steps(), filter(fleet.needs_ending, fleet.unrestored)
    return with_endings(fleet, plan, {}) or ended_at_once(fleet, plan, needed)
