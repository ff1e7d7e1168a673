"""How late each stop may be done, while all the others are on time."""

import time
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from cpsched.execution.oracle import CachedOracle
from cpsched.problem.plan import Plan, Response, Schedule
from cpsched.search.goals import Goal

DELAYS = (10, 30, 60, 120, 240)
"""The minutes tried, in turn. Each costs a simulation a stop."""
_STILL_HELPS = 0.05
"""The least share of its saving for which a late stop is worth the trip."""


class Margin(NamedTuple):
    saving: float
    """How much the plan's cost rises without this stop."""
    is_vital: bool
    """Whether the rest of the plan, without it, is worse than no response."""
    half_minutes: int = 0
    """The longest delay up to which every one tried keeps half of the saving."""
    helps_minutes: int = 0
    """The same for still helping."""


class _OutOfTime(Exception):
    pass


def find_margins(
    oracle: CachedOracle, schedule: Schedule, goal: Goal, deadline: float
) -> dict[int, Margin] | None:
    """Return a margin for each device in a route, or None if ``deadline`` comes first."""

    def costs(responses: Sequence[Response]) -> Iterator[float]:
        impacts = oracle.impacts_of(responses)
        for _ in responses:
            if time.monotonic() > deadline:
                raise _OutOfTime
            yield goal(oracle.outcome(next(impacts)))

    plan, fleet = Plan.of(schedule), oracle.scenario.fleet
    lacking = {device: fleet.without(plan, device).response for device in plan.operated}
    try:
        return _margins(costs, plan.response, lacking) if lacking else {}
    except _OutOfTime:
        return None


def _margins(
    costs: Callable[[Sequence[Response]], Iterator[float]],
    plan: Response,
    lacking: dict[int, Response],
) -> dict[int, Margin]:
    done = tuple(visit for visit in plan if visit.device not in lacking)
    planned, idle, *without = costs([plan, done, *lacking.values()])
    margins = {
        device: Margin(cost - planned, planned <= idle < cost)
        for device, cost in zip(lacking, without, strict=True)
    }
    helping = [device for device in lacking if margins[device].saving > 0]
    for before, delay in zip((0, *DELAYS), DELAYS, strict=False):
        late = [
            tuple(v.at(v.minute + delay * (v.device == device)) for v in plan) for device in helping
        ]
        for device, cost in zip(helping, costs(late), strict=True):
            margin = margins[device]
            kept = 1 - (cost - planned) / margin.saving
            if kept >= 0.5 and margin.half_minutes == before:
                margin = margin._replace(half_minutes=delay)
            if kept >= _STILL_HELPS:
                margins[device] = margin._replace(helps_minutes=delay)
        helping = [device for device in helping if margins[device].helps_minutes == delay]
    return margins
