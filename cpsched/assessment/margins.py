"""How late each stop may be done, while all the others are on time."""

import time
from collections.abc import Callable, Container, Iterator, Sequence

from cpsched.assessment.outlook import DELAYS, Margin
from cpsched.execution.oracle import CachedOracle
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import NEVER, RESTORE, Plan, Response, minutes_of, response_of
from cpsched.search.goals import Goal

_STILL_HELPS = 0.05
"""The least share of its saving for which a late stop is worth the trip."""


class _PastDeadline(Exception):
    """Abandons the margins, since some of them alone would mislead."""


def find_margins(
    oracle: CachedOracle,
    plan: Plan,
    goal: Goal,
    deadline: float,
    skipped: Container[int] = (),
) -> dict[int, Margin] | None:
    """Return a margin for each device that a crew operates, or None if time runs out.

    Each device is left out, ending and all. Then its operation is put off by each of ``DELAYS``
    until it no longer helps, or could no longer be complete before its own ending, which keeps
    its time. Endings get no margins.

    Args:
        oracle: Simulates, through the cache.
        plan: Whose steps are tried.
        goal: The cost in which savings are measured.
        deadline: In seconds of ``time.monotonic``.
        skipped: The devices for which no margin is wanted.
    """

    def costs(responses: Sequence[Response]) -> Iterator[float]:
        impacts = oracle.impacts_of(responses)
        for _ in responses:
            if time.monotonic() > deadline:
                raise _PastDeadline
            yield goal(oracle.outcome(next(impacts)))

    devices = [device for device in plan.operated if device not in skipped]
    try:
        return _margins(costs, oracle.scenario.fleet, plan, devices) if devices else {}
    except _PastDeadline:
        return None


def _margins(
    costs: Callable[[Sequence[Response]], Iterator[float]],
    fleet: Fleet,
    plan: Plan,
    devices: list[int],
) -> dict[int, Margin]:
    shorter = [fleet.without(plan, device).response for device in devices]
    planned, idle, *without = costs([plan.response, fleet.done, *shorter])
    margins = {
        device: Margin(cost - planned, planned <= idle < cost)
        for device, cost in zip(devices, without, strict=True)
    }
    operated, restored = minutes_of(plan.response), minutes_of(plan.response, RESTORE)
    latest = {
        device: restored.get(device, NEVER) - fleet.work_minutes(device) for device in devices
    }
    helping = [device for device in devices if margins[device].saving > 0]
    for before, delay in zip((0, *DELAYS), DELAYS, strict=False):
        helping = [device for device in helping if operated[device] + delay <= latest[device]]
        late = [response_of(operated | {d: operated[d] + delay}, restored) for d in helping]
        for device, cost in zip(helping, costs(late), strict=True):
            margin = margins[device]
            kept = 1 - (cost - planned) / margin.saving
            if kept >= 0.5 and margin.half_minutes == before:
                margin = margin._replace(half_minutes=delay)
            if kept >= _STILL_HELPS:
                margins[device] = margin._replace(helps_minutes=delay)
        helping = [device for device in helping if margins[device].helps_minutes == delay]
    return margins
