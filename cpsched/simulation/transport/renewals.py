"""Water that changes other than by flowing: a tank's measured level, and what is disinfected."""

import math

import numpy as np

from cpsched.epanet import codes
from cpsched.simulation.hydraulics.graph import Topology, link_flows
from cpsched.simulation.hydraulics.model import Model
from cpsched.simulation.hydraulics.state import Periods
from cpsched.simulation.kernels import Struct, Structs, kernel
from cpsched.simulation.transport.slugs import contents, drop
from cpsched.simulation.transport.state import RENEWAL, Plume, Slugs
from cpsched.simulation.transport.tanks import is_clean, refill, tank_contents


def renewals_of(model: Model) -> Structs:
    """Return a ``RENEWAL`` record for each level and each cleaning in the state of ``model``."""
    graph, rows = model.graph, []
    for second, status, site, _ in model.scenario.state.of("level", "tank cleaned", "main cleaned"):
        if status == "main cleaned":
            vessel = model.links[model.scenario.network.links[site]]
        else:
            vessel = len(graph.links) + graph.nodes["tank"][model.node_index(site)]
        rows.append((second, vessel, status != "level"))
    return np.array(rows, RENEWAL)


@kernel
def renew(
    graph: Topology, periods: Periods, row: int, now_s: float, plume: Plume, slugs: Slugs
) -> float:
    """Make the renewals that are due, and return the second of the next."""
    tally = plume.tallies[0]
    while tally.renewals_made < len(plume.renewals):
        renewal = plume.renewals[tally.renewals_made]
        if renewal.second > now_s:
            return renewal.second
        tally.renewals_made += 1
        vessel, index = renewal.vessel, renewal.vessel - len(graph.links)
        if renewal.cleans:
            tally.removed_mg += contents(slugs, vessel)[0]
            while slugs.vessels[vessel].slugs:
                drop(slugs, vessel, index * 0)  # for a plain 0, numba would compile it again
        if index < 0:
            continue
        tank, water = graph.tanks[index], plume.tanks[index]
        before_mg, litres = tank_contents(water, slugs, vessel)[0], periods.tank_litres[row, index]
        if renewal.cleans:
            water.mixed_mg_l = water.still_mg_l = water.last_mg_l = 0.0
        elif _had_run_dry(graph, periods, row, index, water, slugs):
            refill(tank, water, slugs, vessel, litres, water.last_mg_l)
        elif not is_clean(water, slugs.vessels[vessel]):  # or else its level is not followed
            _resize(tank, water, slugs, vessel, litres)
        gained_mg = tank_contents(water, slugs, vessel)[0] - before_mg
        tally.injected_mg += max(gained_mg, 0.0)
        tally.removed_mg += max(-gained_mg, 0.0)
    return math.inf


@kernel
def _had_run_dry(
    graph: Topology, periods: Periods, row: int, tank: int, water: Struct, slugs: Slugs
) -> bool:
    """Tell whether the model has left no water in a tank to take a concentration from."""
    if row == 0:
        layered_litres = slugs.vessels[len(graph.links) + tank].litres
        return water.mixed_litres + water.still_litres + layered_litres < 1.0
    inflow, outflow = link_flows(graph, periods.flows[row - 1], graph.tanks[tank].node)
    span_s = periods.bounds_s[row] - periods.bounds_s[row - 1]
    return periods.tank_litres[row - 1, tank] + (inflow - outflow) * span_s < 1.0


@kernel
def _resize(tank: Struct, water: Struct, slugs: Slugs, vessel: int, litres: float) -> None:
    """Give a tank so many litres. Each of its zones or layers keeps its concentration."""
    if tank.mixing >= codes.FIFO:
        held, slug = slugs.vessels[vessel], slugs.outermost[vessel, 0]
        while slug and held.litres > 0.0:
            slugs.water[slug].litres *= litres / held.litres
            slug = slugs.beside[slug, 1]
        held.litres = litres
        return
    still_mg_l = water.still_mg_l if water.still_litres > 0.0 else water.mixed_mg_l
    water.mixed_litres = min(litres, tank.mixing_litres)
    water.still_litres = litres - water.mixed_litres
    water.still_mg_l = still_mg_l if water.still_litres > 0.0 else 0.0
