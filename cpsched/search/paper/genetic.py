"""The genetic algorithm over time vectors. Every child comes from the feasibility engine.

A chromosome is the vector of activation times, since those alone decide the simulation. Mixing two
such vectors seldom gives times that crews can drive, so the engine repairs each child to the
nearest schedule that they can. A child that has been seen before is mutated, because a second
simulation of it would teach nothing.
"""

import itertools
import random
from collections.abc import Sequence
from dataclasses import dataclass

from cpsched.feasibility.problem import Request
from cpsched.problem.plan import Schedule, Times
from cpsched.search.baselines import random_schedule
from cpsched.search.ledger import EarlyEnd, Ledger
from cpsched.search.paper.budget import Budget, Trial, by_cost, measure_together, nearest


@dataclass(frozen=True)
class GeneticSettings:
    """The algorithm's constants."""

    size: int = 20
    """Members of a population, as in the paper."""
    elite: int = 2
    """The fittest always survive, so that the best is never lost."""
    inheriting_share: float = 0.5
    """Neither of the two crossovers is preferred."""
    initial_draws: int = 100
    """A tiny fleet may have fewer schedules than a population has members."""
    mutation_rounds: int = 4
    """A clone is mutated again with one more swap, since a small change is often repaired away."""
    idle_generations: int = 5
    """After so many with no new schedule, a population has converged."""
    seeds: int = 1000
    """Enough for the same parents to have different children."""


GENETIC = GeneticSettings()


class Population:
    """One run of the algorithm.

    Args:
        budget: Its share of the simulations.
        rng: Its own random numbers.
        members: Simulated schedules to begin with.
    """

    def __init__(self, budget: Budget, rng: random.Random, members: Sequence[Trial] = ()) -> None:
        self.budget, self.rng = budget, rng
        self.members = list(members)
        self.offspring: dict[Times, Schedule] = {}
        self.idle = 0

    @property
    def alive(self) -> bool:
        """Whether it has budget left, and has not converged."""
        return self.budget.left > 0 and self.idle < GENETIC.idle_generations

    def initialise(self) -> None:
        """Fill the first generation with random schedules."""
        for _ in range(GENETIC.initial_draws):
            if len(self.offspring) + len(self.members) < GENETIC.size:
                self.add_child(random_schedule(self.budget.ledger.fleet, self.rng))

    def crossovers(self) -> list[Request]:
        """Choose parents by rank of fitness, and one of the two crossovers for each pair."""
        ranks = range(len(self.members), 0, -1)
        requests = []
        for _ in range(min(GENETIC.size - GENETIC.elite, self.budget.left)):
            mother, father = (t.schedule.times for t in self.rng.choices(self.members, ranks, k=2))
            if mother != father and self.rng.random() < GENETIC.inheriting_share:
                requests.append(Request(mother, father, seed=self.rng.randrange(GENETIC.seeds)))
            else:
                requests.append(
                    Request(tuple(map(self.rng.choice, zip(mother, father, strict=True))))
                )
        return requests

    def mutation(self, clone: Times, swaps: int) -> Request:
        """Ask for the schedule nearest to the times ``clone`` after so many ``swaps`` of two."""
        times, due = list(clone), self.budget.ledger.fleet.due
        for _ in range(swaps if due else 0):
            first, second = self.rng.choice(due), self.rng.choice(due)
            times[first], times[second] = times[second], times[first]
        return Request(tuple(times))

    def is_clone(self, times: Times) -> bool:
        """Tell whether ``times`` are those of an earlier schedule."""
        return times in self.budget.seen or times in self.offspring

    def add_child(self, child: Schedule | None) -> bool:
        """Add ``child`` to the offspring unless it is missing or a clone. Tell whether it was."""
        if child is None or self.is_clone(child.times):
            return False
        self.offspring[child.times] = child
        return True

    def replace_members(self, children: list[Trial]) -> None:
        """Replace all but the elite. Where children are too few, the fittest parents stay."""
        survivors = self.members[: max(GENETIC.elite, GENETIC.size - len(children))]
        self.members = sorted([*survivors, *children], key=by_cost)
        self.idle = 0 if children else self.idle + 1
        self.offspring = {}


def evolve(ledger: Ledger, populations: Sequence[Population]) -> None:
    """Run independent ``populations``, which spend from ``ledger``, until each has ended.

    They go in step, so that each generation of all of them is one batch for the workers.
    """
    for population in populations:
        population.initialise()
    _next_generation(populations)
    while any(population.alive for population in populations):
        alive = [population for population in populations if population.alive]
        clones = _breed(ledger, [(p, request) for p in alive for request in p.crossovers()])
        for swaps in range(1, GENETIC.mutation_rounds + 1):
            clones = _breed(ledger, [(p, p.mutation(clone, swaps)) for p, clone in clones])
        _next_generation(alive)
    if any(population.budget.left for population in populations):
        ledger.early_ends.append(EarlyEnd("population"))


def _breed(
    ledger: Ledger, orders: list[tuple[Population, Request]]
) -> list[tuple[Population, Times]]:
    """Add new children to their offspring and return the clones."""
    # A vector that has been seen is feasible, and so its own repair.
    needed = [bool(request.other) or not p.is_clone(request.target) for p, request in orders]
    children = iter(nearest(ledger, [request for _, request in itertools.compress(orders, needed)]))
    clones = []
    for (population, request), is_needed in zip(orders, needed, strict=True):
        child = next(children) if is_needed else None
        if not population.add_child(child):
            clones.append((population, child.times if child else request.target))
    return clones


def _next_generation(populations: Sequence[Population]) -> None:
    offspring = measure_together([(p.budget, list(p.offspring.values())) for p in populations])
    for population, children in zip(populations, offspring, strict=True):
        population.replace_members(children)
