"""The good and different solutions that paths start from."""

import math
from collections.abc import Iterable

from cpsched.search.budget import Trial, by_cost
from cpsched.search.options import Relinking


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
