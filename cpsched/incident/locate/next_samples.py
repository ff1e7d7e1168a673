"""The few samples whose results would best tell the likely sources apart."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import entr

from cpsched.arrays import Flags, Floats, Ints
from cpsched.epanet import codes
from cpsched.epanet.network import Network
from cpsched.files.travel.roads import SPEED_KMH
from cpsched.incident.locate.located import Draw, NextSample
from cpsched.problem.streets import Place, Streets

COUNT = 3
_STEP_S = 900
_FIRST_S, _LAST_S = 1800, 3 * 3600  # from now until a sampler can be out, and until all are taken
_SAMPLING_S = 600
_PATIENCE_S = 4 * 3600  # a result that comes so much later is worth 1/e as much
_DETAIL = 0.1  # what learning the start and the end is worth, beside learning the node
_LEAST_NATS = 1e-3


def sampling_times_s(now_s: int) -> list[int]:
    """List the quarter hours after the second ``now_s`` at which a sample may be asked for."""
    first_s = math.ceil((now_s + _FIRST_S) / _STEP_S) * _STEP_S
    return list(range(first_s, first_s + _LAST_S - _FIRST_S + 1, _STEP_S))


def next_samples(
    network: Network,
    draws: Sequence[Draw],
    contaminated: Flags,
    times_s: Sequence[int],
    error_rate: float,
) -> tuple[NextSample, ...]:
    """Pick a round for one sampler, each stop for what it adds to the stops before it.

    A sample's worth is the mutual information between its result and the source.

    Args:
        network: The model.
        draws: The accounts to tell apart.
        contaminated: By draw, time and node, whether a sample would be positive.
        times_s: Those times.
        error_rate: The chance that a result is wrong.
    """
    weights = np.array([draw.weight for draw in draws])
    weights /= weights.sum()
    sources = np.unique([draw.source.node for draw in draws], return_inverse=True)[1]
    times, nodes = np.nonzero(contaminated.any(axis=0) & (network.node_kinds == codes.JUNCTION))
    if not len(nodes):
        return ()
    # A sampler is never quite on time, so a result that turns on the minute is half in doubt.
    around = [
        contaminated[:, np.clip(times + k, 0, len(times_s) - 1), nodes] for k in (-1, 0, 0, 1)
    ]
    positive = error_rate + (1 - 2 * error_rate) * np.mean(around, axis=0)
    at_s, streets = np.array(times_s)[times], Streets(network)
    joint, is_open = weights[None, :], np.ones(len(nodes), bool)
    picks: list[NextSample] = []
    while len(picks) < COUNT:
        worth = _information(joint, positive, sources) * np.exp((times_s[0] - at_s) / _PATIENCE_S)
        leaves_time = at_s <= times_s[-1] - 2 * _STEP_S * (COUNT - 1 - len(picks))
        best = int(np.argmax(worth * (is_open & leaves_time)))
        if worth[best] < _LEAST_NATS or not (is_open & leaves_time)[best]:
            break
        node, chance = int(nodes[best]), weights @ contaminated[:, times[best], nodes[best]]
        picks.append(NextSample(network.node_ids[node], int(at_s[best]), min(float(chance), 1.0)))
        joint = np.vstack([joint * positive[:, best], joint * (1 - positive[:, best])])
        drives_s = streets.metres_from(Place(False, node))[nodes] / (SPEED_KMH / 3.6)
        is_open &= (at_s >= at_s[best] + _SAMPLING_S + drives_s) & (nodes != node)
    return tuple(picks)


def _information(joint: Floats, positive: Floats, sources: Ints) -> Floats:
    """Return the nats that each sample adds about the source's node, and a little for the rest.

    Args:
        joint: By outcome of the samples so far and by draw, the probability of both.
        positive: By draw and sample, the chance of a positive.
        sources: By draw, the number of its node.
    """
    membership = np.eye(sources.max() + 1)[sources].T
    unknown = sum(_entropy(outcome[None, :], positive) for outcome in joint)
    given_node = sum(_entropy(membership * outcome, positive) for outcome in joint)
    given_draw = joint.sum(axis=0) @ (entr(positive) + entr(1 - positive))
    return unknown - given_node + _DETAIL * (given_node - given_draw)


def _entropy(groups: Floats, positive: Floats) -> Floats:
    """Add up the entropy of each sample's result within ``groups``: rows of weights by draw."""
    totals = groups.sum(axis=1)
    chances = (groups @ positive) / totals[:, None]
    return totals @ (entr(chances) + entr(1 - chances))
