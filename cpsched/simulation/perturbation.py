"""The draws of one realisation: how its network and its sources differ from those given."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from cpsched.arrays import Floats
from cpsched.epanet import codes
from cpsched.problem.scenario import Alternative, Scenario, Source
from cpsched.problem.uncertainty import Realisation

_SHORTEST_SOURCE_S = 60


class Perturbation(NamedTuple):
    """What a realisation changes, in the network's own order.

    Attributes:
        demand_factors: By node, what its demands are multiplied by. Inflows are left alone.
        roughness_factors: By link, the same for its roughness coefficient, if it is a pipe.
        level_shifts: By tank, the share of its range that is added to its first level. It is 0
            for one whose level has been measured.
        alternatives: The scenario's, with each source's times and strength as drawn.
        outlet_factors: By node, what the coefficient of an outlet there is multiplied by.
    """

    demand_factors: Floats
    roughness_factors: Floats
    level_shifts: Floats
    alternatives: tuple[Alternative, ...]
    outlet_factors: Floats


def perturbation_of(scenario: Scenario, realisation: Realisation) -> Perturbation:
    """Draw ``realisation`` for ``scenario``.

    Each subject has its own stream of random numbers, so its draws stay the same when the other
    spreads change.
    """
    network, spreads = scenario.network, realisation.uncertainty

    def lognormal(subject: str, sigma: float, size: int) -> Floats:
        return np.exp(sigma * ndtri(realisation.quantiles(subject, size)))

    each = lognormal("demand", spreads.demand, len(network.node_ids))
    total = lognormal("total_demand", spreads.total_demand, 1)
    roughness = lognormal("roughness", spreads.roughness, len(network.link_ids))
    tanks = int(np.count_nonzero(network.node_kinds == codes.TANK))
    shifts = spreads.tank_level * _either_way(realisation, "tank_level", tanks)
    measured = [each.site for each in scenario.state.of("level")]
    shifts[[tank in measured for tank in network.tank_ranges_m]] = 0.0
    outlets = lognormal("hydrant_flow", spreads.hydrant_flow, len(network.node_ids))
    return Perturbation(
        each * total, roughness, shifts, _alternatives(scenario, realisation), outlets
    )


def _either_way(realisation: Realisation, subject: str, size: int) -> Floats:
    """Draw numbers that are uniform between -1 and 1."""
    return 2 * realisation.quantiles(subject, size) - 1


def _alternatives(scenario: Scenario, realisation: Realisation) -> tuple[Alternative, ...]:
    spreads = realisation.uncertainty
    count = sum(len(alternative.sources) for alternative in scenario.alternatives)
    shifts_s = spreads.source_time_s * _either_way(realisation, "source_time", 2 * count)
    factors = spreads.source_strength ** _either_way(realisation, "source_strength", count)
    draws = zip(shifts_s.round().astype(int).reshape(-1, 2).tolist(), factors.tolist(), strict=True)

    def drawn(source: Source) -> Source:
        (start_shift_s, end_shift_s), factor = next(draws)
        if spreads.source_time_s:
            source = _shifted(source, start_shift_s, end_shift_s, scenario.settings.horizon_s)
        return replace(source, strength=source.strength * factor)

    return tuple(
        replace(alternative, sources=tuple(map(drawn, alternative.sources)))
        for alternative in scenario.alternatives
    )


def _shifted(source: Source, start_shift_s: int, end_shift_s: int, horizon_s: int) -> Source:
    start_s, end_s = max(source.start_s + start_shift_s, 0), source.end_s + end_shift_s
    if source.type == "stored":
        return replace(source, start_s=start_s, end_s=start_s)
    if source.end_s >= horizon_s:
        end_s = source.end_s
    return replace(source, start_s=start_s, end_s=max(end_s, start_s + _SHORTEST_SOURCE_S))
