"""What to expect of a plan when the model is somewhat wrong.

Every figure here comes from realisations that neither the search nor the finals saw, since a plan
looks better than it is in those by which it was chosen.
"""

import math
import time
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cpsched.arrays import Floats
from cpsched.assessment.judging import is_worse
from cpsched.assessment.result import Expected, Range
from cpsched.execution.oracle import CachedOracle
from cpsched.problem.plan import Plan, Schedule
from cpsched.problem.population import population
from cpsched.problem.scenario import Scenario
from cpsched.problem.uncertainty import Realisation, realisations
from cpsched.search.effort import affordable
from cpsched.search.goals import harm
from cpsched.search.oracle import Simulation
from cpsched.simulation.survey import ImpactByNode

_REALISATIONS, _LEAST_REALISATIONS = 40, 16
_FOR_EACH_SPREAD, _LEAST_FOR_EACH_SPREAD = 8, 2
FEWEST_REALISATIONS = 8
"""If time runs out sooner, the percentiles would say nothing."""


class Chances(NamedTuple):
    """What may happen to each node under one plan, over the realisations that converged.

    Attributes:
        exposed: The share in which its consumers drink contaminated water.
        cut_off: The share in which the plan makes its supply fail.
        low_pressure: The share in which the plan takes its pressure too low instead.
        first_s: The soonest that the plume arrives in any in which it is exposed, in seconds from
            the model's start. Infinite if there is none.
        last_s: The latest that the plume has passed. Minus infinity if there is none.
        short_first_s: Likewise, the soonest that its supply or its pressure fails.
        short_last_s: The latest that both are back.
        people_exposed: The range, over the realisations, of all who drink contaminated water.
    """

    exposed: Floats
    cut_off: Floats
    low_pressure: Floats
    first_s: Floats
    last_s: Floats
    short_first_s: Floats
    short_last_s: Floats
    people_exposed: Range


def realisation_count(scenario: Scenario) -> int:
    """Return how many fresh realisations a plan for ``scenario`` is judged in, given the time."""
    return affordable(scenario, _REALISATIONS, _LEAST_REALISATIONS)


def expectations(
    oracle: CachedOracle,
    plans: Sequence[Plan],
    seed: int,
    deadline: float,
    most: int | None = None,
) -> list[Expected] | None:
    """Judge some plans, and no response, in the same fresh realisations.

    Args:
        oracle: Its scenario has the spreads.
        plans: The plans to judge.
        seed: The run's.
        deadline: On the monotonic clock. Past it, fewer realisations are used.
        most: Use only the first so many, to match an earlier call that ran out of time.

    Returns:
        One entry for each plan, and last that of no response. None if the scenario has no
        ``[uncertainty]``, or time ran out.
    """
    # No response goes first, since the plans are judged against that same run.
    surveyed = _surveyed(
        oracle, [Plan((), oracle.scenario.progress.done), *plans], seed, deadline, most
    )
    if not surveyed:
        return None
    return [_expected(oracle, surveyed, position) for position in (*range(1, len(plans) + 1), 0)]


def node_chances(
    oracle: CachedOracle, schedule: Schedule, seed: int, deadline: float, most: int | None = None
) -> Chances | None:
    """Count by node what happens under ``schedule`` in the realisations of ``expectations``.

    ``oracle``, ``seed``, ``deadline`` and ``most`` are as there, and so are the reasons for None.
    """
    surveyed = _surveyed(oracle, [Plan.of(schedule)], seed, deadline, most)
    surveys = [survey for (survey,) in surveyed.values() if survey.impact.converged]
    if not surveys:
        return None
    nodes = len(oracle.scenario.network.node_ids)
    exposed, cut_off, low = np.zeros((3, nodes))
    first_s, last_s = np.full(nodes, np.inf), np.full(nodes, -np.inf)
    short_first_s, short_last_s = first_s.copy(), last_s.copy()
    for survey in surveys:
        exposed[survey.exposed] += 1
        cut_off[survey.cut_off] += 1
        low[survey.low_pressure] += 1
        first_s[survey.exposed] = np.minimum(first_s[survey.exposed], survey.first_s)
        last_s[survey.exposed] = np.maximum(last_s[survey.exposed], survey.last_s)
        short = survey.cut_off + survey.low_pressure
        short_first_s[short] = np.minimum(short_first_s[short], survey.short_first_s)
        short_last_s[short] = np.maximum(short_last_s[short], survey.short_last_s)
    count, people = len(surveys), population(oracle.scenario)
    return Chances(
        exposed=exposed / count,
        cut_off=cut_off / count,
        low_pressure=low / count,
        first_s=first_s,
        last_s=last_s,
        short_first_s=short_first_s,
        short_last_s=short_last_s,
        people_exposed=_range([float(people[survey.exposed].sum()) for survey in surveys]),
    )


def sensitivity(oracle: CachedOracle, plan: Plan, seed: int, deadline: float) -> dict[str, float]:
    """Measure how far each spread alone moves ``plan``'s harm from that in the model as given.

    The answer has the root-mean-square change by the scenario's key, largest first. It is empty
    without ``[uncertainty]``, and once the monotonic clock is past ``deadline``. ``oracle`` and
    ``seed`` are as for ``expectations``.
    """
    uncertainty, fleet = oracle.scenario.uncertainty, oracle.scenario.fleet
    if uncertainty is None:
        return {}
    (as_given,), changes = oracle.examine([Simulation(plan.response)]), {}
    count = affordable(oracle.scenario, _FOR_EACH_SPREAD, _LEAST_FOR_EACH_SPREAD)
    for spread in uncertainty.spreads:
        if time.monotonic() > deadline:
            return {}
        draws = realisations(uncertainty.only(spread), seed, spread, count)
        outcomes = oracle.examine(
            [Simulation(drawn.response(fleet, plan), "usual", drawn) for drawn in draws]
        )
        weight = oracle.scenario.counting.unmet_weight
        usual, *harms = (o.objective + weight * o.added_unmet_litres for o in (as_given, *outcomes))
        squares = [(each - usual) ** 2 for each in harms if math.isfinite(each)]
        if squares:
            changes[spread.removesuffix("_s")] = math.sqrt(sum(squares) / len(squares))
    return dict(sorted(changes.items(), key=lambda item: -item[1]))


def _surveyed(
    oracle: CachedOracle, plans: Sequence[Plan], seed: int, deadline: float, most: int | None
) -> dict[Realisation, list[ImpactByNode]]:
    """Simulate all plans in one realisation after another, so that a deadline leaves whole ones."""
    scenario = oracle.scenario
    if scenario.uncertainty is None:
        return {}
    draws = realisations(scenario.uncertainty, seed, "test", realisation_count(scenario))[:most]
    surveys = oracle.surveys(
        [
            Simulation(drawn.response(scenario.fleet, plan), "usual", drawn)
            for drawn in draws
            for plan in plans
        ]
    )
    surveyed = {}
    for drawn in draws:
        if time.monotonic() > deadline:
            break
        surveyed[drawn] = [next(surveys) for _ in plans]
    return surveyed if len(surveyed) >= FEWEST_REALISATIONS else {}


def _expected(
    oracle: CachedOracle, surveyed: dict[Realisation, list[ImpactByNode]], position: int
) -> Expected:
    counting = oracle.scenario.counting
    pairs = {drawn: (row[position].impact, row[0].impact) for drawn, row in surveyed.items()}
    failed = [drawn for drawn, pair in pairs.items() if not all(each.converged for each in pair)]
    solved = [pair for drawn, pair in pairs.items() if drawn not in failed]
    harms = [harm(impact, no_response, counting) for impact, no_response in solved]
    count = len(solved) or 1
    breaches = [breach for impact, _ in solved for breach in impact.breaches]
    broken = Counter(breach.rule for breach in breaches)
    low_tanks = Counter(tank for breach in breaches for tank in breach.tanks)
    return Expected(
        realisations=len(pairs),
        harm=_range(harms),
        volume_litres=_range([impact.volume_litres for impact, _ in solved]),
        worse_than_no_response=sum(is_worse(*pair, counting) for pair in solved) / count,
        breaks_rules=sum(bool(impact.breaches) for impact, _ in solved) / count,
        by_rule={rule: times / count for rule, times in broken.most_common()},
        by_tank={tank: times / count for tank, times in low_tanks.most_common()},
        harms=tuple(harms),
        not_converged=tuple(drawn.name for drawn in failed),
    )


def _range(values: Sequence[float]) -> Range:
    """Weibull's percentiles are those between which a further draw falls 80% of the time."""
    if not values:
        return Range(math.inf, math.inf, math.inf)
    low, high = np.percentile(values, (10, 90), method="weibull").tolist()
    return Range(low, float(np.mean(values)), high)
