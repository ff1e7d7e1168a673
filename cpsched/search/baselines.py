"""What one would do without a search: be soonest, finish first, or draw lots."""

import itertools
import random

from cpsched.feasibility.problem import Request
from cpsched.fleet import Fleet
from cpsched.schedule import Schedule, from_routes
from cpsched.search.budget import Budget, Ledger

_EFFORT = 4.0  # these are solved once, and every result is compared with them
_BATCH, _IDLE_BATCHES = 100, 20


def soonest(ledger: Ledger) -> Schedule:
    """Return the schedule with the least sum of times."""
    (schedule,) = ledger.nearest([Request((0,) * ledger.fleet.devices, effort=_EFFORT)])
    assert schedule is not None
    return schedule


def least_makespan(ledger: Ledger) -> Schedule:
    """Return the soonest of the schedules that finish first, by bisecting on a deadline."""
    best, too_early = soonest(ledger), 0
    while too_early + 1 < max(best.times):
        deadline = (too_early + 3 * max(best.times)) // 4
        (found,) = ledger.nearest(
            [Request((0,) * ledger.fleet.devices, latest=deadline, effort=_EFFORT)]
        )
        best, too_early = (found, too_early) if found else (best, deadline)
    return best


def random_schedule(fleet: Fleet, rng: random.Random) -> Schedule:
    """Draw each set of routes with equal chance."""
    order = rng.sample(range(fleet.devices), fleet.devices)
    cuts = [0, *sorted(rng.sample(range(1, fleet.devices), fleet.crews - 1)), fleet.devices]
    return from_routes(fleet.travel, [order[a:b] for a, b in itertools.pairwise(cuts)])


def random_search(budget: Budget, rng: random.Random) -> None:
    idle = 0
    while budget.left and idle < _IDLE_BATCHES:
        batch = budget.unseen(random_schedule(budget.ledger.fleet, rng) for _ in range(_BATCH))
        idle = 0 if budget.measure(batch) else idle + 1
    if budget.left:
        budget.ledger.notes.append("Random search stopped early: no new schedule appeared.")
