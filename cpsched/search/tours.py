"""Route moves in bulk, compiled: the surrogate can rank a schedule in a few microseconds.

A tour is a schedule's routes in one row, each followed by ``DEPOT``. A move keeps every crew busy,
so its result is feasible as it stands.
"""

from collections.abc import Sequence

import numpy as np
from numba import njit

from cpsched.arrays import Ints
from cpsched.schedule import DEPOT, Schedule, Travel, from_routes


def to_tours(schedules: Sequence[Schedule]) -> Ints:
    return np.array([[d for route in s.routes for d in (*route, DEPOT)] for s in schedules])


def to_schedule(travel: Travel, tour: Ints) -> Schedule:
    routes: list[list[int]] = [[]]
    for device in tour[:-1].tolist():
        routes.append([]) if device == DEPOT else routes[-1].append(device)
    return from_routes(travel, routes)


@njit(cache=True)
def activation_times(travel: Ints, tours: Ints) -> Ints:
    times = np.empty((len(tours), len(travel) - 1), np.int64)
    for row in range(len(tours)):
        minute, before = 0, DEPOT
        for device in tours[row]:
            if device == DEPOT:
                minute = 0
            else:
                minute += travel[before + 1, device + 1]
                times[row, device] = minute
            before = device
    return times


@njit(cache=True)
def moved(tours: Ints, another: float, seed: int) -> Ints:
    """Change each tour by a random move, and after each move by one more, at chance ``another``."""
    np.random.seed(seed)  # numba's own generator, not NumPy's
    result, trial = tours.copy(), np.empty(tours.shape[1], np.int64)
    for tour in result:
        while True:
            _move(tour, trial)
            if _all_busy(trial):
                _copy(trial, 0, len(tour), tour, 0)
            if np.random.random() >= another:
                break
    return result


@njit(cache=True)
def _move(tour: Ints, into: Ints) -> None:
    """Relocate or swap devices, exchange two routes' tails, or reverse a stretch."""
    size, kind = len(tour), np.random.random()
    i, j = _device(tour), int(np.random.random() * size)
    if kind < 0.45:
        pair = tour[i + 1] != DEPOT and np.random.random() < 0.25
        _exchange(tour, (i, i + 1 + pair), (j, j), into)
    elif kind < 0.8:
        j = _device(tour)
        _exchange(tour, (i, i + 1), (j, j + 1), into)
    elif _route_end(tour, i) != _route_end(tour, j):
        _exchange(tour, (i, _route_end(tour, i)), (j, _route_end(tour, j)), into)
    else:
        _copy(tour, 0, size, into, 0)
        for place in range(min(i, j), max(i, j)):
            into[place] = tour[i + j - 1 - place]


@njit(cache=True)
def _exchange(tour: Ints, first: tuple[int, int], second: tuple[int, int], into: Ints) -> None:
    """Let two stretches trade places, unless they overlap."""
    (a, b), (c, d) = (first, second) if first < second else (second, first)
    _copy(tour, 0, len(tour), into, 0)
    if b <= c:
        _copy(tour, c, d, into, a)
        _copy(tour, b, c, into, a + d - c)
        _copy(tour, a, b, into, a + d - b)


@njit(cache=True)
def _copy(tour: Ints, start: int, end: int, into: Ints, at: int) -> None:
    for offset in range(end - start):  # a slice would take several times as long
        into[at + offset] = tour[start + offset]


@njit(cache=True)
def _device(tour: Ints) -> int:
    """Draw the place of a device."""
    place = len(tour) - 1
    while tour[place] == DEPOT:
        place = int(np.random.random() * len(tour))
    return place


@njit(cache=True)
def _route_end(tour: Ints, place: int) -> int:
    while tour[place] != DEPOT:
        place += 1
    return place


@njit(cache=True)
def _all_busy(tour: Ints) -> bool:
    for place in range(len(tour)):
        if tour[place] == DEPOT and tour[place - 1] == DEPOT:
            return False
    return True
