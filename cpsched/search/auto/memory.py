"""Changes that gained something but were not made, kept for another try on a better plan.

A step makes one change of the several that it tries. Many of the others would still help after it,
and finding them again by chance takes ten times the simulations. A change that saves harm but
breaks a rule is the most valuable of all: with fewer hours it often keeps most of the saving.
"""

import heapq
import itertools
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import Plan, minutes_of
from cpsched.search.editing import EditablePlan

_LEAST_GAIN = 0.003  # of the harm
_SAME_MINUTES = 5  # an ending that moves no further has only made way for another visit


class Use(NamedTuple):
    """How a plan uses one device.

    Attributes:
        hold: The minute before which it is not operated, or 0.
        start: The minute at which it is.
        end: The minute at which it is restored, if it is.
    """

    hold: int
    start: int
    end: int | None

    def is_like(self, other: "Use") -> bool:
        """Tell whether ``other`` differs only by the delays that other visits cause."""
        if self.end is None or other.end is None:
            return (self.hold, self.end) == (other.hold, other.end)
        return self.hold == other.hold and abs(self.end - other.end) <= _SAME_MINUTES


class Change(NamedTuple):
    """What a plan does differently from another, whichever crews do it.

    Attributes:
        uses: By device, its new use, or None if it is dropped.
        breaks_a_rule: Whether it did, so that it is to be tried with fewer hours.
    """

    uses: Mapping[int, Use | None]
    breaks_a_rule: bool


def uses_in(plan: Plan, fleet: Fleet) -> dict[int, Use]:
    """Return the use of each device that ``fleet``'s ``plan`` operates, or may yet restore."""
    editable, minutes = EditablePlan.of(plan, fleet), minutes_of(plan.response)
    return {
        device: Use(editable.holds.get(device, 0), minutes[device], editable.ends.get(device))
        for device in (*editable.operated, *fleet.restorable)
    }


class Memory:
    """The changes to ``fleet``'s plans that are worth another try, the greatest gain first."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet, self._order = fleet, itertools.count()
        self._heap: list[tuple[float, int, Plan, Plan, bool]] = []

    def copy(self) -> "Memory":
        """Return one that has the same changes, and goes its own way."""
        other = Memory(self._fleet)
        other._order, other._heap = self._order, list(self._heap)
        return other

    def note(self, before: Plan, after: Plan, gain: float, breaks_a_rule: bool) -> None:
        """Keep a change that saved the share ``gain``. That counts half if it ``breaks_a_rule``."""
        if gain > _LEAST_GAIN:
            priority = -gain / (1 + breaks_a_rule)
            heapq.heappush(self._heap, (priority, next(self._order), before, after, breaks_a_rule))

    def recall(self) -> Iterator[Change]:
        """Yield the changes, and forget each as it is yielded."""
        while self._heap:
            *_, before, after, breaks_a_rule = heapq.heappop(self._heap)
            old, new = (uses_in(plan, self._fleet) for plan in (before, after))
            uses: dict[int, Use | None] = dict.fromkeys(sorted(old.keys() - new.keys()))
            uses |= {d: use for d, use in new.items() if d not in old or not use.is_like(old[d])}
            yield Change(uses, breaks_a_rule)
