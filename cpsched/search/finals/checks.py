"""How a plan fares when the day does not go as simulated."""

import random
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import Plan, Response, Visit
from cpsched.search.goals import Outcome
from cpsched.search.oracle import Simulation
from cpsched.search.scoring import Runner


@dataclass(frozen=True)
class CheckSettings:
    """How hard plans are checked.

    Attributes:
        spread: The standard deviation of the logarithm of each leg's time.
        days: Draws of late crews. Every finalist meets the same ones.
        margin: The share by which a rival must beat the leader over all checks to replace it.
    """

    spread: float = 0.25
    days: int = 6
    margin: float = 0.03


CHECKS = CheckSettings()


class Checked(NamedTuple):
    """One plan's outcomes in the model as given.

    Attributes:
        usual: With the scenario's own settings.
        late_crews: The mean over some days on which crews are off their times.
        fine_hydraulics: At 5-minute hydraulic steps.
        long_horizon: Over twice the horizon.
    """

    usual: Outcome
    late_crews: Outcome
    fine_hydraulics: Outcome
    long_horizon: Outcome


def check(run: Runner, fleet: Fleet, plans: Sequence[Plan], seed: int) -> list[Checked]:
    """Check each of ``fleet``'s ``plans`` with ``run``, on the days that ``seed`` draws."""
    simulations = []
    for plan in plans:
        simulations += [Simulation(late(fleet, plan, f"{seed}/{n}")) for n in range(CHECKS.days)]
        simulations.append(Simulation(plan.response))
        simulations.append(Simulation(plan.response, "fine hydraulics"))
        simulations.append(Simulation(plan.response, "long horizon"))
    outcomes, checked = run(simulations), []
    for _ in plans:
        *days, usual, fine, long = (next(outcomes) for _ in range(CHECKS.days + 3))
        checked.append(Checked(usual, _mean(days), fine, long))
    return checked


def least_regret(checked: Sequence[Checked]) -> int:
    """Return the position in ``checked`` of the plan with the least harm over all conditions.

    A plan's regret in a condition is its harm over the least of any plan there. The first plan is
    the leader, and keeps its place unless another is clearly better.
    """
    least = [min(outcome.cost for outcome in column) for column in zip(*checked, strict=True)]
    regrets = []
    for row in checked:
        pairs = zip(row, least, strict=True)
        ratios = [(each.cost + 1) / (low + 1) if each.cost > low else 1.0 for each, low in pairs]
        regrets.append(statistics.fmean(ratios))
    regrets[0] /= 1 + CHECKS.margin
    return regrets.index(min(regrets))


def late(fleet: Fleet, plan: Plan, day: str) -> Response:
    """Stretch or shrink each leg of ``fleet``'s ``plan`` by the luck that ``day`` seeds.

    A crew that may wait does nothing before its planned time.
    """

    def pace(visit: Visit, minutes: int) -> float:
        return minutes * random.Random(f"{day}/{visit.device}").lognormvariate(0, CHECKS.spread)

    return fleet.plan(plan.days, pace, plan.control_room).response


def _mean(outcomes: list[Outcome]) -> Outcome:
    return Outcome(
        statistics.fmean(each.cost for each in outcomes),
        statistics.fmean(each.objective for each in outcomes),
        statistics.fmean(each.added_unmet_litres for each in outcomes),
        statistics.fmean(each.volume_litres for each in outcomes),
    )
