"""A schedule in short form, whose size does not grow with the number of candidates."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import Operated, Route, Schedule, operated, times_of


class Plan(NamedTuple):
    routes: tuple[Route, ...]
    response: Operated

    @classmethod
    def timed(
        cls, fleet: Fleet, routes: Iterable[Sequence[int]], holds: Mapping[int, int] | None = None
    ) -> "Plan":
        """Where crews may wait, no device is active before its minute in ``holds``."""
        kept = tuple(map(tuple, routes))
        minutes = fleet.minutes(kept, holds if fleet.waiting else None)
        return cls(kept, tuple(sorted(minutes.items())))

    @classmethod
    def of(cls, schedule: Schedule) -> "Plan":
        return cls(schedule.routes, operated(schedule.times))

    @property
    def stops(self) -> list[int]:
        return [device for route in self.routes for device in route]

    def schedule(self, fleet: Fleet) -> Schedule:
        return Schedule(self.routes, times_of(self.response, fleet.devices))

    def renumbered(self, devices: Sequence[int]) -> "Plan":
        """Undo ``Fleet.among(devices)``."""
        routes = tuple(tuple(devices[d] for d in route) for route in self.routes)
        return Plan(routes, tuple(sorted((devices[d], minute) for d, minute in self.response)))

    def holds(self, fleet: Fleet) -> dict[int, int]:
        """Return the minute of each device before which its crew waits."""
        if not fleet.waiting:
            return {}
        minutes = dict(self.response)
        return {d: minutes[d] for d, wait in fleet.waits_on(self.routes, minutes).items() if wait}

    def without(self, fleet: Fleet, *devices: int) -> "Plan":
        """Leave devices out. The others keep their times, if crews may wait."""
        routes = ([d for d in route if d not in devices] for route in self.routes)
        return Plan.timed(fleet, routes, dict(self.response))
