"""Follow an option through to its notices, its margins, and the plans that it is set beside."""

import logging
import math
import time
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from cpsched.assessment.aftermath import flushed, held_in
from cpsched.assessment.assess import set_beside, with_findings
from cpsched.assessment.expected import Chances, node_chances
from cpsched.assessment.findings import Positive, UnexplainedPositives
from cpsched.assessment.likely_sources import follow_sources
from cpsched.assessment.margins import find_margins
from cpsched.assessment.notices import whom_to_warn
from cpsched.assessment.outlook import DO_NOT_DRINK, Course, Notice, Outlook, frame_seconds
from cpsched.assessment.result import RECOMMENDED, RULE_OF_THUMB, SHUT_OFF, Option, Result
from cpsched.epanet import codes
from cpsched.errors import InputError
from cpsched.execution.oracle import CachedOracle
from cpsched.incident.locate.exposure import LikelyExposure
from cpsched.incident.locate.run import locate_in
from cpsched.incident.rule_of_thumb import rule_of_thumb
from cpsched.problem.plan import Response, Schedule, minutes_of
from cpsched.problem.population import people_at, population
from cpsched.problem.scenario import Scenario
from cpsched.search.effort import is_costly
from cpsched.search.goals import least_contamination, least_harm
from cpsched.search.oracle import Simulation
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.impact import Trace
from cpsched.simulation.people import exposed

_MOST_NAMED = 3

log = logging.getLogger(__name__)


def with_notices(
    oracle: CachedOracle,
    result: Result,
    name: str = RECOMMENDED,
    earlier: Sequence[Notice] | None = None,
    deadline: float = math.inf,
) -> Result:
    """Give an option its ``notices`` and its ``outlook``, unless EPANET does not converge for it.

    No deadline shortens a notice: the plan, the realisations that gave it its range, and every
    likely source are followed in any case. Nor does a half-life: they are followed without decay.

    Args:
        oracle: Simulates, through the cache.
        result: Has the option, and the seed of its realisations.
        name: The option's.
        earlier: After a replan, the log of notices of the plan that the crews followed.
        deadline: On the monotonic clock. Past it, nothing else is begun.
    """
    scenario, option = oracle.scenario, result.option(name)
    response = option.schedule.response
    trace = traced(scenario, response)
    if trace is None:
        return result
    # Unless they decay, the realisations of its range are in the cache, and so take no time.
    count = option.expected.realisations if option.expected else None
    lasting = scenario.without_decay()
    with nullcontext(oracle) if lasting is scenario else CachedOracle(lasting, None) as own:
        end = math.inf if count else deadline
        chances = node_chances(own, option.schedule, result.seed, end, count)
    sources, likely, positives = None, None, {}
    if scenario.readings:
        try:
            located = locate_in(scenario, scenario.readings.path, scenario.readings.error_rate)
        except InputError as error:
            log.warning("%s", error)
        else:
            sources, likely = follow_sources(scenario, located, result, option, deadline)
            positives = {r.node: r.second for r in located.samples.readings if r.is_positive}
    return followed(
        scenario,
        replace(result, shut_off_at=_shut_off_at(oracle, result)),
        *(name, trace, earlier, chances, likely, positives),
        flushed=flushed(oracle, response, trace) if time.monotonic() < deadline else None,
        sources=sources,
        lacks_chances=bool(scenario.uncertainty and not chances),
        lacks_sources=bool(scenario.readings and not sources),
    )


def followed(
    scenario: Scenario,
    result: Result,
    name: str,
    trace: Trace,
    earlier: Sequence[Notice] | None,
    chances: Chances | None = None,
    likely: LikelyExposure | None = None,
    positives: Mapping[str, int] | None = None,
    **more: Any,
) -> Result:
    """Store what follows from the ``trace`` of the option of this ``name`` in ``result``.

    ``earlier``, ``chances`` and ``likely`` are as for ``whom_to_warn``, and ``positives`` are any
    that ``scenario`` may not have on record. ``more`` are attributes of its ``Outlook``.
    """
    option, ids = result.option(name), scenario.network.node_ids
    response, positives = (
        option.schedule.response,
        {**(positives or {}), **dict(scenario.sampled.positives)},
    )
    lasting = trace  # decay never shrinks a notice
    if scenario.contaminant.half_life_s:
        lasting = traced(scenario.without_decay(), response) or trace
    warned, notices = whom_to_warn(scenario, lasting, chances, likely, positives, earlier)
    clean_s = warned.as_given[DO_NOT_DRINK].last_s
    tanks = np.flatnonzero((scenario.network.node_kinds == codes.TANK) & (clean_s > scenario.now_s))
    operated = (scenario.devices[device] for device in minutes_of(response))
    outlook = Outlook(
        warned=warned,
        plan=_course(trace),
        discharges={
            device.name: trace.discharges[device.site]
            for device in operated
            if device.discharges and device.site in trace.discharges
        },
        dirty_tanks={ids[tank]: int(clean_s[tank]) for tank in tanks},
        held_in=held_in(scenario, response, trace),
        **more,
    )
    odd = tuple(
        Positive(ids[node], positives[ids[node]]) for node in np.flatnonzero(warned.unexplained)
    )
    found = [each for each in option.findings if not isinstance(each, UnexplainedPositives)]
    option = with_findings(scenario, option, [*[UnexplainedPositives(odd)] * bool(odd), *found])
    is_over = trace.impact.safe_at_horizon and trace.drunk.last_s.max() <= scenario.now_s
    return result.with_option(
        name,
        outlook=outlook,
        findings=option.findings,
        warnings=option.warnings,
        notices=notices,
        notice_log=(*(earlier or ()), *notices),
        all_clear=bool(is_over) and all(each.status == "lift" for each in notices),
        people_exposed=people_at(scenario, exposed(trace)),
        people_cut_off=people_at(scenario, trace.cut_off),
        people_low_pressure=people_at(scenario, trace.low_pressure),
    )


def with_comparisons(
    oracle: CachedOracle,
    result: Result,
    name: str = RECOMMENDED,
    compared: Sequence[tuple[str, Schedule]] = (),
    deadline: float = math.inf,
    is_thorough: bool = False,
) -> Result:
    """Add what only a report shows: no response, other plans, and how late each step may be.

    Args:
        oracle: Simulates, through the cache.
        result: Has the option, with its notices.
        name: The option's.
        compared: Other plans, each with its name.
        deadline: On the monotonic clock. Past it, nothing is begun.
        is_thorough: Whether to do on a large network all that is done on a small one.
    """
    scenario, option = oracle.scenario, result.option(name)
    outlook = option.outlook
    if outlook is None or outlook.is_gone or time.monotonic() > deadline:
        return result
    is_brief = is_costly(scenario) and not is_thorough
    ranges_end = -math.inf if is_brief else deadline

    def beside(title: str, schedule: Schedule) -> Option:
        return set_beside(oracle, result, title, schedule, ranges_end)

    result = replace(result, compared=tuple(beside(*each) for each in compared))
    idle = traced(scenario, scenario.progress.done)
    if idle:
        outlook = replace(outlook, no_response=_course(idle))
        result = replace(result, no_response_people_exposed=people_at(scenario, exposed(idle)))
        if thumb := rule_of_thumb(oracle, idle, is_brief, deadline):
            schedule = thumb.schedule(len(scenario.devices))
            result = replace(result, rule_of_thumb=beside(RULE_OF_THUMB, schedule))
    if not is_brief:
        goal = least_contamination if result.ignores_unmet(option) else least_harm
        # How late an insurance stop may be cannot be read from the model as given.
        skipped = {scenario.device_index[device] for device in option.insurance}
        margins = find_margins(oracle, option.plan, goal, deadline, skipped)
        if margins is not None:
            named = {scenario.devices[device].name: each for device, each in margins.items()}
            outlook = replace(outlook, margins=named)
    return result.with_option(name, outlook=outlook)


def _shut_off_at(oracle: CachedOracle, result: Result) -> tuple[str, ...]:
    wide = [Simulation(each.schedule.response) for each in result.options if each.name == SHUT_OFF]
    dry = [node for survey in oracle.surveys(wide) for node in survey.cut_off + survey.low_pressure]
    largest = sorted(dry, key=population(oracle.scenario).__getitem__, reverse=True)[:_MOST_NAMED]
    return tuple(oracle.scenario.network.node_ids[node] for node in largest)


def traced(scenario: Scenario, response: Response) -> Trace | None:
    """Follow the plume under ``response``, with the frames of a map. None if EPANET fails."""
    with Evaluator(scenario) as evaluator:
        return evaluator.trace(response, frame_seconds(scenario))


def _course(trace: Trace) -> Course:
    """Keep no more digits than are shown, which take far less room in a stored result."""
    return Course(
        zone=np.isfinite(trace.in_links.first_s),
        arrives_s=np.floor(trace.at_nodes.first_s),
        exposed=exposed(trace),
        drunk_litres=trace.drunk.litres.round(1),
        unmet_litres=trace.unmet.litres.round(1),
        cut_off=trace.cut_off,
        low_pressure=trace.low_pressure,
        frame_litres=trace.frame_litres,
        frame_nodes=trace.frame_nodes,
        tank_fill=trace.tank_fill.round(3),
    )
