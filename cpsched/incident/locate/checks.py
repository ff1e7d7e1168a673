"""Checks of whether the readings and the model go together."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.special import bdtrc

from cpsched.epanet import codes
from cpsched.errors import some_of
from cpsched.files.samples.read import Reading, Samples
from cpsched.incident.locate.evidence import WeightedReading
from cpsched.incident.locate.findings import ReadingsAtOdds
from cpsched.problem.streets import Place, Streets
from cpsched.simulation.backward.flows import KeptFlows

_NAMED = 5
_TRICKLE_LPS = 1e-3  # the solver's rounding sends less than this into a dead end
_BEYOND_CHANCE = 0.01
_MOST_POSITIVES_MISSED = 0.25
_MANY = 40  # among so many readings a few wrong ones are to be expected


def at_flowing_water(samples: Samples, flows: KeptFlows) -> tuple[list[Reading], dict[str, str]]:
    """Move each positive reading on a dead end without demand to the main that it draws from.

    In the model nothing ever reaches such a node. Return the readings, and the mains by node. Clean
    samples from after a disinfection are left out, since they clear no source.
    """
    model, network = flows.model, flows.model.scenario.network
    highest_lps = np.max([np.abs(batch.flows).max(axis=0) for batch in flows.batches], axis=0)
    moving = highest_lps[model.links] > _TRICKLE_LPS
    is_live = network.node_kinds != codes.JUNCTION
    is_live[network.link_ends[moving]] = True
    positives = dict.fromkeys(r.node for r in samples.readings if r.is_positive)
    mains = {}
    for node in (node for node in positives if not is_live[network.nodes[node]]):
        metres = Streets(network).metres_from(Place(False, network.nodes[node]))[: len(is_live)]
        metres[~is_live] = np.inf
        if metres.min() < np.inf:
            mains[node] = network.node_ids[metres.argmin()]
    cleaned_s = min((each.second for each in model.scenario.state.cleaned), default=np.inf)
    readings = [
        r._replace(node=mains[r.node]) if r.is_positive and r.node in mains else r
        for r in samples.readings
        if r.is_positive or r.second <= cleaned_s
    ]
    return readings, mains


def nothing_flows(samples: Samples) -> str:
    """Say that no source at all could reach a positive reading of ``samples``."""
    nodes = list(dict.fromkeys(r.node for r in samples.readings if r.is_positive))
    return (
        f"{samples.path}: no source explains any positive reading: in the model no water reaches "
        f"{some_of(nodes, _NAMED)} by then. Check the places and times, and the model's demands."
    )


def unexplained(
    path: Path,
    node: str,
    odd: Sequence[WeightedReading],
    weighted: Sequence[WeightedReading],
    error_rate: float,
) -> list[ReadingsAtOdds]:
    """Warn of the ``odd`` ones among ``weighted``, unless ``error_rate`` accounts for them.

    They are the readings at ``path`` that even the best fit, at ``node``, misses.
    """
    if not odd:
        return []
    by_chance = bdtrc(len(odd) - 1, len(weighted), error_rate)
    positives = sum(traced.weight for traced in weighted if traced.reading.is_positive)
    missed = sum(traced.weight for traced in odd if traced.reading.is_positive)
    false_alarms = 2 * error_rate * sum(traced.weight for traced in weighted)
    most_missed = max(_MOST_POSITIVES_MISSED * positives, false_alarms)
    is_beyond_chance = bool(by_chance < _BEYOND_CHANCE or missed > most_missed)
    if not is_beyond_chance and len(weighted) >= _MANY:
        return []
    readings = tuple((r.item, r.place, r.is_positive, r.second) for r, _ in odd)
    return [ReadingsAtOdds(path, node, readings, is_beyond_chance)]
