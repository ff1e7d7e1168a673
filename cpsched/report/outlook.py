"""The few simulations behind a plan's files, as far as time allows."""

import time
from pathlib import Path
from typing import NamedTuple

from cpsched.execution.oracle import CachedOracle
from cpsched.incident.expected import Chances, node_chances
from cpsched.incident.result import Option
from cpsched.problem.plan import minutes_of
from cpsched.problem.scenario import Scenario
from cpsched.report.flushing import Flushed, flushed
from cpsched.report.margins import Margin, find_margins
from cpsched.search.goals import Goal
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.impact import Trace

_MOST_FRAMES = 200
_FRAME_MINUTES = (1, 2, 5, 10, 15, 20, 30, 60)
_SLOW_S = 0.2
"""Simulations that are quicker than this end sooner here than workers would start."""

_NO_TRACE = "EPANET did not converge on this plan: no zones, no notify.csv."
_NO_RESPONSE_UNSOLVED = "EPANET did not converge to map what happens with no response."
_NO_TIME_FOR_NO_RESPONSE = "The time limit left no time to map what happens with no response."
_NO_TIME_FOR_MARGINS = (
    "The time limit left no time to work out how late each step may be. "
    "To add that, run cpsched report on this folder."
)
_NO_CHANCES = (
    "The notices cover only the model as given: each node's chances were not worked out. "
    "If time ran out, run cpsched report on this folder to add them."
)


class Outlook(NamedTuple):
    """What the report's own simulations show.

    A part is missing if it was not asked for, time ran out, or EPANET did not converge.

    Attributes:
        plan: The trace of the option that is shown.
        no_response: That of the visits already done, and no more.
        chances: With ``[uncertainty]``, what befalls each node over the realisations.
        margins: By device, how late its operation may be.
        gaps: A sentence on each part that is missing.
        flushed: When what the plan leaves running may be shut.
    """

    plan: Trace | None = None
    no_response: Trace | None = None
    chances: Chances | None = None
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
    option: Option,
    goal: Goal,
    seed: int,
    cache: Path | None,
    workers: int,
    deadline: float,
) -> Outlook:
    """Simulate a plan for its report. Whom to warn in the model as given is found in any case.

    Args:
        scenario: The one that was solved.
        option: The plan that is shown.
        goal: The cost in which its stops' savings are measured.
        seed: The result's, from which the realisations are drawn.
        cache: The folder of cached simulations, if any.
        workers: How many processes may simulate.
        deadline: In seconds of ``time.monotonic``. Past it, all else is left out.
    """
    schedule, frames_s = option.schedule, frame_seconds(scenario)
    response = schedule.response
    with Evaluator(scenario) as evaluator:
        plan = evaluator.trace(response, frames_s)
        if plan is None:
            return Outlook(gaps=(_NO_TRACE,))
        started = time.monotonic()
        no_response = plan if response == scenario.done else None
        if no_response is None and started < deadline:
            no_response = evaluator.trace(scenario.done, frames_s)
        workers = workers if time.monotonic() - started > _SLOW_S else 1
    # How late an insurance stop may be cannot be read from the model as given.
    insurance = {d for d in minutes_of(response) if scenario.devices[d].name in option.insurance}
    with CachedOracle(scenario, cache, workers) as oracle:
        chances = node_chances(oracle, schedule, seed, deadline) if scenario.uncertainty else None
        margins = find_margins(oracle, schedule, goal, deadline, insurance)
    gaps = []
    if no_response is None:
        gaps.append(_NO_RESPONSE_UNSOLVED if started < deadline else _NO_TIME_FOR_NO_RESPONSE)
    if scenario.uncertainty and chances is None:
        gaps.append(_NO_CHANCES)
    if margins is None:
        gaps.append(_NO_TIME_FOR_MARGINS)
    ended = None
    if no_response and scenario.restore is None and time.monotonic() < deadline:
        ended = flushed(scenario, response, plan, no_response.impact)
    return Outlook(plan, no_response, chances, margins, tuple(gaps), ended)
