"""Large changes to a plan: wishes for devices and times, which the CP-SAT model routes."""

import random
from collections.abc import Collection, Sequence
from typing import NamedTuple

from cpsched.feasibility.problem import Request
from cpsched.problem.fleet import Fleet
from cpsched.search.ledger import Oracle
from cpsched.search.plan import Plan

_EFFORT = 0.1  # a near miss is as good a guess as the nearest schedule


class Wish(NamedTuple):
    minutes: dict[int, int]
    """When each device is wanted."""
    needed: Collection[int] = ()
    """Those that stay if there are more than the fleet may operate."""


def routed(oracle: Oracle, fleet: Fleet, wishes: Sequence[Wish]) -> list[Plan | None]:
    """Return for each wish the feasible plan that comes nearest to it."""
    lists, jobs = [], []
    for wish in wishes:
        devices = sorted({*wish.minutes, *fleet.due} - fleet.settled)
        needed = tuple({*fleet.due, *wish.needed})
        small = (fleet._replace(required=needed) if fleet.chooses else fleet).among(devices)
        if small.most is None or small.most >= len(devices):
            small = small._replace(required=None, most=None)
        lists.append(devices)
        jobs.append(
            (small, Request(tuple(wish.minutes.get(d, 0) for d in devices), effort=_EFFORT))
        )
    plans = (
        Plan.of(schedule).renumbered(devices) if schedule else None
        for devices, schedule in zip(lists, oracle.project(jobs), strict=True)
    )
    return [plan and Plan.timed(fleet, plan.routes, dict(plan.response)) for plan in plans]


class Change(NamedTuple):
    before: Plan
    after: Plan


def merged(plan: Plan, changes: Sequence[Change]) -> Wish:
    """Make to ``plan`` the changes that helped it or its like. The first has the last word."""
    minutes = dict(plan.response)
    for change in reversed(changes):
        before, after = dict(change.before.response), dict(change.after.response)
        minutes = {d: minute for d, minute in minutes.items() if d in after or d not in before}
        minutes |= {d: minute for d, minute in after.items() if before.get(d) != minute}
    return Wish(minutes, minutes.keys() - dict(plan.response).keys())


def ringed(plan: Plan, valves: Sequence[int], rng: random.Random) -> Wish:
    """Shut ``valves`` at once, beside all, some or none of the plan's own stops."""
    share = rng.choice((0.0, 0.6, 1.0, 1.0))
    kept = {device: minute for device, minute in plan.response if rng.random() < share}
    return Wish(kept | dict.fromkeys(valves, 0), valves)


def crossed(plan: Plan, other: Plan, rng: random.Random) -> Wish:
    """Take one of the other plan's routes, in place of one of this plan's or beside them."""
    theirs, taken = dict(other.response), rng.choice(other.routes)
    given_up = rng.choice([(), *plan.routes])
    minutes = {d: minute for d, minute in plan.response if d not in given_up or d in theirs}
    minutes |= {device: theirs[device] for device in (*given_up, *taken) if device in theirs}
    return Wish(minutes, taken)
