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
_FIRST_SAMPLE, _FEW, _DRAWS = 19, 4, 2000
_REFIT_GROWTH = 1.7


def guided_search(budget: Budget, rng: random.Random, known: Sequence[Trial]) -> None:
    """From a random sample on, look in turn beside the best, near the elites, and far away."""
    budget.seen.update((trial.schedule.times, trial) for trial in known)
    budget.measure([soonest(budget.ledger), *_strangers(budget, rng, _FIRST_SAMPLE)])
    story = _digest(_REVISION, budget.ledger.fleet, rng.random(), list(budget.seen.values()))
    scales: list[float] | None = None
    fitted = turn = 0
    while budget.left:
        if len(budget.seen) >= _REFIT_GROWTH * fitted:
            scales, fitted = None, len(budget.seen)
        batch, scales = _step(budget, scales, turn, story)
        if not (trials := budget.measure(batch or _strangers(budget, rng, _FEW))):
            budget.ledger.notes.append("The search stopped early: no new schedule appeared.")
            return
        story, turn = _digest(story, trials), turn + 1


def _strangers(budget: Budget, rng: random.Random, count: int) -> list[Schedule]:
    draws = (random_schedule(budget.ledger.fleet, rng) for _ in range(_DRAWS))
    new = (schedule for schedule in draws if schedule.times not in budget.seen)
    return budget.unseen(itertools.islice(new, count))


def _step(
    budget: Budget, scales: list[float] | None, turn: int, story: str
) -> tuple[list[Schedule], list[float]]:
    """``story`` names all that came before, so a replay finds each step and needs no surrogate."""

    def work() -> list[object]:
        from cpsched.search.candidates import next_batch

        batch, learnt = next_batch(budget, scales, turn, story)
        return [[schedule.routes for schedule in batch], learnt]

    batch, learnt = budget.ledger.oracle.remember(story, work)
    return [from_routes(budget.ledger.fleet.travel, routes) for routes in batch], learnt


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()
