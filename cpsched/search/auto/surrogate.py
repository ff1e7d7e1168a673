"""Picks the moves that are worth a simulation, from the simulations so far."""

import functools
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from cpsched.arrays import Floats
from cpsched.problem.plan import Plan
from cpsched.search.auto.record import Record, Tried
from cpsched.search.goals import Goal

# Raise this when a change can move a pick: picks are stored in the cache.
_REVISION = 3


@dataclass(frozen=True)
class Training:
    size: int = 160
    """Trials learnt from, so that a step's cost does not grow with the budget."""
    among: int = 1000
    """They are the ones most like the current plan among so many of the latest."""
    refit_every: int = 3
    """Steps between fits of the weights, which are slow to learn and slow to change."""
    early_minutes: float = 10.0
    """Time counts by its logarithm from here on: a minute matters more early than late."""
    fine_share: float = 0.1
    """Scores count by their logarithm beyond this share above the best..."""
    worst: float = 4.0
    """...up to this value, so that one disaster does not drown the rest."""


TRAINING = Training()


class Surrogate:
    """Its picks are stored, so a run resumes exactly on a processor that rounds otherwise."""

    def __init__(self, record: Record, last_minute: int, exploration: float) -> None:
        self._record, self._last_minute, self._exploration = record, last_minute, exploration
        self._weights: dict[int, float] = {}
        self._history_key, self._told, self._steps = (
            _digest(_REVISION, last_minute, exploration),
            0,
            0,
        )

    def pick(self, groups: list[list[Plan]], here: Plan, goal: Goal) -> list[Plan]:
        """Return the most promising plan of each group, and none twice."""
        tried = list(self._record.tried.values())
        news = [(each.plan.response, each.outcome) for each in tried[self._told :]]
        asked = [hash(plan.response) for group in groups for plan in group]
        self._history_key = _digest(self._history_key, news, asked, here.response, goal.__name__)
        plans = [plan for group in groups for plan in group]

        def work() -> list[Any]:
            with _threads().limit(limits=1):  # sums must not depend on the number of cores
                bounds, weights = self._bounds(tried[-TRAINING.among :], plans, here, goal)
            return [_lowest(groups, bounds), weights]

        picks, weights = self._record.ledger.oracle.remember(self._history_key, work)
        self._weights.update(weights)
        self._told, self._steps = len(tried), self._steps + 1
        return [plans[position] for position in picks]

    def _bounds(
        self, tried: list[Tried], plans: list[Plan], here: Plan, goal: Goal
    ) -> tuple[Floats, list[tuple[int, float]]]:
        from cpsched.search.auto.gaussian import FITTING, fit_weights, predict

        devices, x = self._features([here, *plans, *(each.plan for each in tried)])
        weights = np.array([self._weights.get(d, FITTING.usual_weight) for d in devices])
        new, known = x[1 : 1 + len(plans)], x[1 + len(plans) :]
        near = np.argsort(abs(known - x[0]) @ np.sqrt(weights), kind="stable")[: TRAINING.size]
        known, y = known[near], _warped(np.array([tried[i].score(goal) for i in near]))
        varied, learnt = np.flatnonzero(np.ptp(known, axis=0)), []
        if self._steps % TRAINING.refit_every == 0 and len(varied):
            weights[varied] = fit_weights(known[:, varied], y, weights[varied])
            learnt = [(devices[i], float(weights[i])) for i in varied]
        used = np.flatnonzero(known.any(axis=0) | new.any(axis=0))
        mean, deviation = predict(known[:, used], y, weights[used], new[:, used])
        return mean - self._exploration * deviation, learnt

    def _features(self, plans: Sequence[Plan]) -> tuple[list[int], Floats]:
        """Give each device a column that falls from 1 at the departure to 0 for never."""
        pairs = [(visit.device, visit.minute) for plan in plans for visit in plan.response]
        flat = np.array(pairs, np.int64).reshape(-1, 2)
        devices, columns = np.unique(flat[:, 0], return_inverse=True)
        rows = np.repeat(np.arange(len(plans)), [len(plan.response) for plan in plans])
        lateness = np.log1p(
            np.append(flat[:, 1].clip(0), self._last_minute) / TRAINING.early_minutes
        )
        x = np.zeros((len(plans), len(devices)))
        x[rows, columns] = (1 - lateness[:-1] / (lateness[-1] or 1.0)).clip(0)
        return devices.tolist(), x


def _warped(scores: Floats) -> Floats:
    scores = np.nan_to_num(scores, posinf=1e300)
    excess = (scores - scores.min()) / (TRAINING.fine_share * scores.min() + 1)
    return np.minimum(np.log1p(excess), TRAINING.worst)


def _lowest(groups: list[list[Plan]], bounds: Floats) -> list[int]:
    picks, first = {}, 0
    for group in groups:
        order = np.argsort(bounds[first : first + len(group)], kind="stable").tolist()
        for position in order:
            if group[position].response not in picks:
                picks[group[position].response] = first + position
                break
        first += len(group)
    return list(picks.values())


_threads = functools.cache(ThreadpoolController)


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()
