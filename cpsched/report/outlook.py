"""The few simulations behind a plan's files, as far as time allows."""

import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.execution.oracle import CachedOracle
from cpsched.problem.plan import Schedule
from cpsched.problem.scenario import Scenario
from cpsched.report.flushing import Flushed, flushed
from cpsched.report.margins import Margin, find_margins
from cpsched.search.goals import Goal
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.impact import Trace
from cpsched.simulation.people import cut_off

_MOST_FRAMES = 200
_FRAME_MINUTES = (1, 2, 5, 10, 15, 20, 30, 60)
_SLOW_S = 0.2
"""Simulations that are quicker than this end sooner here than workers would start."""


class Outlook(NamedTuple):
    """What the report's own simulations show.

    A part is missing if it was not asked for, time ran out, or EPANET did not converge.

    Attributes:
        plan: The trace of the option that is shown.
        no_response: That of the visits already done, and no more.
        cut_off: By node, whether the plan makes its supply fail. It comes with ``plan``.
        margins: By device, how late its operation may be.
        gaps: A sentence on each part that is missing.
        flushed: When what the plan leaves running may be shut.
    """

    plan: Trace | None = None
    no_response: Trace | None = None
    cut_off: NDArray[np.bool_] | None = None
    margins: dict[int, Margin] | None = None
    gaps: tuple[str, ...] = ()
    flushed: Flushed | None = None


def frame_seconds(scenario: Scenario) -> list[int]:
    """Space the frames at round times, from the first injection to the horizon."""
    horizon_s = scenario.settings.horizon_s
    first_s = min(
        scenario.departure_s, *(s.start_s for a in scenario.alternatives for s in a.sources)
    )
    least = (horizon_s - first_s) / _MOST_FRAMES / 60
    stride_s = 60 * next((m for m in _FRAME_MINUTES if m >= least), 60 * int(least // 60 + 1))
    return [*range(first_s // stride_s * stride_s, horizon_s, stride_s), horizon_s]


def look_ahead(
    scenario: Scenario,
    schedule: Schedule,
    goal: Goal,
    cache: Path | None,
    workers: int,
    deadline: float,
) -> Outlook:
    """Simulate ``schedule`` for its report. Whom to warn is found whatever the time.

    Args:
        scenario: The one that was solved.
        schedule: The plan that is shown.
        goal: The cost in which its stops' savings are measured.
        cache: The folder of cached simulations, if any.
        workers: How many processes may simulate.
        deadline: In seconds of ``time.monotonic``. Past it, all else is left out.
    """
    response, frames_s = schedule.response, frame_seconds(scenario)
    with Evaluator(scenario) as evaluator:
        plan = evaluator.trace(response, frames_s)
        if plan is None:
            return Outlook(gaps=("EPANET did not converge on this plan: no zones, no notify.csv.",))
        started = time.monotonic()
        is_needed = np.isfinite(plan.unmet.first_s).any()
        no_response = plan if response == scenario.done else None
        if no_response is None and (started < deadline or (is_needed and not scenario.done)):
            no_response = evaluator.trace(scenario.done, frames_s)
        workers = workers if time.monotonic() - started > _SLOW_S else 1
        untouched = evaluator.trace(()) if is_needed and scenario.done else no_response
    # With nothing to compare against, every failure of supply is laid to the plan.
    short = cut_off(plan, untouched) if untouched else np.isfinite(plan.unmet.first_s)
    with CachedOracle(scenario, cache, workers) as oracle:
        margins = find_margins(oracle, schedule, goal, deadline)
    gaps = []
    if no_response is None:
        cause = "EPANET did not converge" if started < deadline else "The time limit left no time"
        gaps.append(f"{cause} to map what happens with no response.")
    if margins is None:
        gaps.append(
            "The time limit left no time to work out how late each step may be. "
            "To add that, run cpsched report on this folder."
        )
    in_time = time.monotonic() < deadline
    ended = (
        flushed(scenario, response, plan, no_response.impact) if no_response and in_time else None
    )
    return Outlook(plan, no_response, short, margins, tuple(gaps), ended)
