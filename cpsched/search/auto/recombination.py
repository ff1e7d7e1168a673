"""Large changes to a plan, as targets for the CP-SAT model to route."""

import random
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import Plan
from cpsched.search.editing import Target


class Change(NamedTuple):
    """A move that lowered the harm, from the plan ``before`` to the plan ``after``."""

    before: Plan
    after: Plan


def merged(plan: Plan, changes: Sequence[Change]) -> Target:
    """Make to ``plan`` the ``changes`` that helped a plan like it. The first has the last word."""
    own = Target.of(plan)
    minutes, ends = own.minutes, own.ends
    for change in reversed(changes):
        before, after = Target.of(change.before), Target.of(change.after)
        minutes = _changed(minutes, before.minutes, after.minutes)
        ends = _changed(ends, before.ends, after.ends)
    return Target(minutes, ends, minutes.keys() - own.minutes.keys())


def _changed(
    minutes: Mapping[int, int], before: Mapping[int, int], after: Mapping[int, int]
) -> dict[int, int]:
    kept = {d: minute for d, minute in minutes.items() if d in after or d not in before}
    return kept | {d: minute for d, minute in after.items() if before.get(d) != minute}


def with_cut(plan: Plan, valves: Sequence[int], fleet: Fleet, rng: random.Random) -> Target:
    """Close the ``valves`` of an isolation cut at once, beside all, some or none of ``plan``.

    Where ``fleet``'s plans must end, they all stay shut or are all reopened at the deadline.
    ``rng`` draws both choices.
    """
    own, share = Target.of(plan), rng.choice((0.0, 0.6, 1.0, 1.0))
    kept = {device: minute for device, minute in own.minutes.items() if rng.random() < share}
    ends = dict(own.ends)
    if fleet.deadlines and rng.random() < 0.5:
        ends |= dict.fromkeys(valves, fleet.deadlines.by)
    return Target(kept | dict.fromkeys(valves, 0), ends, valves)
