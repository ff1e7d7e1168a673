"""Where the source comes from readings: how a plan does under each of the likely ones."""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from cpsched.arrays import Floats
from cpsched.assessment.judging import is_notable
from cpsched.assessment.outlook import SourceOutlook, UnderSource
from cpsched.assessment.result import Option, Result
from cpsched.incident.locate.exposure import LikelyExposure, exposure
from cpsched.incident.locate.located import Located
from cpsched.problem.objective import Objective
from cpsched.problem.population import population
from cpsched.problem.scenario import Scenario


def follow_sources(
    scenario: Scenario,
    located: Located,
    result: Result,
    option: Option,
    deadline: float,
) -> tuple[SourceOutlook, LikelyExposure]:
    """Follow every likely source under a plan, whatever the time: its notices depend on that.

    Args:
        scenario: The incident.
        located: What its readings say.
        result: Has no response, and the scale of a dose.
        option: The plan.
        deadline: On the monotonic clock. Past it, no response is not followed for comparison.
    """
    response, done, people = option.plan.response, scenario.progress.done, population(scenario)
    plan, idle = exposure(located, scenario, response), None
    if response == done:
        idle = plan
    elif not scenario.must_be_undone and time.monotonic() < deadline:
        idle = exposure(located, scenario, done)
    counting, weights = scenario.counting, np.array([draw.weight for draw in located.draws])
    mg_per_harm, under_each = result.dose_mg_per_harm, []

    def drunk(followed: LikelyExposure) -> Floats:
        return followed.doses_mg / mg_per_harm if mg_per_harm else followed.by_account

    ours, theirs = drunk(plan), drunk(idle) if idle else np.full(len(weights), np.nan)
    for node, probability, *_ in located.likely:
        if node in plan.litres:
            own = [draw.source.node == node for draw in located.draws]
            harm, anyway = (float(np.average(x[own], weights=weights[own])) for x in (ours, theirs))
            share = harm / anyway if mg_per_harm and anyway > 0 and harm >= 0 else None
            litres = plan.litres[node], idle.litres.get(node) if idle else None
            under_each.append(
                UnderSource(node, probability, *litres, is_notable(harm, anyway), share)
            )
    chance = 0.0
    if idle and counting.objective is not Objective.MASS:  # which is not followed
        # A source that never stops dominates the mean for which a plan is chosen. So the best plan
        # may cut people off at a cost far above the harm of a source that has already stopped.
        added_litres = max(option.unmet_demand_litres - result.no_response_unmet_litres, 0.0)
        harms = ours + counting.unmet_weight * added_litres
        chance = weights[list(map(is_notable, harms, theirs))].sum() / weights.sum()
    # A result is the same in any folder, and only planning needs the accounts.
    samples = replace(located.samples, path=Path(located.samples.path.name))
    outlook = SourceOutlook(
        located=replace(located, samples=samples, draws=(), typical={}),
        under_each=tuple(under_each),
        people_exposed=float(people @ plan.chance),
        no_response_people_exposed=float(people @ idle.chance) if idle else None,
        chance_of_more_harm=float(chance),
    )
    if scenario.contaminant.half_life_s:  # which never shrinks a notice
        return outlook, exposure(located, scenario.without_decay(), response)
    return outlook, plan
