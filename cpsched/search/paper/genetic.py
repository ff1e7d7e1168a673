"""The genetic algorithm over time vectors. Every child comes from the feasibility engine."""

import itertools
import random
from collections.abc import Sequence

from cpsched.feasibility.problem import Request
from cpsched.schedule import Schedule, Times
from cpsched.search.baselines import random_schedule
from cpsched.search.budget import Budget, Ledger, Trial, by_cost, measure_together

SIZE, ELITE = 20, 2
_MUTATION_ROUNDS, _IDLE_GENERATIONS = 4, 5
_STALLED = "A population stopped early: no new schedule appeared."


class Population:
    def __init__(self, budget: Budget, rng: random.Random, members: Sequence[Trial] = ()) -> None:
        self.budget, self.rng = budget, rng
        self.members = list(members)
        self.brood: dict[Times, Schedule] = {}
        self.idle = 0

    @property
    def alive(self) -> bool:
        return self.budget.left > 0 and self.idle < _IDLE_GENERATIONS

    def found(self) -> None:
        """Fill the first brood with random schedules."""
        for _ in range(5 * SIZE):
            if len(self.brood) + len(self.members) < SIZE:
                self.adopt(random_schedule(self.budget.ledger.fleet, self.rng))

    def matings(self) -> list[Request]:
        """Choose parents by rank of fitness, and one of the two crossovers for each pair."""
        ranks = range(len(self.members), 0, -1)
        requests = []
        for _ in range(min(SIZE - ELITE, self.budget.left)):
            mother, father = (t.schedule.times for t in self.rng.choices(self.members, ranks, k=2))
            if mother != father and self.rng.random() < 0.5:
                requests.append(Request(mother, father, seed=self.rng.randrange(1000)))
            else:
                requests.append(
                    Request(tuple(map(self.rng.choice, zip(mother, father, strict=True))))
                )
        return requests

    def mutation(self, clone: Times, swaps: int) -> Request:
        times = list(clone)
        for _ in range(swaps):
            first, second = (self.rng.randrange(len(times)) for _ in range(2))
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
        survivors = self.members[: max(ELITE, SIZE - len(children))]
        self.members = sorted([*survivors, *children], key=by_cost)
        self.idle, self.brood = 0 if children else self.idle + 1, {}


def evolve(ledger: Ledger, populations: Sequence[Population]) -> None:
    """Run independent populations in step, so that each generation of all is one batch."""
    for population in populations:
        population.found()
    _raise_broods(populations)
    while alive := [population for population in populations if population.alive]:
        clones = _breed(ledger, [(p, request) for p in alive for request in p.matings()])
        for swaps in range(1, _MUTATION_ROUNDS + 1):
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
