"""Each method, from its parts."""

import random

from cpsched.problem.plan import Plan, Schedule
from cpsched.search import baselines
from cpsched.search.ledger import Budget, Ledger, Trial
from cpsched.search.options import POPULATIONS, Relinking
from cpsched.search.paper.genetic import Population, evolve
from cpsched.search.paper.relinking import relink
from cpsched.search.paper.waiting import add_waiting

_WAITING_SHARE = 0.3


def stream(seed: int, purpose: object) -> random.Random:
    """Return the random numbers of ``seed`` for one ``purpose``.

    Each part of a search has its own, so that no part depends on how far another got.
    """
    return random.Random(f"{seed}/{purpose}")


def search(
    ledger: Ledger,
    method: str,
    *,
    budget: int,
    seed: int,
    populations: int = POPULATIONS,
    relinking: Relinking | None = None,
    start: Schedule | None = None,
    wait_until: int | None = None,
) -> None:
    """Spend at most ``budget`` on ``method``. Crews may hold up to minute ``wait_until``."""
    if method == "auto":
        _auto(ledger, budget, stream(seed, "auto"), wait_until or 0, [start] if start else [])
        return
    known = Budget(ledger, 1).measure([start] if start else [])
    budget -= len(known)
    known = [trial for trial in known if ledger.fleet.allows(trial.schedule)]
    if method in ("soonest", "makespan"):
        solver = baselines.soonest if method == "soonest" else baselines.least_makespan
        Budget(ledger, budget).measure([solver(ledger)])
    elif method == "random":
        baselines.random_search(Budget(ledger, budget), stream(seed, "random"))
    else:
        total = ledger.spent + budget
        if wait_until is not None:
            budget -= int(_WAITING_SHARE * budget)
        if budget:
            _optimise(ledger, method, budget, seed, populations, relinking or Relinking(), known)
        if wait_until is not None:
            add_waiting(Budget(ledger, total - ledger.spent), stream(seed, "waiting"), wait_until)


def _auto(
    ledger: Ledger, budget: int, rng: random.Random, last_minute: int, starts: list[Schedule]
) -> None:
    from cpsched.search.auto.search import auto_search

    auto_search(ledger, budget, rng, last_minute, [Plan.of(start) for start in starts])


def _optimise(
    ledger: Ledger,
    method: str,
    budget: int,
    seed: int,
    populations: int,
    relinking: Relinking,
    known: list[Trial],
) -> None:
    if method == "ga":
        final_populations(ledger, range(1), budget, seed, known)
    else:
        count = max(min(populations, budget - 1), 1)
        share = max(budget // (count + 1), 1)
        solutions = final_populations(ledger, range(count), share, seed, known)
        relink(Budget(ledger, budget - count * share), solutions, method, relinking)


def final_populations(
    ledger: Ledger, numbers: range, share: int, seed: int, known: list[Trial] | None = None
) -> list[Trial]:
    """Evolve some genetic algorithms side by side, and return all their last members.

    Args:
        ledger: The run that pays.
        numbers: Of the populations. Each number has its own random stream.
        share: The simulations that each may spend.
        seed: The run's.
        known: Simulated schedules for the first population to begin with.
    """
    populations = [Population(Budget(ledger, share), stream(seed, number)) for number in numbers]
    populations[0].members += known or []
    evolve(ledger, populations)
    return [member for population in populations for member in population.members]
