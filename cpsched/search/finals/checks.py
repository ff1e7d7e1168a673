"""How a plan fares when the day does not go as simulated."""

import random
import statistics
from typing import NamedTuple, get_args

from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import Plan, Response, Visit
from cpsched.search.goals import ScoredImpact
from cpsched.search.oracle import Condition, Simulation
from cpsched.search.scoring import Runner

_SPREAD = 0.25  # the standard deviation of the logarithm of each leg's time
_DAYS = 6  # draws of late crews


class Checked(NamedTuple):
    """One plan's outcomes in the model as given.

    Attributes:
        usual: With the scenario's own settings.
        late_crews: The mean over some days on which crews are off their times.
        fine_hydraulics: At 5-minute hydraulic steps.
        long_horizon: Over twice the horizon.
    """

    usual: ScoredImpact
    late_crews: ScoredImpact
    fine_hydraulics: ScoredImpact
    long_horizon: ScoredImpact


def checks_of(run: Runner, fleet: Fleet, plan: Plan, seed: int) -> Checked:
    """Check ``fleet``'s ``plan`` with ``run``, on the days that ``seed`` draws."""
    simulations = [Simulation(late(fleet, plan, f"{seed}/{day}")) for day in range(_DAYS)]
    simulations += [Simulation(plan.response, condition) for condition in get_args(Condition)]
    *days, usual, fine, long = run(simulations)
    return Checked(usual, _mean(days), fine, long)


def late(fleet: Fleet, plan: Plan, day: str) -> Response:
    """Stretch or shrink each leg of ``fleet``'s ``plan`` by the luck that ``day`` seeds.

    A crew that may wait does nothing before its planned time.
    """

    def pace(visit: Visit, minutes: int) -> float:
        return minutes * random.Random(f"{day}/{visit.device}").lognormvariate(0, _SPREAD)

    return fleet.plan(plan.days, pace, plan.control_room).response


def _mean(outcomes: list[ScoredImpact]) -> ScoredImpact:
    return ScoredImpact(
        statistics.fmean(each.cost for each in outcomes),
        statistics.fmean(each.objective for each in outcomes),
        statistics.fmean(each.added_unmet_litres for each in outcomes),
        statistics.fmean(each.volume_litres for each in outcomes),
    )
