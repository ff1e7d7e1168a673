"""What to tell each crew whose orders are replaced."""

from collections.abc import Iterator, Sequence

from cpsched.replanning.account import at_work, called
from cpsched.replanning.orders import Orders, Stop, orders_of
from cpsched.scenario.model import Crew, Scenario
from cpsched.schedule import Schedule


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
