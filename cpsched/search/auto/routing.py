"""Large changes to a plan: targets for devices and times, which the CP-SAT model routes."""

import random
from collections.abc import Collection, Sequence
from typing import NamedTuple

from cpsched.feasibility.problem import Request
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import Plan, minutes_of
from cpsched.search.ledger import Oracle

_EFFORT = 0.1  # a near miss is as good a guess as the nearest schedule


class Target(NamedTuple):
    minutes: dict[int, int]
    """When each device is wanted."""
    needed: Collection[int] = ()
    """Those that stay if there are more than the fleet may operate."""


def routed(oracle: Oracle, fleet: Fleet, targets: Sequence[Target]) -> list[Plan | None]:
    """Return for each target the feasible plan that comes nearest to it."""
    lists, jobs = [], []
    for target in targets:
        devices = sorted({*target.minutes, *fleet.due} - fleet.settled)
        needed = tuple({*fleet.due, *target.needed})
        small = (fleet._replace(required=needed) if fleet.chooses else fleet).among(devices)
        if small.most is None or small.most >= len(devices):
            small = small._replace(required=None, most=None)
        lists.append(devices)
        jobs.append(
            (small, Request(tuple(target.minutes.get(d, 0) for d in devices), effort=_EFFORT))
        )
    plans = (
        Plan.of(schedule).renumbered(devices) if schedule else None
        for devices, schedule in zip(lists, oracle.project(jobs), strict=True)
    )
    return [plan and fleet.plan(plan.days) for plan in plans]


class Change(NamedTuple):
    before: Plan
    after: Plan


def merged(plan: Plan, changes: Sequence[Change]) -> Target:
    """Make to ``plan`` the changes that helped it or its like. The first has the last word."""
    minutes = minutes_of(plan.response)
    for change in reversed(changes):
        before, after = minutes_of(change.before.response), minutes_of(change.after.response)
        minutes = {d: minute for d, minute in minutes.items() if d in after or d not in before}
        minutes |= {d: minute for d, minute in after.items() if before.get(d) != minute}
    return Target(minutes, minutes.keys() - minutes_of(plan.response).keys())


def with_cut(plan: Plan, valves: Sequence[int], rng: random.Random) -> Target:
    """Shut ``valves`` at once, beside all, some or none of the plan's own stops."""
    share = rng.choice((0.0, 0.6, 1.0, 1.0))
    kept = {
        device: minute
        for device, minute in minutes_of(plan.response).items()
        if rng.random() < share
    }
    return Target(kept | dict.fromkeys(valves, 0), valves)


def crossed(plan: Plan, other: Plan, rng: random.Random) -> Target:
    """Take one of the other plan's routes, in place of one of this plan's or beside them."""
    theirs, taken = minutes_of(other.response), list(minutes_of(rng.choice(other.days)))
    given_up = minutes_of(rng.choice([(), *plan.days]))
    minutes = {
        d: minute
        for d, minute in minutes_of(plan.response).items()
        if d not in given_up or d in theirs
    }
    minutes |= {device: theirs[device] for device in (*given_up, *taken) if device in theirs}
    return Target(minutes, taken)
