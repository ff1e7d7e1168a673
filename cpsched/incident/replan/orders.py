"""What the crews were told. Devices and crews go by name, which outlasts an edited scenario."""

from collections.abc import Iterator, Mapping, Sequence

from cpsched.incident.replan.news import spoken
from cpsched.problem.plan import OPERATE, Schedule
from cpsched.problem.scenario import Crew, Scenario

Stop = tuple[str, int]
"""A device, and the minute after the departure at which it is done."""
Orders = Mapping[str, Sequence[Stop]]
"""Each crew's stops, in order."""


def orders_of(schedule: Schedule, scenario: Scenario) -> Orders:
    devices = scenario.devices
    return {
        crew.name: [(devices[device].name, schedule.times[device]) for device in route]
        for crew, route in zip(scenario.roster, schedule.routes, strict=False)
    }


def account(scenario: Scenario) -> str:
    now = scenario.now or 0
    done = sum(visit.minute <= now for visit in scenario.done)
    return "\n".join(
        [
            f"Replanning at {spoken(now, scenario)}, with {done} done and "
            f"{len(scenario.failed)} failed.",
            *(f"  Crew {crew.name} {_state(crew, scenario)}." for crew in scenario.roster),
            "If that is wrong, repeat with --done, --not-done, --failed or --crew.",
        ]
    )


def called(device: int, scenario: Scenario) -> str:
    """Name a device, with the ID by which crews know it."""
    own = scenario.devices[device]
    ids = " or ".join(asset.id for asset in own.assets if asset.id)
    return f"{ids} ({own.name})" if ids else own.name


def at_work(crew: Crew, scenario: Scenario) -> int | None:
    """Return the device of the step that ``crew`` has yet to finish, if there is one."""
    device, ready = scenario.device_index.get(crew.origin), crew.start.ready
    return (
        device
        if (device, OPERATE, ready) in scenario.done and ready > (scenario.now or 0)
        else None
    )


def _state(crew: Crew, scenario: Scenario) -> str:
    ready = scenario.clock(crew.start.ready)
    if (device := at_work(crew, scenario)) is not None:
        return f"finishes {called(device, scenario)} at {ready}"
    if (device := scenario.device_index.get(crew.origin)) is not None:
        return f"is free from {ready} at {called(device, scenario)}"
    at_depot = crew.origin in ("", scenario.depot)
    return f"is free from {ready} at {'the depot' if at_depot else f'node {crew.origin}'}"


def changes(scenario: Scenario, before: Orders, schedule: Schedule) -> tuple[str, ...]:
    """Set ``schedule`` against the stops that each crew had left, in a sentence for each."""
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
    if (device := at_work(crew, scenario)) is not None:
        yield f"finish {called(device, scenario)}"
    yield from _dropped(scenario, [name for name, _ in old if name not in dict(new)], after)
    yield _route(scenario, new, dict(old)) if new else "no new stops"


def _dropped(scenario: Scenario, names: list[str], after: Orders) -> Iterator[str]:
    """Group the devices that a crew is relieved of by the reason."""
    reasons = {name: ("leave", f" to crew {crew}") for crew in after for name, _ in after[crew]}
    reasons |= {scenario.devices[d].name: ("give up", ", which failed") for d in scenario.failed}
    groups: dict[tuple[str, str], list[str]] = {}
    for name in names:
        groups.setdefault(reasons.get(name, ("skip", "")), []).append(_called(name, scenario))
    for (verb, reason), devices in groups.items():
        yield f"{verb} {' and '.join(devices)}{reason}"


def _route(scenario: Scenario, stops: Sequence[Stop], planned: dict[str, int]) -> str:
    def stop(name: str, minute: int) -> str:
        text = f"{_called(name, scenario)} at {scenario.clock(minute)}"
        if name not in planned:
            return f"add {text}"
        if minute == planned[name]:
            return f"keep {text}"
        return f"do {text} instead of {scenario.clock(planned[name])}"

    return ", then ".join(stop(*each) for each in stops)


def _called(name: str, scenario: Scenario) -> str:
    return called(scenario.device_index[name], scenario) if name in scenario.device_index else name
