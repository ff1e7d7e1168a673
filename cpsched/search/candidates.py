"""The next schedules to simulate: many route moves, ranked by the surrogate."""

import functools
import random

import numpy as np
from threadpoolctl import ThreadpoolController

from cpsched.schedule import Schedule, from_routes
from cpsched.search.budget import Budget, Trial, by_cost
from cpsched.search.moves import random_move
from cpsched.search.surrogate import Surrogate, fit_scales

_DARINGS = (0.0, 0.9, 1.7, 2.6)  # one for each schedule of a batch, in standard deviations
_FITTED, _TRAINED = 140, 200  # caps on the trials used, so that a step's cost stays flat
_ELITES, _NICHE = 8, 0.4
_POLISH_MOVES, _ROUNDS, _MOVES, _FINALISTS = 300, 2, 200, 80
_CLIMBERS, _CLIMB_ROUNDS, _CLIMB_MOVES = 6, 10, 20


@functools.cache
def _threads() -> ThreadpoolController:
    return ThreadpoolController()


def next_batch(
    budget: Budget, scales: list[float] | None, turn: int, seed: str
) -> tuple[list[Schedule], list[float]]:
    """Return new schedules, and the surrogate's length scales, which are learnt if not given."""
    rng, ranked = random.Random(seed), sorted(budget.seen.values(), key=by_cost)
    with _threads().limit(limits=1):  # sums must not depend on the number of cores
        scales = scales or fit_scales(_sample(ranked, _FITTED, rng))
        scout = Scout(budget, Surrogate(_sample(ranked, _TRAINED, rng), scales), rng)
        look = (scout.polish, scout.refine, scout.climb)[turn % 3]
        return look([trial.schedule for trial in ranked]), scales


def _sample(ranked: list[Trial], most: int, rng: random.Random) -> list[Trial]:
    """Keep the best, and some of the rest as a memory of where not to go."""
    best = 2 * most // 3
    return ranked if len(ranked) <= most else ranked[:best] + rng.sample(ranked[best:], most - best)


class Scout:
    def __init__(self, budget: Budget, surrogate: Surrogate, rng: random.Random) -> None:
        self.budget, self.surrogate, self.rng = budget, surrogate, rng

    def polish(self, ranked: list[Schedule]) -> list[Schedule]:
        """Work through the best schedule's neighbours, even those that the surrogate doubts."""
        for elite in self.elites(ranked):
            if len(found := self.neighbours([elite], _POLISH_MOVES)) >= len(_DARINGS):
                break
        order = np.argsort(self.surrogate.bounds(found, _DARINGS[1]), kind="stable")
        return self.surrogate.choose([found[i] for i in order[:_FINALISTS]], _DARINGS)

    def refine(self, ranked: list[Schedule]) -> list[Schedule]:
        """Look around the elites, and then around the best that this turns up."""
        parents, bounds = self.elites(ranked), dict[Schedule, float]()
        for _ in range(_ROUNDS):
            found = self.neighbours(parents, _MOVES)
            bounds.update(zip(found, self.surrogate.bounds(found, _DARINGS[2]), strict=True))
            finalists = self.budget.unseen(sorted(bounds, key=bounds.__getitem__)[:_FINALISTS])
            parents = finalists[:_ELITES] or parents
        return self.surrogate.choose(finalists, _DARINGS)

    def climb(self, ranked: list[Schedule]) -> list[Schedule]:
        """Descend the surrogate from anywhere, to find the valleys that no elite is in."""
        climbers = [(np.inf, start) for start in self.rng.choices(ranked, k=_CLIMBERS)]
        for _ in range(_CLIMB_ROUNDS):
            steps = [self.neighbours([here], _CLIMB_MOVES) for _, here in climbers]
            bounds = iter(self.surrogate.bounds([s for own in steps for s in own], _DARINGS[1]))
            climbers = [
                min([climber, *((next(bounds), s) for s in own)], key=lambda pair: pair[0])
                for climber, own in zip(climbers, steps, strict=True)
            ]
        climbers.sort(key=lambda pair: pair[0])
        return self.budget.unseen(schedule for _, schedule in climbers)[: len(_DARINGS)]

    def elites(self, ranked: list[Schedule]) -> list[Schedule]:
        """Take the best schedules that lie apart from each other."""
        points = self.surrogate.place(ranked[: 3 * _TRAINED])
        radius = _NICHE * np.sqrt(2 * points[len(points) // 2 :].var(axis=0).sum())
        free, elites = np.ones(len(points), bool), list[Schedule]()
        while free.any() and len(elites) < _ELITES:
            best = int(free.argmax())
            elites.append(ranked[best])
            free &= np.linalg.norm(points - points[best], axis=1) > radius
        return elites

    def neighbours(self, parents: list[Schedule], moves: int) -> list[Schedule]:
        travel, drawn = self.budget.ledger.fleet.travel, self.rng.choices(parents, k=moves)
        return self.budget.unseen(
            from_routes(travel, random_move(p.routes, self.rng)) for p in drawn
        )
