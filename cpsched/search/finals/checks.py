"""How a plan fares when the day does not go as simulated."""

import random
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import Plan, Response, Visit
from cpsched.search.finals.judge import Judge
from cpsched.search.goals import Outcome


@dataclass(frozen=True)
class Stress:
    spread: float = 0.25
    """The standard deviation of the logarithm of each leg's time."""
    days: int = 6
    """Draws of late crews. Every finalist meets the same ones."""
    margin: float = 0.03
    """By how much a rival must beat the leader over all the checks to replace it."""


STRESS = Stress()


class Checked(NamedTuple):
    usual: Outcome
    late_crews: Outcome
    """The mean over the draws."""
    fine_hydraulics: Outcome
    long_horizon: Outcome


def check(judge: Judge, plans: Sequence[Plan], seed: int) -> list[Checked]:
    responses = [plan.response for plan in plans]
    days = [late(judge.fleet, p, f"{seed}/{day}") for p in plans for day in range(STRESS.days)]
    draws = iter(judge.outcomes(days))
    means = [_mean([next(draws) for _ in range(STRESS.days)]) for _ in plans]
    long, fine = (judge.outcomes(responses, each) for each in ("long horizon", "fine hydraulics"))
    return list(map(Checked, judge.outcomes(responses), means, fine, long))


def sturdiest(checked: Sequence[Checked]) -> int:
    """Find the plan of least harm over all conditions. The first is the leader."""
    least = [min(outcome.cost for outcome in column) + 1 for column in zip(*checked, strict=True)]
    regrets = [
        statistics.fmean(
            (o.cost + 1) / low if o.cost > low else 1.0 for o, low in zip(row, least, strict=True)
        )
        for row in checked
    ]
    regrets[0] /= 1 + STRESS.margin
    return regrets.index(min(regrets))


def late(fleet: Fleet, plan: Plan, day: str) -> Response:
    """Stretch or shrink each leg. A crew that may wait does nothing before its planned time."""

    def pace(visit: Visit, minutes: int) -> float:
        return minutes * random.Random(f"{day}/{visit.device}").lognormvariate(0, STRESS.spread)

    return fleet.plan(plan.days, pace).response


def _mean(outcomes: list[Outcome]) -> Outcome:
    return Outcome(*map(statistics.fmean, zip(*outcomes, strict=True)))
