"""Path relinking: walk between the best solution and each reference, by the step of least cost.

Two good solutions that differ tend to have better ones between them. The reference set is the good
and different solutions that the genetic algorithm ended with. From each, a path takes on one more
trait of the best solution at every step, and all the candidates for a step are simulated.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol, Self

from cpsched.problem.plan import Schedule
from cpsched.search.ledger import EarlyEnd, Ledger
from cpsched.search.options import Relinking
from cpsched.search.paper.budget import Budget, Trial, by_cost
from cpsched.search.paper.route_path import RoutePath
from cpsched.search.paper.time_path import TimePath


def reference_set(solutions: Iterable[Trial], options: Relinking) -> tuple[Trial, list[Trial]]:
    """Return the best of ``solutions`` and, best first, those that pass ``options``' filters."""
    best, *others = {t.schedule.times: t for t in sorted(solutions, key=by_cost)}.values()
    return best, [other for other in others if _passes(other, best, options)]


def _passes(trial: Trial, best: Trial, options: Relinking) -> bool:
    times, best_times = trial.schedule.times, best.schedule.times
    return (
        sum(a != b for a, b in zip(times, best_times, strict=True)) >= options.beta
        and math.dist(times, best_times) >= options.gamma
        and trial.cost - best.cost <= options.delta * best.cost
    )


class RelinkingPath(Protocol):
    """A position on the way from one schedule to another."""

    @property
    def here(self) -> Schedule:
        """The schedule at this position."""

    def next_steps(self, ledger: Ledger) -> Sequence[Self]:
        """List the positions one step on, with ``ledger``'s engine. The end has none."""


PATHS: dict[str, Callable[[Schedule, Schedule], RelinkingPath]] = {
    "prr": RoutePath,
    "prh": TimePath.between,
}


@dataclass(eq=False)
class _Walk:
    reference: Trial
    cost: float
    path: RelinkingPath | None = None
    idle: int = 0


def best_step(path: RelinkingPath, budget: Budget) -> tuple[float, RelinkingPath] | None:
    """Simulate every next step of ``path`` out of ``budget``. Return the best, with its cost.

    The answer is None at the end of the path or of the budget.
    """
    steps = path.next_steps(budget.ledger)
    costs = {trial.schedule.times: trial.cost for trial in budget.measure(s.here for s in steps)}
    measured = [(costs[step.here.times], step) for step in steps if step.here.times in costs]
    return min(measured, key=lambda pair: pair[0], default=None)


def relink(budget: Budget, solutions: Iterable[Trial], method: str, options: Relinking) -> None:
    """Walk the paths until they or the budget end. The budget's ledger keeps the best schedule.

    Args:
        budget: The simulations that it may spend.
        solutions: Those from which the reference set is drawn.
        method: ``prr`` or ``prh``.
        options: The filters of the reference set, and the order of walking.
    """
    best, references = reference_set(solutions, options)
    walks = [_Walk(reference, reference.cost) for reference in references]
    while walks and budget.left:
        walk = min(walks, key=lambda walk: walk.cost) if options.promising_first else walks[0]
        if walk.path is None:
            start, end = (best, walk.reference) if options.outward else (walk.reference, best)
            walk.path, walk.cost = PATHS[method](start.schedule, end.schedule), start.cost
        step = best_step(walk.path, budget)
        if step:
            walk.idle = 0 if step[0] < walk.cost else walk.idle + 1
            walk.cost, walk.path = step
            if options.retarget and walk.cost < best.cost:
                best = Trial(walk.cost, walk.path.here)
        if not step or 0 < options.truncate <= walk.idle:
            walks.remove(walk)
    if budget.left:
        budget.ledger.early_ends.append(EarlyEnd("relinking", len(references)))
