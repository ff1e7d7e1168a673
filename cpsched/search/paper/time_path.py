"""PRh: a path on which each step gives one more device its time in the target."""

from dataclasses import dataclass

from cpsched.feasibility.problem import Request
from cpsched.problem.plan import Plan, Schedule, Times
from cpsched.search.ledger import Ledger
from cpsched.search.paper.budget import nearest


@dataclass(frozen=True)
class TimePath:
    """The schedule ``here``, on its way to the times of ``target``.

    The devices in ``fixed`` have their target times for good.
    """

    here: Schedule
    target: Schedule
    origin: Times
    """The times of the path's start, to which the free devices stay as close as they can."""
    fixed: frozenset[int] = frozenset()

    @classmethod
    def between(cls, start: Schedule, target: Schedule) -> "TimePath":
        """Return the first position on the path from ``start`` to ``target``."""
        return cls(start, target, start.times)

    def next_steps(self, ledger: Ledger) -> list["TimePath"]:
        """Fix each differing device in turn, and have ``ledger``'s engine fit the others to it."""
        goal, hint = self.target.times, Plan.of(self.target)
        differing = [d for d, time in enumerate(self.here.times) if time != goal[d]]
        arrived = {d for d, time in enumerate(self.origin) if time != goal[d]} - set(differing)
        choices = [self.fixed | arrived | {device} for device in differing]
        requests = [
            Request(self.origin, fixed=tuple((d, goal[d]) for d in sorted(fixed)), hint=hint)
            for fixed in choices
        ]
        return [
            TimePath(schedule or self.target, self.target, self.origin, fixed)
            for fixed, schedule in zip(choices, nearest(ledger, requests), strict=True)
        ]
