"""The good and different solutions that paths start from."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol, Self

from cpsched.problem.plan import Schedule
from cpsched.search.ledger import Budget, Ledger, Trial, by_cost
from cpsched.search.options import Relinking
from cpsched.search.paper.route_path import RoutePath
from cpsched.search.paper.time_path import TimePath


def reference_set(solutions: Iterable[Trial], options: Relinking) -> tuple[Trial, list[Trial]]:
    """Return the best solution and, best first, those that pass the three filters."""
    best, *others = {t.schedule.times: t for t in sorted(solutions, key=by_cost)}.values()
    return best, [other for other in others if _passes(other, best, options)]


def _passes(trial: Trial, best: Trial, options: Relinking) -> bool:
    times, best_times = trial.schedule.times, best.schedule.times
    return (
        sum(a != b for a, b in zip(times, best_times, strict=True)) >= options.beta
        and math.dist(times, best_times) >= options.gamma
        and trial.cost - best.cost <= options.delta * best.cost
    )


class Path(Protocol):
    @property
    def here(self) -> Schedule: ...

    def next_steps(self, ledger: Ledger) -> Sequence[Self]: ...


PATHS: dict[str, Callable[[Schedule, Schedule], Path]] = {"prr": RoutePath, "prh": TimePath.between}


@dataclass(eq=False)
class _Walk:
    reference: Trial
    cost: float
    path: Path | None = None
    idle: int = 0


def best_step(path: Path, budget: Budget) -> tuple[float, Path] | None:
    """Simulate every next step. Return None at the end of the path or of the budget."""
    steps = path.next_steps(budget.ledger)
    costs = {trial.schedule.times: trial.cost for trial in budget.measure(s.here for s in steps)}
    measured = [(costs[step.here.times], step) for step in steps if step.here.times in costs]
    return min(measured, key=lambda pair: pair[0], default=None)


def relink(budget: Budget, solutions: Iterable[Trial], method: str, options: Relinking) -> None:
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
        budget.ledger.notes.append(
            f"Relinking stopped early: it walked all {len(references)} paths of its reference set."
        )
