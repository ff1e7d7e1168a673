"""When the hydrants that a plan leaves running have done their work."""

from dataclasses import replace
from typing import NamedTuple

from cpsched.problem.devices import Hydrant
from cpsched.problem.plan import Response, minutes_of
from cpsched.problem.scenario import Scenario
from cpsched.search.goals import harm
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.impact import Impact, Trace

_ROUND_S = 1800
_TOLERANCE = 0.01  # of the harm


class Flushed(NamedTuple):
    second: int
    spared_tanks: tuple[str, ...]
    """The tanks that the plan empties, but not if the hydrants are shut by then."""


def flushed(
    scenario: Scenario, response: Response, plan: Trace, no_response: Impact
) -> Flushed | None:
    """Try shutting them all once no contaminated water is drunk, and then once none flows."""
    running = {
        index: scenario.departure_s + 60 * minute
        for index, minute in minutes_of(response).items()
        if isinstance(device := scenario.devices[index], Hydrant) and not device.open_for_s
    }
    if not running:
        return None
    allowed = (1 + _TOLERANCE) * harm(plan.impact, no_response, scenario.counting) + 1
    ends = (max(*running.values(), each.last_s.max()) for each in (plan.drunk, plan.at_nodes))
    for second in sorted({(int(end) // _ROUND_S + 1) * _ROUND_S for end in ends}):
        if second >= scenario.settings.horizon_s:
            break
        impact = _shut_at(scenario, response, running, second)
        as_safe = impact.safe_at_horizon >= plan.impact.safe_at_horizon
        if as_safe and harm(impact, no_response, scenario.counting) <= allowed:
            tanks = plan.impact.emptied_tanks
            return Flushed(second, tuple(t for t in tanks if t not in impact.emptied_tanks))
    return None


def _shut_at(
    scenario: Scenario, response: Response, opened_s: dict[int, int], second: int
) -> Impact:
    devices = tuple(
        replace(device, open_for_s=second - opened_s[index])
        if index in opened_s and isinstance(device, Hydrant)
        else device
        for index, device in enumerate(scenario.devices)
    )
    with Evaluator(replace(scenario, devices=devices)) as evaluator:
        return evaluator.impact_of(response)
