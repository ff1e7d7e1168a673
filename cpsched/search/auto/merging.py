"""Merging: one plan with the gains of several, as a target for the CP-SAT model to route.

A step may find several moves that help, and a chain can take only one. Moves at different devices
mostly help together too, so the next step tries those that were passed over on the new plan.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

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
