"""A few weighted alternatives that stand for all the likely sources, for a search to plan for.

Each alternative adds to the cost of every simulation. So the drawn accounts are grouped by what a
plan can act on, which is where their plumes are from the departure on, and each group is
represented by its most central member: weighted k-medoids.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cpsched.arrays import Floats, Ints
from cpsched.errors import InputError
from cpsched.incident.locate.beliefs import HOUR_S
from cpsched.incident.locate.located import Located
from cpsched.incident.locate.plumes import for_tracing
from cpsched.problem.scenario import Alternative, Scenario, Source
from cpsched.simulation.backward.flows import kept_flows
from cpsched.simulation.backward.plumes import footprints
from cpsched.simulation.evaluator import Evaluator

MOST = 8
ASSUMED_MG_L = 100.0
"""The strength where no concentration was measured: enough that dilution hides no plume."""
_FRAMES_H = (0, 0.5, 1, 2, 3, 4, 6, 9, 12, 18)
_OTHER_NODE = 0.25  # added to the distance between two plumes, of 0 to 1, if their sources differ
_NEAR_ENOUGH = 0.1  # the mean distance to a group's centre at which no more groups are made
_MOST_ROUNDS = 10


class StandIns(NamedTuple):
    """What a scenario is to plan for.

    Attributes:
        alternatives: The heaviest first. Their weights add up to the probability that they cover.
        nodes: For each, the IDs of the likely sources that it stands for, its own first.
        left_out: The probability of the sources that none stands for.
    """

    alternatives: tuple[Alternative, ...]
    nodes: tuple[tuple[str, ...], ...]
    left_out: float

    @property
    def summary(self) -> str:
        """One sentence on what they cover."""
        count, sources = len(self.alternatives), len({n for own in self.nodes for n in own})
        subject = "One alternative stands" if count == 1 else f"{count} alternatives stand"
        likeliest = "likeliest source" if sources == 1 else f"{sources} likeliest sources"
        share = f"{self.left_out:.0%}" if self.left_out >= 0.005 else "under 1%"
        return f"{subject} for the {likeliest}, with {share} of the probability left out."


def stand_ins(located: Located, scenario: Scenario, nodes: Sequence[str] = ()) -> StandIns:
    """Reduce the likely sources of ``located`` to at most eight alternatives for ``scenario``.

    The scenario gives the horizon, the departure and the visits made. Its own sources are ignored.
    With ``nodes``, the source is known to be at one of those. Each gets one alternative, with the
    times that fit it best, unless no reading supports it.
    """
    if nodes:
        found = [
            for_planning(located.typical[n], located, scenario)
            for n in nodes
            if n in located.typical
        ]
        each = [_alternative(source, 1 / len(found), located, scenario) for source in found]
        return StandIns(tuple(each), tuple((source.node,) for source in found), 0.0)
    sources = [for_planning(draw.source, located, scenario) for draw in located.draws]
    weights = np.array([draw.weight for draw in located.draws])
    strengths = np.array([source.strength for source in sources])
    distances = _distances(sources, scenario)
    centres = _medoids(distances, weights)
    groups = distances[centres].argmin(axis=0)
    totals = np.bincount(groups, weights, len(centres))
    alternatives, covered = [], []
    for group in np.argsort(-totals, kind="stable"):
        centre = sources[centres[group]]
        # A dose is in proportion to the strength, so one stray account must not stand for many.
        alike = (groups == group) & [source.node == centre.node for source in sources]
        if alike.any():
            centre = replace(centre, strength=weighted_median(strengths[alike], weights[alike]))
        members = [sources[member].node for member in np.flatnonzero(groups == group)]
        covered.append(tuple(dict.fromkeys([centre.node, *members])))
        alternatives.append(_alternative(centre, float(totals[group]), located, scenario))
    left_out = max(1 - float(weights.sum()), 0.0)
    return StandIns(tuple(alternatives), tuple(covered), round(left_out, 4))


def weighted_median(values: Floats, weights: Floats) -> float:
    """Return the one of ``values`` that has half of the ``weights`` on either side."""
    order = np.argsort(values, kind="stable")
    totals = weights[order].cumsum()
    return float(values[order][np.searchsorted(totals, totals[-1] / 2)])


def for_planning(source: Source, located: Located, scenario: Scenario) -> Source:
    """Give ``source``, one of ``located``, the strength and the end that it has in ``scenario``."""
    strength = float(f"{source.strength:.2g}") if located.measured else ASSUMED_MG_L
    return replace(source, strength=strength, end_s=min(source.end_s, scenario.settings.horizon_s))


def _alternative(
    source: Source, weight: float, located: Located, scenario: Scenario
) -> Alternative:
    is_endless = source.end_s >= scenario.settings.horizon_s
    length = "onwards" if is_endless else f"for {(source.end_s - source.start_s) / HOUR_S:g} h"
    name = f"{source.node} from {located.clock(source.start_s)} {length}"
    return Alternative(name, float(f"{weight:.4g}"), (source,))


def _distances(sources: list[Source], scenario: Scenario) -> Floats:
    """Return the Jaccard distances between the plumes, by node and time, in the model as given."""
    now_s = scenario.departure_s + 60 * (scenario.progress.now or 0)
    frames_s = [now_s + int(HOUR_S * hours) for hours in _FRAMES_H]
    with Evaluator(for_tracing(scenario, frames_s[-1])) as evaluator:
        flows = kept_flows(evaluator, scenario.progress.done, None)
    if flows is None:
        raise InputError.unbalanced(scenario.path, "no response")
    # Every node counts, but those at which more is drunk count more.
    demands = scenario.network.mean_demands_lps.clip(0)
    importance = np.tile(demands + max(demands.mean(), 1e-9), len(frames_s)).astype(np.float32)
    plumes = np.array([each.frames.ravel() for each in footprints(flows, sources, frames_s)])
    both = ((plumes * importance) @ plumes.T.astype(np.float32)).astype(float)
    either = np.diag(both) + np.diag(both)[:, None] - both
    nodes = np.array([source.node for source in sources])
    return (either - both) / np.maximum(either, 1e-12) + _OTHER_NODE * (nodes != nodes[:, None])


def _medoids(distances: Floats, weights: Floats) -> Ints:
    """Add the centre that brings the draws nearest, until they are near enough. Then recentre."""
    shares = weights / weights.sum()
    nearest = np.full(len(shares), np.inf)
    centres: list[int] = []
    while len(centres) < MOST and shares @ nearest > _NEAR_ENOUGH:
        centres.append(int(np.argmin(np.minimum(distances, nearest) @ shares)))
        nearest = np.minimum(nearest, distances[centres[-1]])
    for _ in range(_MOST_ROUNDS):
        groups = distances[centres].argmin(axis=0)
        members = [np.flatnonzero(groups == group) for group in np.unique(groups)]
        moved = [int(own[np.argmin(distances[np.ix_(own, own)] @ shares[own])]) for own in members]
        if moved == centres:
            break
        centres = moved
    return np.array(centres)
