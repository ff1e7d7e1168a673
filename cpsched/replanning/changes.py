"""What to tell each crew whose orders are replaced."""

from collections.abc import Sequence

from cpsched.replanning.account import at_work, called
from cpsched.replanning.orders import Orders, Stop, orders_of
from cpsched.scenario.model import Crew, Scenario
from cpsched.schedule import Schedule


def changes(scenario: Scenario, before: Orders, schedule: Schedule) -> tuple[str, ...]:
    """Set ``schedule`` against the stops that each crew had left, in a sentence for each."""
    after = orders_of(schedule, scenario)
    reasons = {device: f"crew {name} takes it" for name in after for device, _ in after[name]}
    reasons |= {scenario.devices[device].name: "it failed" for device in scenario.failed}
    return tuple(
        _sentence(scenario, crew, before.get(crew.name, ()), after.get(crew.name, ()), reasons)
        for crew in scenario.roster
    )


def _sentence(
    scenario: Scenario,
    crew: Crew,
    before: Sequence[Stop],
    after: Sequence[Stop],
    reasons: dict[str, str],
) -> str:
    if list(before) == list(after):
        return f"Crew {crew.name}: no change{'' if after else ', and no further stops'}."
    old, new = dict(before), dict(after)
    dropped = [
        f"{_called(name, scenario)} ({reasons.get(name, 'not needed')})"
        for name in old
        if name not in new
    ]
    in_hand = at_work(crew, scenario)
    stops = [_stop(scenario, name, minute, old.get(name)) for name, minute in after]
    clauses = [
        *([] if in_hand is None else [f"finish {called(in_hand, scenario)}"]),
        *([f"skip {', '.join(dropped)}"] if dropped else []),
        f"do {', then '.join(stops)}" if stops else "no further stops",
    ]
    return f"Crew {crew.name}: {'; '.join(clauses)}."


def _stop(scenario: Scenario, device: str, minute: int, was: int | None) -> str:
    text = f"{_called(device, scenario)} at {scenario.clock(minute)}"
    if was == minute:
        return f"{text} as before"
    return f"{text} (new)" if was is None else f"{text} instead of {scenario.clock(was)}"


def _called(name: str, scenario: Scenario) -> str:
    return called(scenario.device_index[name], scenario) if name in scenario.device_index else name
