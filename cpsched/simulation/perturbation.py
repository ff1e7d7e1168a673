"""The draws of one realisation: how its network and its sources differ from those given."""

import random
from dataclasses import replace
from typing import NamedTuple

import numpy as np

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
        level_shifts: By tank, the share of its range that is added to its first level.
        alternatives: The scenario's, with each source's times and strength as drawn.
    """

    demand_factors: Floats
    roughness_factors: Floats
    level_shifts: Floats
    alternatives: tuple[Alternative, ...]


def perturbation_of(scenario: Scenario, realisation: Realisation) -> Perturbation:
    """Draw ``realisation`` for ``scenario``.

    Each subject has its own stream of random numbers, so its draws stay the same when the other
    spreads change.
    """
    network, spreads = scenario.network, realisation.uncertainty

    def generator(subject: str) -> np.random.Generator:
        return np.random.default_rng(realisation.stream(subject).getrandbits(128))

    each = generator("demand").lognormal(0, spreads.demand, len(network.node_ids))
    total = generator("total_demand").lognormal(0, spreads.total_demand)
    roughness = generator("roughness").lognormal(0, spreads.roughness, len(network.link_ids))
    tanks = np.count_nonzero(network.node_kinds == codes.TANK)
    shifts = spreads.tank_level * generator("tank_level").uniform(-1, 1, tanks)
    return Perturbation(each * total, roughness, shifts, _alternatives(scenario, realisation))


def _alternatives(scenario: Scenario, realisation: Realisation) -> tuple[Alternative, ...]:
    spreads = realisation.uncertainty
    times, strengths = realisation.stream("source_time"), realisation.stream("source_strength")

    def drawn(source: Source) -> Source:
        if spreads.source_time_s:
            source = _shifted(source, times, spreads.source_time_s, scenario.settings.horizon_s)
        factor = spreads.source_strength ** strengths.uniform(-1, 1)
        return replace(source, strength=source.strength * factor)

    return tuple(
        replace(alternative, sources=tuple(map(drawn, alternative.sources)))
        for alternative in scenario.alternatives
    )


def _shifted(source: Source, times: random.Random, spread_s: int, horizon_s: int) -> Source:
    start_s = max(source.start_s + round(times.uniform(-spread_s, spread_s)), 0)
    end_s = source.end_s + round(times.uniform(-spread_s, spread_s))
    if source.type == "stored":
        return replace(source, start_s=start_s, end_s=start_s)
    if source.end_s >= horizon_s:
        end_s = source.end_s
    return replace(source, start_s=start_s, end_s=max(end_s, start_s + _SHORTEST_SOURCE_S))
