"""What a plan can be best at, and the harm that all of those aims start from."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from cpsched.problem.rules import Breach
from cpsched.problem.scenario import Counting
from cpsched.simulation.impact import OVER_LIMIT, Impact, excess_unmet_litres

CUT_OFF_RULE = "max_cut_off_share"
FIRM_RULES = ("restore", "critical", CUT_OFF_RULE)
"""The rules that the recommended plan keeps whatever they cost."""
CUT_OFF_LITRES = 1000.0
"""A plan that adds no more unmet demand than this cuts nobody off."""
_TIE_WEIGHT = 1e-3  # of unmet demand, so that even the least contamination cuts off for a reason


class ScoredImpact(NamedTuple):
    """What a search needs to know of one simulation. All figures are infinite if it failed.

    Attributes:
        cost: The harm, or ``OVER_LIMIT`` times the excess for a plan over ``max_unmet_litres``.
        objective: Litres drunk, or milligrams.
        added_unmet_litres: Demand left unmet beyond no response.
        volume_litres: Contaminated water drunk.
        breaches: The rules that it breaks.
        safe_at_horizon: Whether no contaminated water is left that could reach a tap.
        by_alternative: The harm under each account of the contamination, if there are several.
        relief: The price of the demand that it meets, and that no response would leave unmet.
    """

    cost: float
    objective: float
    added_unmet_litres: float
    volume_litres: float
    breaches: tuple[Breach, ...] = ()
    safe_at_horizon: bool = True
    by_alternative: tuple[float, ...] = ()
    relief: float = 0.0


def outcome_of(impact: Impact, no_response: Impact, counting: Counting) -> ScoredImpact:
    """Set ``impact`` against ``no_response`` in the same conditions, as ``counting`` says."""
    if not impact.converged:
        return ScoredImpact(math.inf, math.inf, math.inf, math.inf)
    added_litres = _added_unmet_litres(impact, no_response)
    relieved_litres = _added_unmet_litres(no_response, impact) if no_response.converged else 0.0
    return ScoredImpact(
        OVER_LIMIT * excess_unmet_litres(impact, counting) or harm(impact, no_response, counting),
        counting.objective.of(impact),
        added_litres,
        impact.volume_litres,
        impact.breaches,
        impact.safe_at_horizon,
        tuple(each + counting.unmet_weight * added_litres for each in impact.by_alternative),
        counting.unmet_weight * relieved_litres,
    )


def harm(impact: Impact, no_response: Impact, counting: Counting) -> float:
    """Return the objective of ``impact``, plus the price of unmet demand.

    Only the demand left unmet beyond ``no_response`` is priced, at ``counting.unmet_weight``.
    """
    if not impact.converged:
        return math.inf
    priced = counting.unmet_weight * _added_unmet_litres(impact, no_response)
    return counting.objective.of(impact) + priced


def _added_unmet_litres(impact: Impact, no_response: Impact) -> float:
    anyway = no_response.unmet_demand_litres if no_response.converged else 0.0
    return max(impact.unmet_demand_litres - anyway, 0.0)


@dataclass(frozen=True)
class Goal:
    """One aim of a search: a figure to minimise, and the rules to keep meanwhile.

    Attributes:
        rules: The keys of the rules that bind it. None is all of them.
        prices_unmet: Whether it minimises the harm, or else the contamination alone.
        keeps_supply: Whether it must also add no more than ``CUT_OFF_LITRES`` of unmet demand.
        is_cautious: Whether it must also keep its rules in the realisations, and do no worse than
            the baseline under any likely source.
        pays_for_reserve: Whether each realisation in which it goes under the tank reserve costs it
            ``break_to_save``. Otherwise it would empty a tank every time, for the least gain.
    """

    rules: tuple[str, ...] | None
    prices_unmet: bool = True
    keeps_supply: bool = False
    is_cautious: bool = True
    pays_for_reserve: bool = False

    def __call__(self, outcome: ScoredImpact) -> float:
        """Return the figure of ``outcome`` that is minimised, whatever rules it breaks."""
        if self.prices_unmet or outcome.cost >= OVER_LIMIT:
            return outcome.cost
        return min(outcome.objective + _TIE_WEIGHT * outcome.added_unmet_litres, outcome.cost)

    def breaches(self, outcome: ScoredImpact) -> list[Breach]:
        """Return those of ``outcome``'s breaches that bind this goal."""
        return [each for each in outcome.breaches if self.rules is None or each.rule in self.rules]


least_harm = Goal(FIRM_RULES, pays_for_reserve=True)
"""Free to draw on the tank reserve, which a large gain can justify."""
shut_off = Goal(("restore", "critical"), is_cautious=False)
"""Free also to take the water from any number of people. That is offered, never recommended."""
within_rules = Goal(None)
nobody_cut_off = Goal(None, keeps_supply=True)
least_contamination = Goal(("restore",), prices_unmet=False, is_cautious=False)
