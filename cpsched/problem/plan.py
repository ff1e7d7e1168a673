"""A ``Plan`` of visits, and the same by device as a ``Schedule``.

The package works with plans. A schedule is what callers in Python see, and the vector of times on
which the paper's methods work.
"""

import heapq
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

NEVER = 10**9
"""The minute of something that does not happen, such as that of a device that is not operated."""
DEPOT = -1
"""Stands for the predecessor of a route's first device."""
CONTROL_ROOM = "Control room"
"""Stands where a crew's name would, for the visits that need none."""

Times = tuple[int, ...]
"""For each device, a minute after the departure, or ``NEVER``."""
Route = tuple[int, ...]
"""The devices that one crew goes to, in order."""
Travel = Sequence[Sequence[int]]
"""Whole minutes from row to column, operation included. The depot is 0, device i is i + 1."""


class Action(IntEnum):
    """What a visit does to its device. Each kind of device has its own word for both."""

    OPERATE = 0
    """Take it out of its normal state: close a valve, or open a hydrant."""
    RESTORE = 1
    """Put it back: reopen the valve, or shut the hydrant. Such a visit is called an ending."""


OPERATE, RESTORE = Action.OPERATE, Action.RESTORE


class Visit(NamedTuple):
    """An action on a device: a crew's stop there, or a switch in the control room.

    Attributes:
        device: The position in the scenario's devices, from 0.
        action: What is done to it.
        minute: When the action is complete and takes effect, in minutes after the departure. In
            a day that is yet to be timed it is the earliest that is wanted; 0 means at once. It
            may be negative for a visit that is done, or that needs no crew.
    """

    device: int
    action: Action
    minute: int = 0

    def at(self, minute: int) -> "Visit":
        """Return the same visit at another ``minute``."""
        return tuple.__new__(Visit, (self[0], self[1], minute))  # spares a call in a hot path


Day = tuple[Visit, ...]
"""One crew's visits, in order."""
Response = tuple[Visit, ...]
"""All that is done to the network, whoever does it, sorted. A simulation needs no more."""


def response_of(operated: Mapping[int, int], restored: Mapping[int, int] | None = None) -> Response:
    """Make a response from the minutes, by device, at which each is operated and restored."""
    visits = [Visit(device, OPERATE, minute) for device, minute in operated.items()]
    visits += [Visit(device, RESTORE, minute) for device, minute in (restored or {}).items()]
    return tuple(sorted(visit for visit in visits if visit.minute != NEVER))


def minutes_of(visits: Iterable[Visit], action: Action = OPERATE) -> dict[int, int]:
    """Return, by device, the minute of each of ``visits`` that has this ``action``."""
    return {device: minute for device, done, minute in visits if done == action}


def times_of(visits: Iterable[Visit], devices: int, action: Action = OPERATE) -> Times:
    """Return ``minutes_of`` as a vector over so many ``devices``, with ``NEVER`` for the rest."""
    times = [NEVER] * devices
    for visit in visits:
        if visit.action == action:
            times[visit.device] = visit.minute
    return tuple(times)


@dataclass(frozen=True)
class Schedule:
    """A plan by device: who goes where, and when each device is operated and restored.

    A device is its position in the scenario's devices, counted from 0. One that is not operated is
    in no route, and its time is ``NEVER``. One that is already done has a time but no route.

    Attributes:
        routes: For each crew, the devices that it operates, in order.
        times: For each device, when it is closed or opened, in minutes after the departure.
        ends: Likewise, when it is reopened or shut. Left out, it is ``NEVER`` for all.
        end_routes: For each crew, the devices that it reopens or shuts, in order. Left out, no
            crew is named for any.
        control_room: The visits that need no crew. They are in none of the above.
        hydraulic_step_s: The step to simulate it with, where a check found the model's too long.
    """

    routes: tuple[Route, ...]
    times: Times
    ends: Times = ()
    end_routes: tuple[Route, ...] = ()
    control_room: Day = ()
    hydraulic_step_s: int | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if not self.ends:
            object.__setattr__(self, "ends", (NEVER,) * len(self.times))
        if not any(self.end_routes):
            object.__setattr__(self, "end_routes", ())

    @property
    def steps(self) -> tuple[Day, ...]:
        """Each crew's whole day: its visits of both kinds, in order of time."""
        days = []
        for crew in range(max(len(self.routes), len(self.end_routes))):
            route = self.routes[crew] if crew < len(self.routes) else ()
            end_route = self.end_routes[crew] if crew < len(self.end_routes) else ()
            operations = [Visit(device, OPERATE, self.times[device]) for device in route]
            endings = [Visit(device, RESTORE, self.ends[device]) for device in end_route]
            days.append(tuple(heapq.merge(operations, endings, key=lambda visit: visit.minute)))
        return tuple(days)

    @property
    def response(self) -> Response:
        """Every visit, those that are already done included."""
        operated = {device: time for device, time in enumerate(self.times) if time != NEVER}
        restored = {device: time for device, time in enumerate(self.ends) if time != NEVER}
        return tuple(sorted([*response_of(operated, restored), *self.control_room]))

    def fits(self, devices: int) -> bool:
        """Tell whether it is of a scenario with so many ``devices``."""
        named = [device for route in (*self.routes, *self.end_routes) for device in route]
        named += [visit.device for visit in self.control_room]
        return len(self.times) == len(self.ends) == devices and all(0 <= d < devices for d in named)


class Plan(NamedTuple):
    """The visits that are to be made. Its size does not grow with the number of candidates.

    ``Fleet.plan`` makes one.

    Attributes:
        days: For each crew, its visits in order.
        response: All visits, sorted: those that are to be made, and those that are already done.
        control_room: The visits that need no crew, in order of time.
    """

    days: tuple[Day, ...]
    response: Response
    control_room: Day = ()

    @classmethod
    def of(cls, schedule: Schedule) -> "Plan":
        """Return the visits of ``schedule``."""
        return cls(schedule.steps, schedule.response, schedule.control_room)

    @property
    def visits(self) -> list[Visit]:
        """What is yet to be done: crew by crew, and then in the control room."""
        return [visit for day in (*self.days, self.control_room) for visit in day]

    @property
    def operated(self) -> list[int]:
        """The devices that are yet to be operated, in the order of ``visits``."""
        return [visit.device for visit in self.visits if visit.action == OPERATE]

    @property
    def left_operated(self) -> list[int]:
        """Those of ``operated`` that nobody restores."""
        restored = minutes_of(self.response, RESTORE)
        return [device for device in self.operated if device not in restored]

    def schedule(self, devices: int) -> Schedule:
        """Return the plan by device, for a scenario with so many ``devices``."""

        def routes(action: Action) -> tuple[Route, ...]:
            return tuple(tuple(minutes_of(day, action)) for day in self.days)

        others = [visit for visit in self.response if visit not in self.control_room]
        times, ends = (times_of(others, devices, action) for action in Action)
        return Schedule(routes(OPERATE), times, ends, routes(RESTORE), self.control_room)

    def renumbered(self, devices: Sequence[int]) -> "Plan":
        """Undo ``Fleet.among(devices)``: device i of this plan becomes ``devices[i]``."""

        def renumber(visits: Iterable[Visit]) -> Day:
            return tuple(visit._replace(device=devices[visit.device]) for visit in visits)

        response = tuple(sorted(renumber(self.response)))
        return Plan(tuple(map(renumber, self.days)), response, renumber(self.control_room))


def routes_from_arcs(arcs: Iterable[tuple[int, int]]) -> list[Route]:
    """Chain (predecessor, device) pairs into routes, ordered by their first device."""
    pairs = sorted(arcs)
    successor = dict(pairs)
    routes = [[device] for before, device in pairs if before == DEPOT]
    for route in routes:
        while route[-1] in successor:
            route.append(successor[route[-1]])
    return [tuple(route) for route in routes]
