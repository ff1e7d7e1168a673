"""Bayes' rule over the source's node, start, duration and strength, and over the model's error."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from cpsched.arrays import Flags, Floats, Ints
from cpsched.incident.locate.beliefs import HOUR_S, Beliefs
from cpsched.incident.locate.evidence import LEVELS, LEVELS_PER_LOG, Evidence, WeightedReading
from cpsched.simulation.backward.flows import KeptFlows
from cpsched.simulation.backward.origins import SLOT_S, Origins
from cpsched.simulation.kernels import entry, fields

HYPOTHESIS = fields(
    weight=float, model=int, node=int, start_s=int, duration_s=float, strength=float
)
"""A source at a ``node`` of the network, with its probability in the ``model`` at that position."""
Hypotheses = NDArray[np.void]

_KEPT = 2000  # hypotheses from each model, besides one for each node
_LEAST_GAIN = 0.05  # in log likelihood: a source that gains less explains no positive reading


class Posterior(NamedTuple):
    """The probabilities after the readings.

    Attributes:
        starts_s: The starts that were tried.
        by_start: By node of the network and by start. They add up to 1.
        running: By node, the probability that it is the source and runs at the last reading.
        sample: ``HYPOTHESIS`` records, which stand for all of them.
        best_fit: The one that fits the readings best, whatever its prior.
    """

    starts_s: Ints
    by_start: Floats
    running: Floats
    sample: Hypotheses
    best_fit: np.void


class _Fit(NamedTuple):
    """The posterior in one model, the log of its total likelihood, and of its highest."""

    posterior: Posterior
    log_total: float
    log_best: float


class Inference:
    """Weighs every source against ``evidence``, on ``beliefs``."""

    def __init__(self, evidence: Evidence, beliefs: Beliefs) -> None:
        self._evidence = evidence
        seconds = [traced.reading.second for traced in evidence.weighted]
        onset_s, self._last_s = evidence.onset_s, max(seconds)
        self._first_s = max(onset_s - beliefs.look_back_s, 0) // SLOT_S * SLOT_S
        last_positive_s = max(c.reading.second for c in evidence.weighted if c.reading.is_positive)
        latest_s = min(last_positive_s, onset_s + beliefs.look_back_s)
        self._starts_s = np.arange(self._first_s, max(latest_s, self._first_s + 1), SLOT_S)
        self._durations_s = HOUR_S * np.array(beliefs.durations_h)
        self._slots = (np.minimum(self._durations_s, self._last_s + SLOT_S) / SLOT_S).astype(int)
        halvings = np.maximum(onset_s - self._starts_s, 0) / beliefs.half_life_s
        self._prior = np.outer(0.5**halvings, beliefs.duration_weights).astype(np.float32)
        self._tables = [
            evidence.log_ratios(traced).astype(np.float32) for traced in evidence.weighted
        ]

    def posterior(self, models: Sequence[KeptFlows]) -> Posterior | None:
        """Average over ``models``. Return None if no source explains any positive reading."""
        fits = [self._fit(flows, position) for position, flows in enumerate(models)]
        found = [fit for fit in fits if fit is not None]
        if not found:
            return None
        weights = softmax([fit.log_total for fit in found])
        each = [fit.posterior for fit in found]
        for weight, own in zip(weights, each, strict=True):
            own.sample["weight"] *= weight
        return Posterior(
            self._starts_s,
            np.tensordot(weights, [own.by_start for own in each], 1),
            weights @ [own.running for own in each],
            np.concatenate([own.sample for own in each]),
            max(found, key=lambda fit: fit.log_best).posterior.best_fit,
        )

    def at_odds(self, hypothesis: np.void, flows: KeptFlows) -> list[WeightedReading]:
        """List the readings that would have to be wrong if ``hypothesis`` held, on ``flows``."""
        first = (hypothesis["start_s"] - self._first_s) // SLOT_S
        count = int(min(hypothesis["duration_s"], self._last_s + SLOT_S)) // SLOT_S
        origins = Origins(flows, self._first_s, self._last_s)
        shares = origins.shares[flows.model.nodes[hypothesis["node"]], first : first + count]
        odd = []
        for traced in self._evidence.weighted:
            _trace(origins, flows, traced)
            mg_l = hypothesis["strength"] * shares.sum(keepdims=True)
            (chance,) = self._evidence.detection(traced.reading, mg_l)
            if (chance if traced.reading.is_positive else 1 - chance) < 0.25:
                odd.append(traced)
        return odd

    def _fit(self, flows: KeptFlows, position: int) -> _Fit | None:
        nodes, gains = self._gains(flows)
        if not len(nodes):
            return None
        log_best = float(gains.max())
        best = np.array([gains.argmax()])
        chances = np.exp(gains - log_best) * self._prior[:, :, None]
        by_duration = chances.sum(axis=3, dtype=float)
        total = by_duration.sum()
        count = len(flows.model.nodes)
        by_start, running = np.zeros((count, len(self._starts_s))), np.zeros(count)
        by_start[nodes] = by_duration.sum(axis=2) / total
        is_running = self._starts_s[:, None] + self._durations_s > self._last_s
        running[nodes] = (by_duration * is_running).sum(axis=(1, 2)) / total
        cells, weights = _sampled(chances, by_start[nodes].sum(axis=1))
        sample = self._records(position, nodes, cells, weights)
        (best_fit,) = self._records(position, nodes, best, np.ones(1))
        posterior = Posterior(self._starts_s, by_start, running, sample, best_fit)
        return _Fit(posterior, log_best + math.log(total), log_best)

    def _gains(self, flows: KeptFlows) -> tuple[Ints, NDArray[np.float32]]:
        """Return the nodes that can explain a positive reading, and their log likelihood ratios.

        The ratios are against clean water, by node, start, duration and strength. A source that
        explains no positive reading is not the one that is sought, and has minus infinity.
        """
        origins, own = Origins(flows, self._first_s, self._last_s), flows.model.nodes
        shape = len(origins.passed), *self._prior.shape, len(self._evidence.strengths)
        gains, sums = np.zeros(shape, np.float32), np.zeros(origins.shares.shape[1] + 1)
        reached = np.zeros_like(origins.passed)
        weighted = list(zip(self._evidence.weighted, self._tables, strict=True))
        for traced, table in (each for each in weighted if each[0].reading.is_positive):
            _trace(origins, flows, traced)
            reached |= origins.passed
            _add_gains(origins.shares, origins.passed, self._slots, table, sums, gains)
        nodes = np.flatnonzero(reached[own])
        explains = gains[own[nodes]] > _LEAST_GAIN
        for traced, table in (each for each in weighted if not each[0].reading.is_positive):
            _trace(origins, flows, traced)
            _add_gains(origins.shares, origins.passed & reached, self._slots, table, sums, gains)
        kept = explains.any(axis=(1, 2, 3))
        return nodes[kept], np.where(explains[kept], gains[own[nodes[kept]]], -np.inf)

    def _records(self, position: int, nodes: Ints, cells: Ints, weights: Floats) -> Hypotheses:
        strengths = self._evidence.strengths
        shape = len(nodes), *self._prior.shape, len(strengths)
        node, start, duration, strength = np.unravel_index(cells, shape)
        records = np.zeros(len(cells), HYPOTHESIS)
        records["weight"], records["model"], records["node"] = weights, position, nodes[node]
        records["start_s"] = self._starts_s[start]
        records["duration_s"] = self._durations_s[duration]
        records["strength"] = strengths[strength]
        return records


def _trace(origins: Origins, flows: KeptFlows, traced: WeightedReading) -> None:
    model, reading = flows.model, traced.reading
    node = int(model.nodes[model.scenario.network.nodes[reading.node]])
    origins.trace(node, max(reading.second, 1))


def _sampled(chances: NDArray[np.float32], by_node: Floats) -> tuple[Ints, Floats]:
    """Draw cells of ``chances`` for each node, so that their weights add up to its probability."""
    cells, weights = [], []
    generator = np.random.default_rng(0)
    for node in np.flatnonzero(by_node > 1e-9):
        count = math.ceil(_KEPT * by_node[node])
        drawn = spread_draws(chances[node].ravel(), count, generator)
        cells.append(node * chances[node].size + drawn)
        weights.append(np.full(count, by_node[node] / count))
    return np.concatenate(cells), np.concatenate(weights)


def spread_draws(weights: NDArray[np.floating], count: int, generator: np.random.Generator) -> Ints:
    """Draw ``count`` positions by their ``weights``: one from each equal part of the total."""
    totals = weights.cumsum(dtype=float)
    quantiles = (np.arange(count) + generator.random(count)) / count
    return np.searchsorted(totals, quantiles * totals[-1], "right")


@entry
def _add_gains(
    shares: Floats,
    nodes: Flags,
    durations: Ints,
    table: NDArray[np.float32],
    sums: Floats,
    gains: NDArray[np.float32],
) -> None:
    """Add one traced reading's log likelihood ratio to that of each source at the flagged nodes.

    Args:
        shares: By node and slot, what left there of the reading's water.
        nodes: Those to score.
        durations: In slots.
        table: The ratios by level of share and by strength.
        sums: Scratch space, with one place more than there are slots.
        gains: By node, slot of the start, duration and strength.
    """
    slots = shares.shape[1]
    for node in range(len(nodes)):
        if not nodes[node]:
            continue
        for slot in range(slots):
            sums[slot + 1] = sums[slot] + shares[node, slot]
        for start in range(gains.shape[1]):
            if sums[start] == sums[slots]:
                break
            last_share, level = 0.0, LEVELS
            for duration in range(len(durations)):
                share = sums[min(start + durations[duration], slots)] - sums[start]
                if share > last_share:
                    last_share = share
                    level = max(int(0.5 - LEVELS_PER_LOG * math.log(share)), 0)
                if level < LEVELS:
                    for strength in range(table.shape[1]):
                        gains[node, start, duration, strength] += table[level, strength]
