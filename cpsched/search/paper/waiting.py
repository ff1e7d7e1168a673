"""Improve the best schedule by letting crews hold before a device."""

import math
import random

from cpsched.feasibility.problem import Request
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import Schedule
from cpsched.search.paper.budget import Budget, nearest

_BATCH, _IDLE_BATCHES = 8, 20


def add_waiting(budget: Budget, rng: random.Random, last_minute: int) -> None:
    """Ask for other times for a few devices, and let the engine find the nearest schedule.

    Args:
        budget: The simulations that it may spend. Its ledger holds the schedule to improve.
        rng: Draws the shifts.
        last_minute: The horizon, after the departure. A device that waits so long is left as it is.
    """
    ledger, idle = budget.ledger, 0
    while budget.left and ledger.best and ledger.fleet.due and idle < _IDLE_BATCHES:
        best = ledger.best.plan.schedule(ledger.fleet.devices)
        holds = _waits(ledger.fleet, best)
        requests = [_shifted(best, holds, rng, last_minute) for _ in range(_BATCH)]
        found = (s for s in nearest(ledger, requests, waiting=True) if s and s.times != best.times)
        idle = 0 if budget.measure(budget.unseen(found)) else idle + 1


def _waits(fleet: Fleet, schedule: Schedule) -> dict[int, int]:
    """Return the minutes that a crew holds before each device of its route."""
    return {
        visit.device: timing.wait
        for crew, day in enumerate(schedule.steps)
        for visit, timing in zip(day, fleet.time_route(crew, day), strict=True)
    }


def _shifted(
    best: Schedule, holds: dict[int, int], rng: random.Random, last_minute: int
) -> Request:
    """Shift one device alone, which may reorder the routes, or with the rest of its route."""
    route = rng.choice([route for route in best.routes if route])
    position = rng.randrange(len(route))
    device = route[position]
    room = max(last_minute - best.times[device], 1)
    shift = round(math.exp(rng.uniform(0, math.log(room))))
    if holds[device] and rng.random() < 0.5:
        shift = -rng.randint(1, holds[device])
    moved = route[position:] if rng.random() < 0.5 else (device,)
    target = tuple(time + shift * (d in moved) for d, time in enumerate(best.times))
    return Request(target, fixed=((device, target[device]),))
