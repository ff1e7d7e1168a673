"""The few simulations behind a plan's files, as far as time allows."""

import math
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from cpsched.assessment.result import Option, Result
from cpsched.errors import InputError
from cpsched.execution.oracle import CachedOracle
from cpsched.incident.compare import set_beside
from cpsched.incident.expected import Chances, is_large, node_chances
from cpsched.incident.rule_of_thumb import rule_of_thumb
from cpsched.problem.plan import Schedule, minutes_of
from cpsched.problem.scenario import Scenario
from cpsched.report.flushing import Flushed, flushed
from cpsched.report.margins import Margin, find_margins
from cpsched.report.sources import SourceOutlook, source_outlook
from cpsched.search.goals import Goal
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.impact import Trace

RULE_OF_THUMB, EARLIER_ORDERS = "Rule of thumb", "Earlier orders"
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
_NO_TIME_FOR_RULE_OF_THUMB = (
    "The time limit left no time to try the rule of thumb. "
    "To add it, run cpsched report on this folder."
)
_KEPT_SHORT = (
    "To save time on so large a network, this report leaves out how late each step may be, and "
    "tries the rule of thumb only briefly. For both in full, run cpsched report on this folder."
)
_NO_SOURCES = "The notices cover only the sources that were planned for, and not every likely one."
_NO_TIME_FOR_SOURCES = "To add the others, run cpsched report on this folder."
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
        compared: The earlier orders of a replan, and the user's own plans, judged as the options
            are.
        rule_of_thumb: Likewise, what an operator would do with no search.
        sources: With readings, all the sources that fit them.
    """

    plan: Trace | None = None
    no_response: Trace | None = None
    chances: Chances | None = None
    margins: dict[int, Margin] | None = None
    gaps: tuple[str, ...] = ()
    flushed: Flushed | None = None
    compared: tuple[Option, ...] = ()
    rule_of_thumb: Option | None = None
    sources: SourceOutlook | None = None

    @property
    def gaps_in_notices(self) -> list[str]:
        """Those of ``gaps`` that leave the notices short, or missing."""
        return [gap for gap in self.gaps if gap.startswith((_NO_TRACE, _NO_CHANCES, _NO_SOURCES))]

    @property
    def others(self) -> list[Option]:
        """The plans that the options are set beside."""
        return [*self.compared, *filter(None, [self.rule_of_thumb])]


class Effort(NamedTuple):
    """What a report may spend.

    Attributes:
        cache: The folder of cached simulations, if any.
        workers: How many processes may simulate.
        deadline: In seconds of ``time.monotonic``. Past it, only the notices are worked out.
        is_thorough: Whether to do on a large network all that is done on a small one.
    """

    cache: Path | None = None
    workers: int = 1
    deadline: float = math.inf
    is_thorough: bool = False

    @property
    def has_time(self) -> bool:
        """Whether the deadline is still ahead."""
        return time.monotonic() < self.deadline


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
    result: Result,
    option: Option,
    goal: Goal,
    effort: Effort,
    compared: Sequence[tuple[str, Schedule]] = (),
) -> Outlook:
    """Simulate a plan for its report, the most needed part first.

    Whom to warn is found in any case. Everything else is begun only while there is time.

    Args:
        scenario: The one that was solved.
        result: Has the seed and the realisations in which the options were judged.
        option: The plan that is shown.
        goal: The cost in which its stops' savings are measured.
        effort: What may be spent.
        compared: Other plans, each with its name.
    """
    began = time.monotonic()
    outlook = _traced(scenario, option.schedule, effort)
    if outlook.plan is None:
        return outlook
    simulation_s = (time.monotonic() - began) / 2
    workers = effort.workers if simulation_s > _SLOW_S else 1
    is_short = is_large(scenario) and not effort.is_thorough
    with CachedOracle(scenario, effort.cache, workers) as oracle:
        outlook = _with_chances(outlook, oracle, result, option, effort)
        outlook = _with_sources(outlook, scenario, option, simulation_s, effort)
        outlook = _with_others(outlook, oracle, result, effort, compared, is_short)
        if is_short:
            return outlook._replace(gaps=(*outlook.gaps, _KEPT_SHORT))
        outlook = _with_margins(outlook, oracle, option, goal, effort)
    if outlook.plan and outlook.no_response and scenario.restore is None and effort.has_time:
        response, idle = option.schedule.response, outlook.no_response.impact
        outlook = outlook._replace(flushed=flushed(scenario, response, outlook.plan, idle))
    return outlook


def _traced(scenario: Scenario, schedule: Schedule, effort: Effort) -> Outlook:
    """No response goes first, since the plan is judged against that same run."""
    frames_s, response = frame_seconds(scenario), schedule.response
    is_wanted = effort.has_time or response == scenario.progress.done
    with Evaluator(scenario) as evaluator:
        idle = evaluator.trace(scenario.progress.done, frames_s) if is_wanted else None
        plan = idle if response == scenario.progress.done else evaluator.trace(response, frames_s)
    if plan is None:
        return Outlook(gaps=(_NO_TRACE,))
    gap = _NO_RESPONSE_UNSOLVED if is_wanted else _NO_TIME_FOR_NO_RESPONSE
    return Outlook(plan, idle, gaps=() if idle else (gap,))


def _with_chances(
    outlook: Outlook, oracle: CachedOracle, result: Result, option: Option, effort: Effort
) -> Outlook:
    """The realisations that gave the option its range are in the cache, and so take no time."""
    if oracle.scenario.uncertainty is None:
        return outlook
    chances = node_chances(oracle, option.schedule, result.seed, effort.deadline)
    if chances is None and option.expected and effort.cache:
        count = option.expected.realisations
        chances = node_chances(oracle, option.schedule, result.seed, math.inf, count)
    gaps = (_NO_CHANCES,) if chances is None else ()
    return outlook._replace(chances=chances, gaps=outlook.gaps + gaps)


def _with_sources(
    outlook: Outlook, scenario: Scenario, option: Option, simulation_s: float, effort: Effort
) -> Outlook:
    if scenario.readings is None:
        return outlook
    response, cause = option.schedule.response, _NO_TIME_FOR_SOURCES
    try:
        found = source_outlook(scenario, scenario.readings, response, simulation_s, effort.deadline)
    except InputError as error:
        found, cause = None, str(error)
    gaps = () if found else (f"{_NO_SOURCES} {cause}",)
    return outlook._replace(sources=found, gaps=outlook.gaps + gaps)


def _with_others(
    outlook: Outlook,
    oracle: CachedOracle,
    result: Result,
    effort: Effort,
    compared: Sequence[tuple[str, Schedule]],
    is_short: bool,
) -> Outlook:
    idle = outlook.no_response
    deadline = -math.inf if is_short else effort.deadline  # for the realisations
    if compared and effort.has_time:
        impact = idle.impact if idle else oracle.no_response
        judged = (set_beside(oracle, result, *each, impact, deadline) for each in compared)
        outlook = outlook._replace(compared=tuple(judged))
    plan = rule_of_thumb(oracle, idle, is_short, effort.deadline) if idle else None
    if plan and idle:
        schedule = plan.schedule(len(oracle.scenario.devices))
        thumb = set_beside(oracle, result, RULE_OF_THUMB, schedule, idle.impact, deadline)
        return outlook._replace(rule_of_thumb=thumb)
    gaps = () if effort.has_time else (_NO_TIME_FOR_RULE_OF_THUMB,)
    return outlook._replace(gaps=outlook.gaps + gaps)


def _with_margins(
    outlook: Outlook, oracle: CachedOracle, option: Option, goal: Goal, effort: Effort
) -> Outlook:
    scenario, response = oracle.scenario, option.schedule.response
    # How late an insurance stop may be cannot be read from the model as given.
    insurance = {d for d in minutes_of(response) if scenario.devices[d].name in option.insurance}
    traces = {response: outlook.plan, scenario.progress.done: outlook.no_response}
    known = {each: trace.impact for each, trace in traces.items() if trace}
    margins = find_margins(oracle, option.schedule, goal, effort.deadline, insurance, known)
    gaps = (_NO_TIME_FOR_MARGINS,) if margins is None else ()
    return outlook._replace(margins=margins, gaps=outlook.gaps + gaps)
