"""What one would do without a search: be soonest, finish first, or draw lots."""

import itertools
import random

from cpsched.feasibility.problem import Request
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import Schedule
from cpsched.search.ledger import EarlyEnd, Ledger
from cpsched.search.paper.budget import Budget, nearest

_EFFORT = 4.0  # these are solved once, and every result is compared with them
_BATCH, _IDLE_BATCHES = 100, 20


def soonest(ledger: Ledger) -> Schedule:
    """Return the schedule of ``ledger``'s fleet with the least sum of times."""
    if not ledger.fleet.due:
        return ledger.fleet.timed([()] * ledger.fleet.crews)
    (schedule,) = nearest(ledger, [Request((0,) * ledger.fleet.devices, effort=_EFFORT)])
    assert schedule is not None
    return schedule


def least_makespan(ledger: Ledger) -> Schedule:
    """Return the soonest of the schedules that finish first, by bisecting on a deadline."""
    best, too_early = soonest(ledger), 0
    while True:
        last = max((best.times[device] for device in ledger.fleet.due), default=0)
        if too_early + 1 >= last:
            return best
        deadline = (too_early + 3 * last) // 4
        (found,) = nearest(
            ledger, [Request((0,) * ledger.fleet.devices, latest=deadline, effort=_EFFORT)]
        )
        best, too_early = (found, too_early) if found else (best, deadline)


def random_schedule(fleet: Fleet, rng: random.Random) -> Schedule:
    """Time the ``random_routes`` of ``fleet`` that ``rng`` draws."""
    return fleet.timed(random_routes(fleet, rng))


def random_routes(fleet: Fleet, rng: random.Random) -> list[list[int]]:
    """Draw each set of routes through the due devices, and any optional ones, with equal chance."""
    remote = dict(fleet.remote).keys()
    devices = [device for device in fleet.due if device not in remote]
    if fleet.chooses:
        room = min(fleet.room - len(fleet.due), fleet.devices)
        drawn = set(rng.sample(range(fleet.devices), rng.randint(0, max(room, 0))))
        devices = sorted({*devices, *drawn} - fleet.settled - remote)
    order, gaps = rng.sample(devices, len(devices)), fleet.crews - 1
    if fleet.idle:
        marks = sorted(rng.sample(range(len(order) + gaps), gaps))
        cuts = [mark - rank for rank, mark in enumerate(marks)]
    else:
        cuts = sorted(rng.sample(range(1, len(order)), gaps))
    return [order[a:b] for a, b in itertools.pairwise([0, *cuts, len(order)])]


def random_search(budget: Budget, rng: random.Random) -> None:
    """Spend ``budget`` on schedules drawn with ``rng``, or stop once no new one appears."""
    idle = 0
    while budget.left and idle < _IDLE_BATCHES:
        batch = budget.unseen(random_schedule(budget.ledger.fleet, rng) for _ in range(_BATCH))
        idle = 0 if budget.measure(batch) else idle + 1
    if budget.left:
        budget.ledger.early_ends.append(EarlyEnd("random"))
