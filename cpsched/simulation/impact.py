"""What a plan does to consumers."""

import math
from dataclasses import dataclass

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
    sealed_off_litres: float = 0.0
    """The part of the unmet demand that is at nodes which no open link joins to a supply."""
    idle_sources: tuple[str, ...] = ()
    """The nodes at which a source injected nothing."""
    damped: bool = False
    """Whether EPANET stalled, and the run was repeated with damping."""


NOT_CONVERGED = Impact(math.inf, math.inf, math.inf, converged=False)


def excess_unmet_litres(impact: Impact, counting: Counting) -> float:
    if counting.max_unmet_litres is None:
        return 0.0
    excess = impact.unmet_demand_litres - counting.max_unmet_litres
    return excess if excess > _UNMET_NOISE_LITRES else 0.0
