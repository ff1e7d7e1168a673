"""The default search: EPANET sees only the schedules that a surrogate finds promising."""

import hashlib
import itertools
import random
from collections.abc import Sequence

from cpsched.schedule import Schedule, from_routes
from cpsched.search.baselines import random_schedule, soonest
from cpsched.search.budget import Budget, Trial

# Raise this when a change can move a step's answer: steps are stored in the cache.
_REVISION = 1
_FIRST_SAMPLE, _DRAWS = 20, 2000
_REFIT_GROWTH = 1.7
_PATIENCE = 200  # simulations without a new best, before a fresh start
_IDLE_STEPS = 4


def guided_search(budget: Budget, rng: random.Random, known: Sequence[Trial]) -> None:
    """Improve on all that is known. When that stalls, start afresh, and then join the two."""
    budget.seen.update((trial.schedule.times, trial) for trial in known)
    budget.measure([soonest(budget.ledger), *_strangers(budget, rng)])
    while budget.left:
        _improve(budget, list(budget.seen.values()), rng.random())
        if fresh := budget.measure(_strangers(budget, rng)):
            _improve(budget, fresh, rng.random())
        elif budget.left:
            budget.ledger.notes.append("The search stopped early: no new schedule appeared.")
            return


def _strangers(budget: Budget, rng: random.Random) -> list[Schedule]:
    draws = (random_schedule(budget.ledger.fleet, rng) for _ in range(_DRAWS))
    new = (schedule for schedule in draws if schedule.times not in budget.seen)
    return budget.unseen(itertools.islice(new, _FIRST_SAMPLE))


def _improve(budget: Budget, trials: list[Trial], seed: float) -> None:
    """Alternate between looking near the best of ``trials`` and far from it, until it stalls."""
    story = _digest(_REVISION, budget.ledger.fleet, seed, list(budget.seen.values()), trials)
    scales: list[float] | None = None
    best, fitted, improved, idle, far = min(t.cost for t in trials), 0, len(trials), 0, False
    while budget.left and len(trials) - improved < _PATIENCE and idle < _IDLE_STEPS:
        if len(trials) >= _REFIT_GROWTH * fitted:
            scales, fitted = None, len(trials)
        batch, scales = _step(budget, trials, scales, far, story)
        new = budget.measure(batch)
        trials += new
        if (least := min((trial.cost for trial in new), default=best)) < best:
            best, improved = least, len(trials)
        story, idle, far = _digest(story, new), 0 if new else idle + 1, not far


def _step(
    budget: Budget, trials: list[Trial], scales: list[float] | None, far: bool, story: str
) -> tuple[list[Schedule], list[float]]:
    """``story`` names all that came before, so a replay finds each step and needs no surrogate."""

    def work() -> list[object]:
        from cpsched.search.candidates import next_batch

        batch, learnt = next_batch(budget, trials, scales, far, story)
        return [[schedule.routes for schedule in batch], learnt]

    batch, learnt = budget.ledger.oracle.remember(story, work)
    return [from_routes(budget.ledger.fleet.travel, routes) for routes in batch], learnt


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()
