"""What the crews were told, and how a new plan differs from it.

Devices and crews go by name here, which outlasts an edit of the scenario.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from cpsched.problem.endings import with_ending
from cpsched.problem.plan import CONTROL_ROOM, OPERATE, RESTORE, Action, Plan, Visit, minutes_of
from cpsched.problem.scenario import Crew, Scenario


class NamedVisit(NamedTuple):
    """A ``Visit`` whose device goes by name.

    Attributes:
        device: Such as ``valve:177``.
        action: What the crew does there.
        minute: When that is complete, in minutes after the departure.
    """

    device: str
    action: Action
    minute: int


Orders = Mapping[str, Sequence[NamedVisit]]
"""By a crew's name, its visits in order. Any that need no crew are under ``CONTROL_ROOM``."""


def orders_of(plan: Plan, scenario: Scenario) -> Orders:
    """Return each crew's whole day in ``plan``, with the names of ``scenario``.

    An ending for which the plan names no crew goes to the one that is best placed.
    """
    devices = scenario.devices
    assigned = minutes_of([*plan.visits, *scenario.progress.done], RESTORE)
    for device, minute in minutes_of(plan.response, RESTORE).items():
        if device not in assigned:
            plan = with_ending(scenario.fleet, plan, device, minute)
    days = {crew.name: day for crew, day in zip(scenario.roster, plan.days, strict=False)}
    days |= {CONTROL_ROOM: plan.control_room} if plan.control_room else {}
    return {
        name: [NamedVisit(devices[v.device].name, v.action, v.minute) for v in day]
        for name, day in days.items()
    }


def called(device: int, scenario: Scenario) -> str:
    """Name the ``device`` at this position, with every ID by which crews know it."""
    own = scenario.devices[device]
    ids = " or ".join(asset.id for asset in own.assets if asset.id)
    return f"{ids} ({own.name})" if ids else own.name


def task_called(device: int, action: Action, scenario: Scenario) -> str:
    """Name an ``action`` on a ``device`` as a noun: "H-1 (hydrant:7)", or "shutting H-1 (...)"."""
    if action == OPERATE:
        return called(device, scenario)
    return f"{scenario.devices[device].verbs[action].doing} {called(device, scenario)}"


def last_visit(crew: Crew, scenario: Scenario) -> Visit | None:
    """Return the visit, among those done, at whose end ``crew`` is ready, if there is one."""
    device = scenario.device_index.get(crew.origin)
    for visit in reversed(scenario.progress.done):
        if visit.device == device and visit.minute == crew.start.ready:
            return visit
    return None


def visit_under_way(crew: Crew, scenario: Scenario) -> Visit | None:
    """Return the visit that ``crew`` has yet to finish at the replanning, if there is one."""
    return last_visit(crew, scenario) if crew.start.ready > (scenario.progress.now or 0) else None


def changes(scenario: Scenario, before: Orders, plan: Plan) -> tuple[str, ...]:
    """Say in a sentence what changes for each crew, and last for a control room with orders.

    Args:
        scenario: The situation that was planned for.
        before: The visits that each crew had left.
        plan: The new one.
    """
    after = orders_of(plan, scenario)

    def said(name: str, under_way: Visit | None = None) -> str:
        return "; ".join(_clauses(scenario, name, under_way, before, after))

    crews = [
        f"Crew {c.name}: {said(c.name, visit_under_way(c, scenario))}." for c in scenario.roster
    ]
    has_orders = before.get(CONTROL_ROOM) or plan.control_room
    return (*crews, f"{CONTROL_ROOM}: {said(CONTROL_ROOM)}.") if has_orders else tuple(crews)


def _clauses(
    scenario: Scenario, name: str, under_way: Visit | None, before: Orders, after: Orders
) -> Iterator[str]:
    old, new = before.get(name, ()), after.get(name, ())
    planned = {(visit.device, visit.action): visit.minute for visit in old}
    kept = {(visit.device, visit.action) for visit in new}
    failed_assets = [
        asset.id
        for device, asset in scenario.progress.failed_assets
        if (scenario.devices[device].name, OPERATE) in kept
    ]
    if list(old) == list(new) and not failed_assets:
        yield "no change"
        return
    if under_way:
        yield f"finish {task_called(under_way.device, under_way.action, scenario)}"
    if failed_assets:
        yield f"give up {' and '.join(failed_assets)}, which failed"
    yield from _dropped(scenario, [task for task in planned if task not in kept], after)
    stops = [_stop(scenario, visit, planned.get((visit.device, visit.action))) for visit in new]
    yield ", then ".join(stops) or f"no new {'steps' if name == CONTROL_ROOM else 'stops'}"


def _dropped(scenario: Scenario, tasks: list[tuple[str, Action]], after: Orders) -> Iterator[str]:
    """Group what a crew is relieved of by the reason."""
    reasons = {
        (visit.device, visit.action): (
            "leave",
            " to the control room" if crew == CONTROL_ROOM else f" to crew {crew}",
        )
        for crew, day in after.items()
        for visit in day
    }
    for action, devices in (
        (OPERATE, scenario.progress.failed),
        (RESTORE, scenario.progress.stuck),
    ):
        for position in devices:
            reasons[scenario.devices[position].name, action] = ("give up", ", which failed")
    groups: dict[tuple[str, str], list[str]] = {}
    for name, action in tasks:
        reason = reasons.get((name, action), ("skip", ""))
        device = scenario.device_index.get(name, -1)
        if action == RESTORE and (name, OPERATE) in tasks and (name, action) not in reasons:
            is_handed_over = (name, OPERATE) in reasons and device not in scenario.progress.failed
            if not is_handed_over:
                continue  # nobody operates it, so its ending goes without saying
        text = task_called(device, action, scenario) if device >= 0 else name
        groups.setdefault(reason, []).append(text)
    for (verb, why), texts in groups.items():
        yield f"{verb} {' and '.join(texts)}{why}"


def _stop(scenario: Scenario, visit: NamedVisit, planned: int | None) -> str:
    """Word one visit of a new day, which was ``planned`` for that minute, or not for this crew."""
    device = scenario.device_index[visit.device]
    text = f"{called(device, scenario)} at {scenario.clock(visit.minute, dated=True)}"
    if planned is None:
        verb, remark = "add", ""
    elif planned == visit.minute:
        verb, remark = "keep", " as planned" if visit.action == RESTORE else ""
    else:
        verb, remark = "do", f" instead of {scenario.clock(planned, dated=True)}"
    if visit.action == RESTORE or scenario.devices[device].remote:
        verb = scenario.devices[device].verbs[visit.action].order
    return f"{verb} {text}{remark}"
