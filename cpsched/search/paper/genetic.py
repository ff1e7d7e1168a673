"""The genetic algorithm over time vectors. Every child comes from the feasibility engine."""

import itertools
import random
from collections.abc import Sequence
from dataclasses import dataclass

from cpsched.feasibility.problem import Request
from cpsched.problem.plan import Schedule, Times
from cpsched.search.baselines import random_schedule
from cpsched.search.ledger import Budget, Ledger, Trial, by_cost, measure_together


@dataclass(frozen=True)
class Breeding:
    size: int = 20
    """Members of a population, as in the paper."""
    elite: int = 2
    """The fittest always survive, so that the best is never lost."""
    inheriting_share: float = 0.5
    """Neither of the two crossovers is preferred."""
    founding_draws: int = 100
    """A tiny fleet may have fewer schedules than a population has members."""
    mutation_rounds: int = 4
    """A clone is mutated again with one more swap, since a small change is often repaired away."""
    idle_generations: int = 5
    """After so many with no new schedule, a population has converged."""
    seeds: int = 1000
    """Enough for the same parents to have different children."""


BREEDING = Breeding()
_STALLED = "A population stopped early: no new schedule appeared."


class Population:
    def __init__(self, budget: Budget, rng: random.Random, members: Sequence[Trial] = ()) -> None:
        self.budget, self.rng = budget, rng
        self.members = list(members)
        self.brood: dict[Times, Schedule] = {}
        self.idle = 0

    @property
    def alive(self) -> bool:
        return self.budget.left > 0 and self.idle < BREEDING.idle_generations

    def found(self) -> None:
        """Fill the first brood with random schedules."""
        for _ in range(BREEDING.founding_draws):
            if len(self.brood) + len(self.members) < BREEDING.size:
                self.adopt(random_schedule(self.budget.ledger.fleet, self.rng))

    def matings(self) -> list[Request]:
        """Choose parents by rank of fitness, and one of the two crossovers for each pair."""
        ranks = range(len(self.members), 0, -1)
        requests = []
        for _ in range(min(BREEDING.size - BREEDING.elite, self.budget.left)):
            mother, father = (t.schedule.times for t in self.rng.choices(self.members, ranks, k=2))
            if mother != father and self.rng.random() < BREEDING.inheriting_share:
                requests.append(Request(mother, father, seed=self.rng.randrange(BREEDING.seeds)))
            else:
                requests.append(
                    Request(tuple(map(self.rng.choice, zip(mother, father, strict=True))))
                )
        return requests

    def mutation(self, clone: Times, swaps: int) -> Request:
        times, due = list(clone), self.budget.ledger.fleet.due
        for _ in range(swaps if due else 0):
            first, second = self.rng.choice(due), self.rng.choice(due)
            times[first], times[second] = times[second], times[first]
        return Request(tuple(times))

    def is_clone(self, times: Times) -> bool:
        return times in self.budget.seen or times in self.brood

    def adopt(self, child: Schedule | None) -> bool:
        if child is None or self.is_clone(child.times):
            return False
        self.brood[child.times] = child
        return True

    def succeed(self, children: list[Trial]) -> None:
        """Replace all but the elite. Where children are too few, the fittest parents stay."""
        survivors = self.members[: max(BREEDING.elite, BREEDING.size - len(children))]
        self.members = sorted([*survivors, *children], key=by_cost)
        self.idle, self.brood = 0 if children else self.idle + 1, {}


def evolve(ledger: Ledger, populations: Sequence[Population]) -> None:
    """Run independent populations in step, so that each generation of all is one batch."""
    for population in populations:
        population.found()
    _raise_broods(populations)
    while alive := [population for population in populations if population.alive]:
        clones = _breed(ledger, [(p, request) for p in alive for request in p.matings()])
        for swaps in range(1, BREEDING.mutation_rounds + 1):
            clones = _breed(ledger, [(p, p.mutation(clone, swaps)) for p, clone in clones])
        _raise_broods(alive)
    if any(population.budget.left for population in populations):
        ledger.notes.append(_STALLED)


def _breed(
    ledger: Ledger, orders: list[tuple[Population, Request]]
) -> list[tuple[Population, Times]]:
    """Add new children to their broods and return the clones."""
    # A vector that has been seen is feasible, and so its own repair.
    needed = [bool(request.other) or not p.is_clone(request.target) for p, request in orders]
    children = iter(ledger.nearest([request for _, request in itertools.compress(orders, needed)]))
    clones = []
    for (population, request), is_needed in zip(orders, needed, strict=True):
        child = next(children) if is_needed else None
        if not population.adopt(child):
            clones.append((population, child.times if child else request.target))
    return clones


def _raise_broods(populations: Sequence[Population]) -> None:
    broods = measure_together([(p.budget, list(p.brood.values())) for p in populations])
    for population, children in zip(populations, broods, strict=True):
        population.succeed(children)
