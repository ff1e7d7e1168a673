"""Crew routes and the activation times that they imply."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

Times = tuple[int, ...]
Route = tuple[int, ...]
Operated = tuple[tuple[int, int], ...]
"""Times in short: a (device, minute) pair for each device that is operated, in order of device."""
Travel = Sequence[Sequence[int]]
"""Whole minutes from row to column, operation included. The depot is 0, device i is i + 1."""

DEPOT = -1
NEVER = 10**9
"""The activation time of a device that is not operated."""


@dataclass(frozen=True)
class Schedule:
    """One route per crew, and each device's activation time in minutes after departure.

    A device is its position in the scenario's devices, counted from 0. One that is not operated is
    in no route, and its time is ``NEVER``. One that is already done has a time but no route.
    """

    routes: tuple[Route, ...]
    times: Times


def operated(times: Times) -> Operated:
    return tuple((device, minute) for device, minute in enumerate(times) if minute != NEVER)


def times_of(pairs: Iterable[tuple[int, int]], devices: int) -> Times:
    times = [NEVER] * devices
    for device, minute in pairs:
        times[device] = minute
    return tuple(times)


def from_routes(
    travel: Travel, routes: Iterable[Sequence[int]], not_before: Sequence[int] | None = None
) -> Schedule:
    """Time ``routes``. A crew waits only to respect ``not_before``."""
    kept = tuple(tuple(route) for route in routes)
    times = [NEVER] * (len(travel) - 1)
    for route in kept:
        minute, place = 0, 0
        for device in route:
            minute += travel[place][device + 1]
            if not_before is not None and not_before[device] > minute:
                minute = not_before[device]
            times[device], place = minute, device + 1
    return Schedule(kept, tuple(times))


def follow(arcs: Iterable[tuple[int, int]]) -> list[Route]:
    """Chain (predecessor, device) pairs into routes, ordered by their first device."""
    pairs = sorted(arcs)
    successor = dict(pairs)
    routes = [[device] for before, device in pairs if before == DEPOT]
    for route in routes:
        while route[-1] in successor:
            route.append(successor[route[-1]])
    return [tuple(route) for route in routes]
