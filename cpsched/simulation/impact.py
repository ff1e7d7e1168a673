"""What a plan does to consumers."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.arrays import Floats
from cpsched.problem.contaminant import Exposure
from cpsched.problem.objective import Objective
from cpsched.problem.rules import Breach
from cpsched.problem.scenario import Counting

OVER_LIMIT = 1e18  # the least cost of a plan that breaks the limit on unmet demand
_UNMET_NOISE_LITRES = 1.0


@dataclass(frozen=True)
class Impact:
    """What a response leads to, from when counting starts to the horizon.

    Attributes:
        volume_litres: Water above the threshold that is drunk. With alternative sources, it is
            their weighted mean or their worst case.
        mass_mg: Contaminant that is drunk, aggregated likewise.
        unmet_demand_litres: Demand that is not met.
        converged: Whether EPANET solved the hydraulics. If not, the three above are infinite.
        safe_at_horizon: Whether no water above the threshold is left where it can reach a tap.
        emptied_tanks: The IDs of the tanks that fall to their lowest level.
        sealed_off_litres: The part of the unmet demand that is at nodes which no open link joins to
            a supply.
        idle_sources: The nodes at which a source injected nothing.
        damped: Whether EPANET stalled, and went on with damping.
        flushed_litres: All that the response's outlets discharge.
        clear_s: The last second, from the model's start, at which a customer draws water above the
            threshold, or the alarm if none does after it. None if the water is not safe at the
            horizon.
        breaches: The rules of the scenario that the response breaks.
        dose_litres: Under the objective ``dose``, the dose after the alarm, on the harm's scale.
            With no notice and no steps, in the model as given, it would equal ``volume_litres``.
        by_alternative: The objective under each alternative, if there are several.
        exposure: What people take in over the whole incident. Only a trace counts people.
        no_notice_exposure: The same if nobody stopped drinking.
    """

    volume_litres: float
    mass_mg: float
    unmet_demand_litres: float
    converged: bool = True
    safe_at_horizon: bool = True
    emptied_tanks: tuple[str, ...] = ()
    sealed_off_litres: float = 0.0
    idle_sources: tuple[str, ...] = ()
    damped: bool = False
    flushed_litres: float = 0.0
    clear_s: float | None = None
    breaches: tuple[Breach, ...] = ()
    dose_litres: float = 0.0
    by_alternative: tuple[float, ...] = ()
    exposure: Exposure = field(default=Exposure(), compare=False)
    no_notice_exposure: Exposure = field(default=Exposure(), compare=False)


NOT_CONVERGED = Impact(
    math.inf, math.inf, math.inf, converged=False, dose_litres=math.inf, exposure=Exposure(math.inf)
)


def litres_per_mg(untouched: Impact) -> float:
    """Return the harm of a dose, from the impact of the ``untouched`` model as given.

    Its dose after the alarm, with no notice, is as bad as the contaminated litres that it draws.
    Where there is no such dose to go by, a milligram counts as a litre.
    """
    dose_mg = untouched.no_notice_exposure.dose_after_alarm_mg
    return untouched.volume_litres / dose_mg if dose_mg > 0 else 1.0


def excess_unmet_litres(impact: Impact, counting: Counting) -> float:
    """Return how far ``impact`` is over the limit on unmet demand in ``counting``, or 0."""
    if counting.max_unmet_litres is None:
        return 0.0
    excess = impact.unmet_demand_litres - counting.max_unmet_litres
    return excess if excess > _UNMET_NOISE_LITRES else 0.0


class Passage(NamedTuple):
    """Something that flows or is missing, by node or by link, in the network's own order.

    Attributes:
        litres: While counting. With alternatives, their weighted mean.
        first_s: When it begins under any alternative, from the model's start. Infinite if never.
        last_s: When it last ends under any alternative, or the horizon. Minus infinity if never.
    """

    litres: Floats
    first_s: Floats
    last_s: Floats


class Discharge(NamedTuple):
    """What one outlet lets out. With alternatives, each figure is their weighted mean.

    Attributes:
        litres: All its water.
        mg: The contaminant in that water.
        peak_mg_l: Its highest concentration.
    """

    litres: float
    mg: float
    peak_mg_l: float


class Trace(NamedTuple):
    """Where and when a response leaves the plume and the supply.

    Attributes:
        impact: The totals.
        drunk: Water above the threshold that each node's consumers draw, at counted times only.
        at_nodes: Water above the threshold that flows through each node. Times may precede the
            counting.
        in_links: The same for the water that enters or leaves each link.
        unmet: Each node's unmet demand. Times are those at which it gets under half of its demand.
        frame_litres: Drunk by each of the seconds asked for, aggregated as the impact is.
        frame_nodes: For each of those seconds, the nodes that are above the threshold under any
            alternative.
        cut_off: The nodes whose supply fails, or fails for markedly longer than in the untouched
            network.
        low_pressure: The other nodes that fall under their floor of pressure.
        under_pressure: When each node has supply but is under that floor, and what it draws then.
        tank_fill: By frame and tank, its level as a share of its range. Tanks are in the order of
            the network's nodes.
        discharges: By the node ID of each outlet that the response opens.
        dirty_links: The links that hold water above the threshold at the horizon, under any
            alternative.
        dirty_tanks: The same for the tanks, by node.
        reached: The nodes whose consumers ever draw water above the threshold, also before the
            counting starts.
        dose_mg: What each node's people take in while the litres at nodes count.
        sooner_notice_mg: The whole dose if the notice went out ``Drinking.sooner_s`` sooner.
    """

    impact: Impact
    drunk: Passage
    at_nodes: Passage
    in_links: Passage
    unmet: Passage
    frame_litres: Floats
    frame_nodes: NDArray[np.bool_]
    cut_off: NDArray[np.bool_]
    low_pressure: NDArray[np.bool_]
    under_pressure: Passage
    tank_fill: Floats
    discharges: dict[str, Discharge]
    dirty_links: NDArray[np.bool_]
    dirty_tanks: NDArray[np.bool_]
    reached: NDArray[np.bool_]
    dose_mg: Floats
    sooner_notice_mg: float

    def harm_by_node(self, counting: Counting) -> Floats:
        """Return the dose at each node if ``counting`` minimises that, and else its litres."""
        return self.dose_mg if counting.objective is Objective.DOSE else self.drunk.litres
