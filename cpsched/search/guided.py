"""The default search: EPANET sees only the schedules that a surrogate finds promising."""

import hashlib
import itertools
import random
from collections.abc import Sequence
from typing import Any

from cpsched.schedule import Schedule, Times, from_routes
from cpsched.search.baselines import random_schedule, soonest
from cpsched.search.budget import Budget, Trial, by_cost

# Raise this when a change can move a step's answer: steps are stored in the cache.
_REVISION = 2
_SAMPLE, _FEW, _DRAWS = 20, 4, 2000
_ERA = 500
_ALONE = 0.75  # the share of an era in which it is kept from what earlier eras found
_BOLD, _TIMID = 1.7, 0.3  # at the start and the end of an era
_REFIT_GROWTH, _REFIT_GAP = 1.5, 250


def guided_search(budget: Budget, rng: random.Random, known: Sequence[Trial]) -> None:
    """Simulate what the guide proposes, and random schedules while it has too little to go on."""
    budget.seen.update((trial.schedule.times, trial) for trial in known)
    budget.measure([soonest(budget.ledger), *_strangers(budget, rng, _SAMPLE - 1)])
    guide = _Guide(budget, rng.random())
    while budget.left:
        if not budget.measure(guide.propose() or _strangers(budget, rng, _FEW)):
            budget.ledger.notes.append("The search stopped early: no new schedule appeared.")
            return


def _strangers(budget: Budget, rng: random.Random, count: int) -> list[Schedule]:
    draws = (random_schedule(budget.ledger.fleet, rng) for _ in range(_DRAWS))
    new = (schedule for schedule in draws if schedule.times not in budget.seen)
    return budget.unseen(itertools.islice(new, count))


class _Guide:
    """Never asks how much budget is left, so a larger budget continues the same search."""

    def __init__(self, budget: Budget, seed: float) -> None:
        self._budget, self._turn = budget, 0
        self._story, self._told = _digest(_REVISION, budget.ledger.fleet, seed), 0
        self._zones: dict[Times, list[float]] = {}
        self._shape: Any = None
        self._first = self._refit_at = 0

    def propose(self) -> list[Schedule]:
        trials = list(self._budget.seen.values())
        self._story, self._told = _digest(self._story, trials[self._told :]), len(trials)
        age = len(trials) % _ERA
        first = len(trials) - age if age < _ALONE * _ERA else 0
        if len(trials := trials[first:]) < _SAMPLE:
            return []
        if first != self._first or len(trials) >= self._refit_at:
            self._shape, self._first = None, first
            self._refit_at = int(min(_REFIT_GROWTH * len(trials), len(trials) + _REFIT_GAP))
        return self._step(trials, _BOLD + (_TIMID - _BOLD) * age / _ERA)

    def _step(self, trials: list[Trial], boldness: float) -> list[Schedule]:
        """The story names all that came before, so a replay finds each step without a surrogate."""

        def work() -> list[object]:
            from cpsched.search.candidates import Scout
            from cpsched.search.training import one_thread, train

            rng, ranked = random.Random(self._story), sorted(trials, key=by_cost)
            with one_thread():
                surrogate = train(ranked, self._zone_costs, self._shape, rng)
                scout = Scout(self._budget, surrogate, boldness, rng)
                look = scout.climb if self._turn % 2 else scout.refine
                batch = look([trial.schedule for trial in ranked])
            return [[s.routes for s in batch], None if self._shape else surrogate.shape]

        ledger = self._budget.ledger
        batch, learnt = ledger.oracle.remember(self._story, work)
        self._shape, self._turn = self._shape or learnt, self._turn + 1
        return [from_routes(ledger.fleet.travel, routes) for routes in batch]

    def _zone_costs(self, times: list[Times]) -> list[list[float]]:
        missing = [each for each in times if each not in self._zones]
        self._zones.update(
            zip(missing, self._budget.ledger.oracle.zone_costs(missing), strict=True)
        )
        return [self._zones[each] for each in times]


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()
