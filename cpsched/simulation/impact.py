"""What a plan does to consumers."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.arrays import Floats
from cpsched.problem.rules import Breach
from cpsched.problem.scenario import Counting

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
    flushed_litres: float = 0.0
    """What the hydrants discharge."""
    clear_s: float | None = None
    """When the last customer's water is clean, in seconds from the model's start. None if the
    water is not safe at the horizon."""
    breaches: tuple[Breach, ...] = ()
    """The rules of the scenario that the response breaks."""


NOT_CONVERGED = Impact(math.inf, math.inf, math.inf, converged=False)


def excess_unmet_litres(impact: Impact, counting: Counting) -> float:
    if counting.max_unmet_litres is None:
        return 0.0
    excess = impact.unmet_demand_litres - counting.max_unmet_litres
    return excess if excess > _UNMET_NOISE_LITRES else 0.0


class Passage(NamedTuple):
    """Something that flows or is missing, by node or by link, in the network's own order."""

    litres: Floats
    """While counting. With alternatives, their weighted mean."""
    first_s: Floats
    """When it begins under any alternative, from the start of the model. Infinite if never."""
    last_s: Floats
    """When it last ends under any alternative, or the horizon. Minus infinity if never."""


class Trace(NamedTuple):
    impact: Impact
    drunk: Passage
    """Water above the threshold that each node's consumers draw, at counted times only."""
    at_nodes: Passage
    """Water above the threshold that flows through each node. Times may precede the counting."""
    in_links: Passage
    """The same for the water that enters or leaves each link."""
    unmet: Passage
    """Each node's unmet demand. Times are those at which it gets under half of its demand."""
    frame_litres: Floats
    """Drunk by each of the seconds asked for, aggregated as the impact is."""
    frame_nodes: NDArray[np.bool_]
    """For each of those seconds, the nodes that are above the threshold under any alternative."""
