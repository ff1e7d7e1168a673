"""Which trials the surrogate learns from. Their number is capped, so a step's cost stays flat."""

import functools
import random
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
from scipy.stats import rankdata
from threadpoolctl import ThreadpoolController

from cpsched.schedule import Times
from cpsched.search.budget import Trial
from cpsched.search.surrogate import Evidence, Shape, Surrogate, fit_shape
from cpsched.simulation.impact import OVER_LIMIT

_FITTED, _TRAINED = 140, 160
_BEST = 0.4  # the share of a sample that is the best trials: the rest are drawn from the others

_threads = functools.cache(ThreadpoolController)


def one_thread() -> AbstractContextManager[object]:
    """Sums must not depend on the number of cores."""
    return _threads().limit(limits=1)


def train(
    ranked: list[Trial],
    zone_costs: Callable[[list[Times]], list[list[float]]],
    stored_shape: Any,
    rng: random.Random,
) -> Surrogate:
    """Learn the shape too, unless one is given."""

    def sample(most: int) -> Evidence:
        best = int(_BEST * most)
        kept = ranked[:best] + rng.sample(ranked[best:], max(min(most, len(ranked)) - best, 0))
        return evidence(kept, zone_costs([trial.schedule.times for trial in kept]))

    shape = Shape(*stored_shape) if stored_shape else fit_shape(sample(_FITTED))
    return Surrogate(sample(_TRAINED), shape)


def evidence(trials: Sequence[Trial], zone_costs: Sequence[Sequence[float]]) -> Evidence:
    """Plans that fail or break a limit follow the others, by rank."""
    costs, zones = np.array([trial.cost for trial in trials]), np.array(zone_costs)
    zones[np.isinf(costs)] = zones.max(axis=0)
    if (invalid := costs >= OVER_LIMIT).any():
        top = max(costs[~invalid].max(initial=0), zones.sum(axis=1).max()) or 1.0
        costs[invalid] = top * (1 + rankdata(costs[invalid]) / len(costs))
    return Evidence(np.array([trial.schedule.times for trial in trials]), costs, zones)
