"""When the devices that a plan leaves running, such as hydrants, have done their work."""

import math
from typing import NamedTuple

from cpsched.problem.plan import RESTORE, Response, minutes_of, response_of
from cpsched.problem.scenario import Scenario
from cpsched.search.goals import harm
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.impact import Impact, Trace

_ROUND_S = 1800
_TOLERANCE = 0.01  # of the harm


class Flushed(NamedTuple):
    """A time from which nothing need run.

    Attributes:
        second: From the model's start.
        spared_tanks: The tanks that the plan empties, but not if all is shut by then.
    """

    second: int
    spared_tanks: tuple[str, ...]


def flushed(
    scenario: Scenario, response: Response, plan: Trace, no_response: Impact
) -> Flushed | None:
    """Find a time at which all that runs on can be shut, for at most 1% more harm.

    Two times are simulated: once no contaminated water is drunk, and once none flows. ``plan`` is
    the trace of ``response``. The answer is None if neither will do, or if nothing runs on.
    """
    operated, restored = minutes_of(response), minutes_of(response, RESTORE)
    running = [
        device
        for device in operated.keys() - restored.keys() - set(scenario.progress.stuck)
        if scenario.devices[device].needs_ending and not scenario.devices[device].longest_s
    ]
    if not running:
        return None
    allowed = (1 + _TOLERANCE) * harm(plan.impact, no_response, scenario.counting) + 1
    last_opened_s = scenario.departure_s + 60 * max(operated[device] for device in running)
    ends_s = (max(last_opened_s, each.last_s.max()) for each in (plan.drunk, plan.at_nodes))
    for second in sorted({(int(end_s) // _ROUND_S + 1) * _ROUND_S for end_s in ends_s}):
        if second >= scenario.settings.horizon_s:
            break
        minute = math.ceil((second - scenario.departure_s) / 60)
        ended = response_of(operated, restored | dict.fromkeys(running, minute))
        with Evaluator(scenario) as evaluator:
            impact = evaluator.impact_of(ended, rules=False)
        as_safe = impact.safe_at_horizon >= plan.impact.safe_at_horizon
        if as_safe and harm(impact, no_response, scenario.counting) <= allowed:
            tanks = plan.impact.emptied_tanks
            return Flushed(second, tuple(t for t in tanks if t not in impact.emptied_tanks))
    return None
