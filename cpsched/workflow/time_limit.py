"""How a time limit is shared among the search, the checks that follow it and the report."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from cpsched.problem.scenario import Scenario
from cpsched.search.effort import is_costly

# Shares of the limit.
_SEARCH, _UNCERTAIN_SEARCH = 0.7, 0.6  # the finals and the range take more with realisations
_LEAST_SEARCH, _CHECKS, _REPORT, _MOST_REPORT = 0.45, 0.25, 0.15, 0.4
# On a large network, in simulations.
_FEWEST_CHECKS, _MOST_CHECKS = 70, 250
_FOR_REPORT = 56  # to count the people, list those to warn and draw
_DRAWING = 0.4  # of the time for the report. No limit may cut it short, so all else ends before it


@dataclass(frozen=True)
class TimeLimit:
    """So many ``seconds`` for ``scenario``, from when the monotonic clock read ``began``.

    On a large network the steps after the search take a known number of simulations. So once
    ``simulation_s`` returns the seconds of one, they get their time and the search the rest.
    """

    scenario: Scenario
    began: float
    seconds: float
    simulation_s: Callable[[], float | None]

    def from_now(self) -> "TimeLimit":
        """Share out only what is left, or loading could use up the whole of a search's time."""
        now = time.monotonic()
        return replace(self, began=now, seconds=self.began + self.seconds - now)

    @property
    def checks_end(self) -> float:
        """The clock's reading at which the steps after the search must stop."""
        report = _REPORT if self._pace is None else min(_FOR_REPORT * self._pace, _MOST_REPORT)
        return self.began + (1 - report) * self.seconds

    @property
    def notices_end(self) -> float:
        """The clock's reading at which only drawing may be left."""
        return _DRAWING * self.checks_end + (1 - _DRAWING) * (self.began + self.seconds)

    @property
    def search_end(self) -> float:
        """The clock's reading at which the search must stop."""
        if (pace := self._pace) is None:
            share = _UNCERTAIN_SEARCH if self.scenario.uncertainty else _SEARCH
            return self.began + share * self.seconds
        checks = min(max(_CHECKS, _FEWEST_CHECKS * pace), _MOST_CHECKS * pace)
        return max(
            self.began + _LEAST_SEARCH * self.seconds, self.checks_end - checks * self.seconds
        )

    @property
    def _pace(self) -> float | None:
        """The share of the limit that one simulation of a large network takes, if that is known."""
        simulation_s = self.simulation_s() if 0 < self.seconds < math.inf else None
        return simulation_s / self.seconds if simulation_s and is_costly(self.scenario) else None
