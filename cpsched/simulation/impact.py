"""What a plan does to consumers."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from cpsched.scenario.model import Counting

OVER_LIMIT = 1e18  # the least cost of a plan that breaks the limit on unmet demand
_UNMET_NOISE_LITRES = 1.0


@dataclass(frozen=True)
class Impact:
    """With alternative sources, volume and mass are their weighted mean or their worst case."""

    volume_litres: float
    mass_mg: float
    unmet_demand_litres: float
    converged: bool = True
    safe_at_horizon: bool = True
    emptied_tanks: tuple[str, ...] = ()


NOT_CONVERGED = Impact(math.inf, math.inf, math.inf, converged=False)


class Breakdown(NamedTuple):
    """Where the harm falls, for a search to learn from. A zone is the nodes nearest to a device.

    A volume counts a quality step whole or not at all, and so is flat until it jumps. These litres
    count the share of the step that is above the threshold, and so show how near a jump is.
    """

    litres: list[float]
    mg: list[float]


def excess_unmet_litres(impact: Impact, counting: Counting) -> float:
    if counting.max_unmet_litres is None:
        return 0.0
    excess = impact.unmet_demand_litres - counting.max_unmet_litres
    return excess if excess > _UNMET_NOISE_LITRES else 0.0


def cost(impact: Impact, counting: Counting) -> float:
    """Rank a plan: by its objective, behind that by excess unmet demand, and last if it failed."""
    if not impact.converged:
        return math.inf
    objective = impact.mass_mg if counting.objective == "mass" else impact.volume_litres
    return OVER_LIMIT * excess_unmet_litres(impact, counting) or objective
