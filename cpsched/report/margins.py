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
    """What one stop is worth, on time and late.

    Attributes:
        saving: How much the plan's cost rises without this stop.
        is_vital: Whether the rest of the plan, without it, is worse than no response.
        half_minutes: The longest delay up to which every one tried keeps half of the saving.
        helps_minutes: The same for still helping.
    """

    saving: float
    is_vital: bool
    half_minutes: int = 0
    helps_minutes: int = 0


class _PastDeadline(Exception):
    """Abandons the margins, since some of them alone would mislead."""


def find_margins(
    oracle: CachedOracle, schedule: Schedule, goal: Goal, deadline: float
) -> dict[int, Margin] | None:
    """Return a margin for each device that a crew operates, or None if time runs out.

    Each stop is left out, and then put off by each of ``DELAYS`` until it no longer helps.

    Args:
        oracle: Simulates, through the cache.
        schedule: The plan.
        goal: The cost in which savings are measured.
        deadline: In seconds of ``time.monotonic``.
    """

    def costs(responses: Sequence[Response]) -> Iterator[float]:
        impacts = oracle.impacts_of(responses)
        for _ in responses:
            if time.monotonic() > deadline:
                raise _PastDeadline
            yield goal(oracle.outcome(next(impacts)))

    plan, fleet = Plan.of(schedule), oracle.scenario.fleet
    without_each = {device: fleet.without(plan, device).response for device in plan.operated}
    try:
        return _margins(costs, plan.response, without_each) if without_each else {}
    except _PastDeadline:
        return None


def _margins(
    costs: Callable[[Sequence[Response]], Iterator[float]],
    plan: Response,
    without_each: dict[int, Response],
) -> dict[int, Margin]:
    done = tuple(visit for visit in plan if visit.device not in without_each)
    planned, idle, *without = costs([plan, done, *without_each.values()])
    margins = {
        device: Margin(cost - planned, planned <= idle < cost)
        for device, cost in zip(without_each, without, strict=True)
    }
    helping = [device for device in without_each if margins[device].saving > 0]
    for before, delay in zip((0, *DELAYS), DELAYS, strict=False):
        late = [_delayed(plan, device, delay) for device in helping]
        for device, cost in zip(helping, costs(late), strict=True):
            margin = margins[device]
            kept = 1 - (cost - planned) / margin.saving
            if kept >= 0.5 and margin.half_minutes == before:
                margin = margin._replace(half_minutes=delay)
            if kept >= _STILL_HELPS:
                margins[device] = margin._replace(helps_minutes=delay)
        helping = [device for device in helping if margins[device].helps_minutes == delay]
    return margins


def _delayed(plan: Response, device: int, delay: int) -> Response:
    return tuple(v.at(v.minute + delay) if v.device == device else v for v in plan)
