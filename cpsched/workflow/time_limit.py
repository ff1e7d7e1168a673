"""How a time limit is shared among the search, the steps after it and the report."""

import math
from dataclasses import dataclass

from cpsched.problem.scenario import Scenario
from cpsched.search.effort import is_costly

# Shares of the limit. What the checks leave of it is for the report.
_SEARCH_ENDS, _CHECKS_END = 0.7, 0.85
_CHECKS_END_IF_COSTLY = 0.93  # its report takes only a few simulations
_UNCERTAIN_SEARCH_ENDS = 0.5  # the finals and the expected range then take many more simulations
_USUAL_RESERVE = 0.25  # on a large network, within the next two counts
_FEWEST_AFTER, _MOST_AFTER = 70, 250
"""Simulations of a large network after the search: for the checks and a range, or for all."""


@dataclass(frozen=True)
class TimeLimit:
    """So many ``seconds`` for ``scenario``, from when the monotonic clock read ``began``."""

    scenario: Scenario
    began: float
    seconds: float

    @property
    def checks_end(self) -> float:
        """The clock's reading at which the steps after the search must stop."""
        share = _CHECKS_END_IF_COSTLY if is_costly(self.scenario) else _CHECKS_END
        return self.began + share * self.seconds

    def search_end(self, simulation_s: float | None = None) -> float:
        """Return the clock's reading at which the search must stop.

        On a large network the steps after it take a known number of simulations. So once the pace
        is known, as ``simulation_s`` for each, the search also gets the time that they do not need.
        """
        share = _SEARCH_ENDS if self.scenario.uncertainty is None else _UNCERTAIN_SEARCH_ENDS
        end = self.began + share * self.seconds
        if simulation_s is None or math.isinf(end) or not is_costly(self.scenario):
            return end
        reserve_s = max(_USUAL_RESERVE * self.seconds, _FEWEST_AFTER * simulation_s)
        return max(end, self.checks_end - min(reserve_s, _MOST_AFTER * simulation_s))
