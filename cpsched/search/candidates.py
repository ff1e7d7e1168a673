"""The next schedules to simulate: many route moves, ranked by the surrogate."""

import random

import numpy as np

from cpsched.arrays import Floats, Ints
from cpsched.schedule import Schedule
from cpsched.search import tours
from cpsched.search.budget import Budget
from cpsched.search.surrogate import Surrogate

# A daring is a number of standard deviations by which a guess is lowered.
_DARINGS, _CLIMB_DARING = (0.0, 0.9, 1.7, 2.6), 1.5
_BATCH = len(_DARINGS)
_ELITES, _ELITES_AMONG = 8, 480
_NICHE = 0.4  # the least distance between elites, as a share of that between ordinary schedules
_ROUNDS, _MOVES, _FINALISTS = 2, 200, 60
_FROM_ELITES, _FROM_ANYWHERE, _CLIMB_ROUNDS, _CLIMB_MOVES = 4, 5, 12, 12
_ANOTHER_MOVE = 0.3


class Scout:
    """Both ways to look take the known schedules, best first, and return new ones."""

    def __init__(
        self, budget: Budget, surrogate: Surrogate, boldness: float, rng: random.Random
    ) -> None:
        self.budget, self.surrogate, self.boldness, self.rng = budget, surrogate, boldness, rng
        self.travel = np.array(budget.ledger.fleet.travel)

    def refine(self, ranked: list[Schedule]) -> list[Schedule]:
        """Look around the elites, and then around the best that this turns up."""
        darings = [self.boldness * daring for daring in _DARINGS]
        parents = tours.to_tours(self.elites(ranked))
        found, bounds = parents[:0], np.zeros(0)
        for _ in range(_ROUNDS):
            more, lower = self.neighbours(parents, _MOVES // len(parents), darings[2])
            found, bounds = np.vstack([found, more]), np.append(bounds, lower)
            order = np.argsort(bounds, kind="stable")[:_FINALISTS]
            finalists = found[order[np.isfinite(bounds[order])]]
            if not len(finalists):
                break
            parents = finalists[:_ELITES]
        return self.choose(finalists, darings)

    def climb(self, ranked: list[Schedule]) -> list[Schedule]:
        """Follow the surrogate downhill, also from anywhere, to valleys that no elite is in."""
        starts = [
            ranked[0],
            *self.rng.choices(self.elites(ranked), k=_FROM_ELITES),
            *self.rng.choices(ranked, k=_FROM_ANYWHERE),
        ]
        here, bounds = tours.to_tours(starts), np.full(len(starts), np.inf)
        daring, firsts = self.boldness * _CLIMB_DARING, _CLIMB_MOVES * np.arange(len(starts))
        for _ in range(_CLIMB_ROUNDS):
            found, lower = self.neighbours(here, _CLIMB_MOVES, daring)
            best = firsts + lower.reshape(len(starts), -1).argmin(axis=1)
            better = lower[best] < bounds
            here[better], bounds[better] = found[best[better]], lower[best[better]]
        return self.choose(here[np.isfinite(bounds)], [daring] * _BATCH)

    def elites(self, ranked: list[Schedule]) -> list[Schedule]:
        """Take the best schedules that lie apart from each other."""
        points = self.surrogate.place(np.array([s.times for s in ranked[:_ELITES_AMONG]]))
        radius = _NICHE * np.sqrt(2 * points[len(points) // 2 :].var(axis=0).sum())
        free, elites = np.ones(len(points), bool), list[Schedule]()
        while free.any() and len(elites) < _ELITES:
            best = int(free.argmax())
            elites.append(ranked[best])
            free &= np.linalg.norm(points - points[best], axis=1) > radius
        return elites

    def neighbours(self, parents: Ints, each: int, daring: float) -> tuple[Ints, Floats]:
        """Return ``each`` tours near each parent, and their bounds: infinite if nothing is new."""
        found = tours.moved(parents.repeat(each, axis=0), _ANOTHER_MOVE, self.rng.getrandbits(32))
        times = tours.activation_times(self.travel, found)
        rows = {key: row for row, key in enumerate(map(tuple, times.tolist()))}
        new = [row for key, row in rows.items() if key not in self.budget.seen]
        bounds = np.full(len(found), np.inf)
        bounds[new] = self.surrogate.bounds(times[new], daring)
        return found, bounds

    def choose(self, finalists: Ints, darings: list[float]) -> list[Schedule]:
        if not len(finalists):
            return []
        times, rows = np.unique(
            tours.activation_times(self.travel, finalists), axis=0, return_index=True
        )
        chosen = finalists[rows[self.surrogate.choose(times, darings)]]
        return [tours.to_schedule(self.budget.ledger.fleet.travel, tour) for tour in chosen]
