"""Where the source comes from readings: the likely ones, and how a plan does under each."""

import time
from typing import NamedTuple

import numpy as np

from cpsched.assessment.result import Option, Result
from cpsched.incident.locate.exposure import LikelyExposure, exposure
from cpsched.incident.locate.located import Located
from cpsched.incident.locate.run import locate_in
from cpsched.incident.warnings import is_notable, no_response_name
from cpsched.problem.plan import Response
from cpsched.problem.scenario import Readings, Scenario
from cpsched.report import wording
from cpsched.report.rules import must_be_undone
from cpsched.simulation.people import population

_MOST_SHOWN = 8
_NOTABLE_CHANCE = 0.05
_LOCATING, _FOLLOWING = 8, 5
"""About how many simulations' time it takes to locate the source, and to follow all the likely
ones under one response."""


class SourceOutlook(NamedTuple):
    """What the readings say, and what follows from all the sources that fit them.

    Attributes:
        located: The likely sources, and where to sample next.
        plan: What they do under the plan.
        no_response: What they do if nothing more is done, unless that is no option, or time
            ran out.
    """

    located: Located
    plan: LikelyExposure
    no_response: LikelyExposure | None


class UnderSource(NamedTuple):
    """How a plan does if the source is at one node.

    Attributes:
        node: Its ID.
        probability: That it is the source.
        litres: The contaminated water drunk, as a mean over its likely times and model error.
        no_response_litres: The same if nothing more is done, if that is known.
    """

    node: str
    probability: float
    litres: float
    no_response_litres: float | None


def source_outlook(
    scenario: Scenario, readings: Readings, response: Response, simulation_s: float, deadline: float
) -> SourceOutlook | None:
    """Locate the source from the ``readings``, and follow it under ``response``.

    A simulation takes ``simulation_s``. The answer is None if the work would run past the
    ``deadline``, which is on the monotonic clock.

    Raises:
        InputError: The file of readings can no longer be read.
    """

    def has_time(simulations: int) -> bool:
        return time.monotonic() + simulations * simulation_s < deadline

    if not has_time(_LOCATING + _FOLLOWING):
        return None
    located = locate_in(scenario, readings.path, readings.error_rate)
    plan = exposure(located, scenario, response)
    if response == scenario.progress.done:
        return SourceOutlook(located, plan, plan)
    if must_be_undone(scenario) or not has_time(_FOLLOWING):
        return SourceOutlook(located, plan, None)
    idle = exposure(located, scenario, scenario.progress.done)
    return SourceOutlook(located, plan, idle)


def under_each(sources: SourceOutlook) -> list[UnderSource]:
    """List the likeliest of ``sources``, the likeliest first."""
    idle = sources.no_response.litres if sources.no_response else {}
    return [
        UnderSource(node, probability, sources.plan.litres[node], idle.get(node))
        for node, probability, *_ in sources.located.likely[:_MOST_SHOWN]
        if node in sources.plan.litres
    ]


def on_average(scenario: Scenario, sources: SourceOutlook) -> str:
    """Say how many people are exposed on the mean over the likely sources."""
    people = population(scenario)
    ours = wording.people(wording.rough(float(people @ sources.plan.chance)))
    said = f"Only one source is the real one: on average over them, {ours} are exposed"
    if sources.no_response is None:
        return f"{said}."
    theirs = wording.amount(wording.rough(float(people @ sources.no_response.chance)))
    return f"{said}, against {theirs} with {no_response_name(scenario)}."


def _chance_of_more_harm(
    scenario: Scenario, result: Result, option: Option, sources: SourceOutlook
) -> float:
    """Return the chance, over the likely ``sources``, that ``option`` adds notably to the harm.

    A plan is chosen for its mean harm, and a source that never stops dominates that mean. So the
    best plan may cut people off at a cost far above the harm of a source that has already stopped.
    The chance is 0 where it cannot be told: the accounts are followed in litres, not by mass.
    """
    if sources.no_response is None or scenario.counting.objective == "mass":
        return 0.0
    added_litres = max(option.unmet_demand_litres - result.no_response_unmet_litres, 0.0)
    unmet_harm = scenario.counting.unmet_weight * added_litres
    litres = zip(sources.plan.by_account, sources.no_response.by_account, strict=True)
    is_worse = [is_notable(planned + unmet_harm, idle) for planned, idle in litres]
    weights = np.array([draw.weight for draw in sources.located.draws])
    return float(weights[is_worse].sum() / weights.sum())


def risks(scenario: Scenario, result: Result, option: Option, sources: SourceOutlook | None) -> str:
    """Say how likely a source is that ``option`` was not made for, or for which it does harm."""
    if scenario.readings is None:
        return ""
    said = []
    if scenario.readings.left_out:
        share = wording.percent(scenario.readings.left_out)
        said.append(f"The chance that the source is none of those planned for is {share}.")
    if sources and sources.no_response:
        idle = sources.no_response.litres
        worse = [
            node
            for node, litres in sources.plan.litres.items()
            if node in idle and is_notable(litres, idle[node])
        ]
        if worse:
            where = wording.one_of("node", worse, 4)
            said.append(
                f"If it is at {where}, people drink more contaminated water than with "
                f"{no_response_name(scenario)}."
            )
        chance = _chance_of_more_harm(scenario, result, option, sources)
        if chance >= _NOTABLE_CHANCE:
            said.append(
                f"The chance is {wording.percent(chance)} that the source is one for which this "
                f"plan does more harm than {no_response_name(scenario)}, unmet demand included. "
                "It is made for the others, where more is at stake. Replan as soon as you know "
                "where the source is, or that it has stopped."
            )
    return " ".join(said)


def next_samples(scenario: Scenario, located: Located) -> str:
    """Say where and when to sample to narrow the source down, or nothing if that would not help."""
    places = [
        f"node {sample.node} at {wording.time_of_day(scenario, sample.at_s)}"
        for sample in located.next_samples
    ]
    return f"To find the source, sample {wording.listing(places)}, then replan." if places else ""
