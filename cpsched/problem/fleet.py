"""The crews and the rules that their schedules must keep."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from cpsched.problem.plan import NEVER, Operated, Route, Schedule, Times, Travel, operated, times_of


class Start(NamedTuple):
    """Where and when one crew sets out."""

    ready: int
    """In minutes after departure."""
    legs: Sequence[int]
    """Like a row of ``Travel``: the minutes until device i is active are at i + 1."""


class Fleet(NamedTuple):
    """By default the paper's rules: one depot, every device operated, and no crew idle."""

    travel: Travel
    crews: int
    waiting: bool = False
    starts: tuple[Start, ...] = ()
    """One for each crew, in the order of the routes. With none, all leave the depot at minute 0."""
    required: tuple[int, ...] | None = None
    """The devices that must be operated. None is all that have not failed."""
    most: int | None = None
    """The most devices that may be operated, counting those that are done."""
    idle: bool = False
    """Whether a route may be empty."""
    done: Operated = ()
    """Devices that keep their time and are in no route."""
    failed: tuple[int, ...] = ()
    """Devices that are never operated."""

    @property
    def devices(self) -> int:
        return len(self.travel) - 1

    @property
    def is_plain(self) -> bool:
        """Tell whether these are the paper's rules, with or without waiting."""
        extras = self.starts or self.idle or self.done or self.failed
        return not extras and self.required is None and self.most is None

    @property
    def chooses(self) -> bool:
        """Tell whether a search picks the devices."""
        return self.required is not None

    @property
    def settled(self) -> set[int]:
        """The devices that no route may visit."""
        return {*self.failed, *dict(self.done)}

    @property
    def due(self) -> list[int]:
        """The devices that some route must visit."""
        required = range(self.devices) if self.required is None else self.required
        return sorted(set(required) - self.settled)

    def start(self, crew: int) -> Start:
        return self.starts[crew] if self.starts else Start(0, self.travel[0])

    def minutes(
        self, routes: Iterable[Sequence[int]], not_before: Mapping[int, int] | None = None
    ) -> dict[int, int]:
        """Time the devices of ``routes`` and those done. A crew waits only for ``not_before``."""
        minutes, holds = dict(self.done), not_before or {}
        for crew, route in enumerate(routes):
            minute, legs = self.start(crew)
            for step, device in enumerate(route):
                legs = self.travel[route[step - 1] + 1] if step else legs
                minutes[device] = minute = max(minute + int(legs[device + 1]), holds.get(device, 0))
        return minutes

    def timed(
        self, routes: Iterable[Sequence[int]], not_before: Mapping[int, int] | None = None
    ) -> Schedule:
        kept = tuple(tuple(route) for route in routes)
        return Schedule(kept, times_of(self.minutes(kept, not_before).items(), self.devices))

    def waits(self, schedule: Schedule) -> dict[int, int]:
        """Return the minutes that a crew holds before each device of its route."""
        return self.waits_on(schedule.routes, schedule.times)

    def waits_on(self, routes: Sequence[Route], times: Times | Mapping[int, int]) -> dict[int, int]:
        held = {}
        for crew, route in enumerate(routes):
            minute, legs = self.start(crew)
            for step, device in enumerate(route):
                legs = self.travel[route[step - 1] + 1] if step else legs
                held[device] = times[device] - minute - int(legs[device + 1])
                minute = times[device]
        return held

    def can_drive(self, schedule: Schedule) -> bool:
        """Check the routes and their times, but not which devices and crews they leave out."""
        visits = [device for route in schedule.routes for device in route]
        if len(schedule.routes) > self.crews or len(schedule.times) != self.devices:
            return False
        if len(set(visits)) < len(visits) or not self.settled.isdisjoint(visits):
            return False
        if not all(0 <= d < self.devices and schedule.times[d] != NEVER for d in visits):
            return False
        holds = {device: schedule.times[device] for device in visits} if self.waiting else None
        return self.minutes(schedule.routes, holds) == dict(operated(schedule.times))

    def allows(self, schedule: Schedule) -> bool:
        """Check every rule."""
        if len(schedule.routes) != self.crews or not self.can_drive(schedule):
            return False
        count = sum(map(len, schedule.routes)) + len(self.done)
        return (
            (self.idle or all(schedule.routes))
            and (self.most is None or count <= self.most)
            and all(schedule.times[device] != NEVER for device in self.due)
        )

    def among(self, devices: Sequence[int]) -> "Fleet":
        """Keep only ``devices``, renumbered in that order, with their travel as plain tuples.

        They must include all that are due.
        """
        new = {device: position for position, device in enumerate(devices)}

        def row(legs: Sequence[int]) -> tuple[int, ...]:
            return (0, *(int(legs[device + 1]) for device in devices))

        done = tuple(sorted((new[d], minute) for d, minute in self.done if d in new))
        return self._replace(
            travel=tuple(row(self.travel[place + 1]) for place in (-1, *devices)),
            starts=tuple(Start(start.ready, row(start.legs)) for start in self.starts),
            required=self.required and tuple(sorted(new[d] for d in self.required if d in new)),
            most=self.most and self.most - len(self.done) + len(done),
            done=done,
            failed=tuple(sorted(new[device] for device in self.failed if device in new)),
        )
