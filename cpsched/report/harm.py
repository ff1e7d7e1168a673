"""Harm as people read it: in the objective's unit or, where that is dose, as a share."""

import math
from dataclasses import dataclass

from cpsched.assessment.result import Option, Range, Result
from cpsched.problem.objective import Objective
from cpsched.problem.scenario import Scenario
from cpsched.report import wording
from cpsched.report.measures import measures_of


@dataclass(frozen=True)
class HarmScale:
    """Writes every harm of one result, so that all its pages use the same scale.

    Under the dose objective, harm is in litres that nobody drinks or could measure. It is then
    shown as a percentage of one plan's.

    Attributes:
        scenario: The incident.
        whole: The harm that is 100%, or None where harm is shown in its own unit.
        whose: That plan, as in "the baseline".
    """

    scenario: Scenario
    whole: float | None = None
    whose: str = ""

    @classmethod
    def of(cls, scenario: Scenario, result: Result) -> "HarmScale":
        """Measure by the baseline of ``result`` or, where that does no harm, by no response."""
        if scenario.counting.objective != Objective.DOSE:
            return cls(scenario)
        baseline, idle = result.baseline, result.no_response_expected
        whole = baseline and (baseline.expected.harm.mean if baseline.expected else baseline.harm)
        if whole and 1 <= whole < math.inf:
            return cls(scenario, whole, "the baseline")
        whole = idle.harm.mean if idle else result.no_response_litres
        return cls(scenario, max(whole, 1), wording.no_response_name(scenario))

    @property
    def unit(self) -> str:
        """For the heading of a column or an axis."""
        objective = self.scenario.counting.objective
        if self.whole:
            return f"% of {self.whose}'s"
        return wording.volume_unit(self.scenario) if objective.is_volume else objective.unit

    def converted(self, harm: float) -> float:
        """Give ``harm`` in ``unit``."""
        if self.whole:
            return 100 * harm / self.whole
        is_volume = self.scenario.counting.objective.is_volume
        return wording.in_volume_unit(self.scenario, harm) if is_volume else harm

    def figure(self, harm: float) -> str:
        """Write ``harm`` for a table. With ``[uncertainty]`` it is a mean, and so rough."""
        if self.whole and math.isfinite(harm):
            share = harm / self.whole
            return wording.percent(share) if share < 0.5 else f"{share:,.0%}"
        converted = self.converted(harm)
        return wording.amount(wording.rough(converted) if self.scenario.uncertainty else converted)

    def span(self, harms: Range) -> str:
        """Write the two ends of a range of ``harms``."""
        return f"{self.figure(harms.low)} to {self.figure(harms.high)}"

    def amount(self, harm: float) -> str:
        """Write ``harm`` for a sentence: "900 litres of harm", or "7% of the baseline's harm"."""
        if self.whole:
            return f"{self.figure(harm)} of {self.whose}'s harm"
        return f"{self.figure(harm)} {self.unit} of harm"

    def meaning(self, is_priced: bool = True) -> str:
        """Say what harm adds up. Unless ``is_priced``, unmet demand is no part of it."""
        measures, counting = measures_of(self.scenario), self.scenario.counting
        if counting.objective == Objective.DOSE:
            priced = ", plus a price on lost supply" if counting.unmet_weight and is_priced else ""
            return f"the dose after the alarm{priced}"
        weight = counting.unmet_weight * (1 if counting.objective.is_volume else measures.litres)
        drunk = f"{self.unit} of {counting.objective.label} consumed"
        unmet = f"{weight:.4g} for each {measures.volume} of demand that the plan leaves unmet"
        return f"{drunk}, plus {unmet}" if weight and is_priced else drunk


def comparable_harms(ours: Option, theirs: Option) -> tuple[float, float, str]:
    """Give two plans' harms as the tables show them, and words that say if these are means."""
    if ours.expected and theirs.expected:
        return ours.expected.harm.mean, theirs.expected.harm.mean, " on average"
    return ours.harm, theirs.harm, ""
