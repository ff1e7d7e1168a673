"""Each method, from its parts."""

import random
from collections.abc import Sequence

from cpsched.problem.plan import Plan
from cpsched.search import baselines
from cpsched.search.auto.annealing import anneal
from cpsched.search.auto.screening import anneal_screened
from cpsched.search.ledger import Ledger
from cpsched.search.options import POPULATIONS, Relinking
from cpsched.search.paper.budget import Budget, Trial
from cpsched.search.paper.genetic import Population, evolve
from cpsched.search.paper.relinking import relink
from cpsched.search.paper.waiting import add_waiting
from cpsched.search.scoring import Criteria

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
    start: Plan | None = None,
    wait_until: int | None = None,
    criteria: Criteria | None = None,
    suggested: Sequence[int] = (),
    screening: bool = False,
) -> None:
    """Run one method. The plans that it finds are in the ledger.

    Args:
        ledger: Has the fleet and the oracle.
        method: One of ``options.METHODS``.
        budget: The most simulations.
        seed: The same seed gives the same search.
        populations: The genetic algorithms that path relinking starts with.
        relinking: How it then walks.
        start: A plan to simulate first.
        wait_until: The last minute for which a crew may hold. With None, the paper's methods never
            do.
        criteria: What ``auto`` judges plans by. The others minimise the harm in the model as given.
        suggested: Devices that ``auto`` tries together at the outset.
        screening: Whether ``auto`` tries its plans in screening models first.
    """
    if method == "auto":
        criteria, starts = criteria or Criteria(wait_until or 0), [start] if start else []
        run = anneal_screened if screening else anneal
        run(ledger, budget, stream(seed, "auto"), criteria, starts, suggested)
        return
    known = Budget(ledger, 1).measure([start.schedule(ledger.fleet.devices)] if start else [])
    budget -= len(known)
    known = [trial for trial in known if ledger.fleet.allows(Plan.of(trial.schedule))]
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
