"""The three things that a plan can be best at."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from cpsched.problem.scenario import Counting
from cpsched.simulation.impact import OVER_LIMIT, Impact, excess_unmet_litres

CUT_OFF_LITRES = 1000.0
"""A plan that adds no more unmet demand than this cuts nobody off."""
_TIE_WEIGHT = 1e-3  # of unmet demand, so that even the least contamination cuts off for a reason


class Outcome(NamedTuple):
    cost: float
    """The harm. Behind that come plans over the limit on unmet demand, and last those that fail."""
    objective: float
    """Litres drunk, or milligrams."""
    added_unmet_litres: float
    volume_litres: float


def outcome_of(impact: Impact, no_response: Impact, counting: Counting) -> Outcome:
    if not impact.converged:
        return Outcome(math.inf, math.inf, math.inf, math.inf)
    return Outcome(
        OVER_LIMIT * excess_unmet_litres(impact, counting) or harm(impact, no_response, counting),
        _objective(impact, counting),
        _added_unmet_litres(impact, no_response),
        impact.volume_litres,
    )


def harm(impact: Impact, no_response: Impact, counting: Counting) -> float:
    if not impact.converged:
        return math.inf
    priced = counting.unmet_weight * _added_unmet_litres(impact, no_response)
    return _objective(impact, counting) + priced


def _objective(impact: Impact, counting: Counting) -> float:
    return impact.mass_mg if counting.objective == "mass" else impact.volume_litres


def _added_unmet_litres(impact: Impact, no_response: Impact) -> float:
    anyway = no_response.unmet_demand_litres if no_response.converged else 0.0
    return max(impact.unmet_demand_litres - anyway, 0.0)


Goal = Callable[[Outcome], float]


def least_harm(outcome: Outcome) -> float:
    return outcome.cost


def nobody_cut_off(outcome: Outcome) -> float:
    excess = outcome.added_unmet_litres - CUT_OFF_LITRES
    return outcome.cost + OVER_LIMIT * (1 + excess) if excess > 0 else outcome.cost


def least_contamination(outcome: Outcome) -> float:
    if outcome.cost >= OVER_LIMIT:
        return outcome.cost
    return min(outcome.objective + _TIE_WEIGHT * outcome.added_unmet_litres, outcome.cost)


@dataclass(frozen=True)
class Price:
    """What a stop or a wait must save to be worth a line on a crew's sheet."""

    stop_share: float = 1e-3
    """Of the harm that is left. The simulation cannot vouch for less."""
    stop_litres: float = 1.0
    """At the least, for when little harm is left."""
    wait_share: float = 2e-4
    """A wait asks less of a crew than a stop."""

    def added(self, value: float, stops: int, waits: int) -> float:
        shares = (1 + self.stop_share) ** stops * (1 + self.wait_share) ** waits
        return (value + self.stop_litres * (stops + waits / 10)) * shares


PRICE = Price()
