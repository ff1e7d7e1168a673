"""Where the source comes from readings: how a plan does under each of the likely ones."""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from cpsched.assessment.judging import is_notable
from cpsched.assessment.outlook import SourceOutlook, UnderSource
from cpsched.incident.locate.exposure import LikelyExposure, exposure
from cpsched.incident.locate.located import Located
from cpsched.problem.plan import Response
from cpsched.problem.scenario import Scenario
from cpsched.simulation.people import population


def follow_sources(
    scenario: Scenario,
    located: Located,
    response: Response,
    added_unmet_litres: float,
    deadline: float,
) -> tuple[SourceOutlook, LikelyExposure]:
    """Follow every likely source under a plan, whatever the time: its notices depend on that.

    Args:
        scenario: The incident.
        located: What its readings say.
        response: The plan.
        added_unmet_litres: The demand that it leaves unmet, beyond no response.
        deadline: On the monotonic clock. Past it, no response is not followed for comparison.
    """
    done, people = scenario.progress.done, population(scenario)
    plan, idle = exposure(located, scenario, response), None
    if response == done:
        idle = plan
    elif not scenario.must_be_undone and time.monotonic() < deadline:
        idle = exposure(located, scenario, done)
    under_each = []
    for node, probability, *_ in located.likely:
        if node in plan.litres:
            litres, anyway = plan.litres[node], idle.litres.get(node) if idle else None
            is_worse = anyway is not None and is_notable(litres, anyway)
            under_each.append(UnderSource(node, probability, litres, anyway, is_worse))
    chance = 0.0
    if idle and scenario.counting.objective.is_volume:  # the sources are followed in litres
        # A source that never stops dominates the mean for which a plan is chosen. So the best plan
        # may cut people off at a cost far above the harm of a source that has already stopped.
        harms = plan.by_account + scenario.counting.unmet_weight * max(added_unmet_litres, 0.0)
        weights = np.array([draw.weight for draw in located.draws])
        chance = weights[list(map(is_notable, harms, idle.by_account))].sum() / weights.sum()
    # A result is the same in any folder, and only planning needs the accounts.
    samples = replace(located.samples, path=Path(located.samples.path.name))
    outlook = SourceOutlook(
        located=replace(located, samples=samples, draws=(), typical={}),
        under_each=tuple(under_each),
        people_exposed=float(people @ plan.chance),
        no_response_people_exposed=float(people @ idle.chance) if idle else None,
        chance_of_more_harm=float(chance),
    )
    return outlook, plan
