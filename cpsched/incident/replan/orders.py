"""What the crews were told, and how a new plan differs from it.

Devices and crews go by name here, which outlasts an edit of the scenario.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from cpsched.problem.plan import Action, Schedule, Visit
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
"""By a crew's name, its visits in order."""


def orders_of(schedule: Schedule, scenario: Scenario) -> Orders:
    """Return each crew's whole day in ``schedule``, with the names of ``scenario``."""
    devices = scenario.devices
    return {
        crew.name: [NamedVisit(devices[v.device].name, v.action, v.minute) for v in day]
        for crew, day in zip(scenario.roster, schedule.steps, strict=False)
    }


def called(device: int, scenario: Scenario) -> str:
    """Name the ``device`` at this position, with every ID by which crews know it."""
    own = scenario.devices[device]
    ids = " or ".join(asset.id for asset in own.assets if asset.id)
    return f"{ids} ({own.name})" if ids else own.name


def last_visit(crew: Crew, scenario: Scenario) -> Visit | None:
    """Return the visit in ``scenario.done`` at whose end ``crew`` is ready, if there is one."""
    device = scenario.device_index.get(crew.origin)
    for visit in reversed(scenario.done):
        if visit.device == device and visit.minute == crew.start.ready:
            return visit
    return None


def visit_under_way(crew: Crew, scenario: Scenario) -> Visit | None:
    """Return the visit that ``crew`` has yet to finish at ``scenario.now``, if there is one."""
    return last_visit(crew, scenario) if crew.start.ready > (scenario.now or 0) else None


def changes(scenario: Scenario, before: Orders, schedule: Schedule) -> tuple[str, ...]:
    """Say in one sentence for each crew, to be read over the radio, what changes for it.

    Args:
        scenario: The situation that was planned for.
        before: The visits that each crew had left.
        schedule: The new plan.
    """
    after = orders_of(schedule, scenario)
    return tuple(
        f"Crew {crew.name}: {'; '.join(_clauses(scenario, crew, before, after))}."
        for crew in scenario.roster
    )


def _clauses(scenario: Scenario, crew: Crew, before: Orders, after: Orders) -> Iterator[str]:
    old, new = before.get(crew.name, ()), after.get(crew.name, ())
    if list(old) == list(new):
        yield "no change"
        return
    under_way = visit_under_way(crew, scenario)
    if under_way:
        yield f"finish {called(under_way.device, scenario)}"
    kept = {visit.device for visit in new}
    yield from _dropped(scenario, [name for name, _, _ in old if name not in kept], after)
    planned = {name: minute for name, _, minute in old}
    yield _route(scenario, new, planned) if new else "no new stops"


def _dropped(scenario: Scenario, names: list[str], after: Orders) -> Iterator[str]:
    """Group the devices that a crew is relieved of by the reason."""
    reasons = {v.device: ("leave", f" to crew {crew}") for crew in after for v in after[crew]}
    reasons |= {scenario.devices[d].name: ("give up", ", which failed") for d in scenario.failed}
    groups: dict[tuple[str, str], list[str]] = {}
    for name in names:
        groups.setdefault(reasons.get(name, ("skip", "")), []).append(_called(name, scenario))
    for (verb, reason), devices in groups.items():
        yield f"{verb} {' and '.join(devices)}{reason}"


def _route(scenario: Scenario, day: Sequence[NamedVisit], planned: dict[str, int]) -> str:
    def stop(name: str, minute: int) -> str:
        text = f"{_called(name, scenario)} at {scenario.clock(minute)}"
        if name not in planned:
            return f"add {text}"
        if minute == planned[name]:
            return f"keep {text}"
        return f"do {text} instead of {scenario.clock(planned[name])}"

    return ", then ".join(stop(name, minute) for name, _, minute in day)


def _called(name: str, scenario: Scenario) -> str:
    return called(scenario.device_index[name], scenario) if name in scenario.device_index else name
