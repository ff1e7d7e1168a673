"""The settings of a search."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from cpsched.errors import require_at_least
from cpsched.search.effort import affordable, is_screened

if TYPE_CHECKING:
    from cpsched.problem.scenario import Scenario

METHODS = ("auto", "ga", "prr", "prh", "soonest", "makespan", "random")
POPULATIONS, SHARE = 10, 500


@dataclass(frozen=True, kw_only=True)
class Relinking:
    """How ``prr`` and ``prh`` choose their paths and walk them. By default, as the paper does."""

    beta: int = 7
    """A reference differs from the best solution in at least this many times..."""
    gamma: float = 20.0
    """...is at least this many minutes from it, by Euclidean distance..."""
    delta: float = 0.1
    """...and is worse by at most this fraction."""
    truncate: int = 0
    """Leave a path after this many steps in a row that do not lower the volume; 0 never does."""
    outward: bool = False
    """Walk from the best solution towards each reference."""
    retarget: bool = False
    """Let a better solution, once found, replace the best on the paths not yet begun."""
    promising_first: bool = False
    """Always take a step on the path whose current volume is least."""

    def __post_init__(self) -> None:
        for name in ("beta", "gamma", "delta", "truncate"):
            require_at_least(name, getattr(self, name), 0)


_LEAST_BUDGET, _LEAST_SCREENED = 40, 130
_FINALS = 100  # of a large network's simulations, that the search leaves to the steps after it


def default_budget(method: str, populations: int, scenario: "Scenario | None" = None) -> int:
    """Return the simulations that a search gets if the user does not say.

    Args:
        method: One of ``METHODS``.
        populations: The genetic algorithms that path relinking starts with.
        scenario: Where it lets ``auto`` pick the devices, a costlier model gets fewer.
    """
    if method == "auto" and scenario and scenario.resources.choose:
        budget: float = affordable(scenario, 2400, least=1000, most=4000)
        if is_screened(scenario, budget):  # each then buys several in a screening model
            budget = max(affordable(scenario, 800, least=0, most=4000) - _FINALS, _LEAST_SCREENED)
        if scenario.uncertainty:  # a candidate may then need several
            budget *= 1.25
        if scenario.is_past_first_day:  # each simulation repeats all the days so far
            horizon_s = scenario.settings.horizon_s
            budget *= (horizon_s - scenario.now_s + scenario.departure_s) / horizon_s
        return max(int(round(budget, -2 if budget > 500 else -1)), _LEAST_BUDGET)
    return SHARE * (populations + 1) if method in ("prr", "prh") else SHARE
