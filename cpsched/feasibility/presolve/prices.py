"""A lower bound, by Lagrangian relaxation of "each device exactly once".

Each device gets a price, which a route earns on every visit. Crews then take the best paths through
the state graph on their own, with different first devices and no immediate return to a device.
"""

from typing import NamedTuple

import numpy as np

from cpsched.arrays import Floats, Ints
from cpsched.compiling import compiled
from cpsched.feasibility.presolve.states import States

TOLERANCE = 1e-6
_NO_PATH = 1e12
_BEST, _SECOND = 0, 1  # the columns of ``_Paths.follow``


class _Ascent(NamedTuple):
    """The step rule. It is a tuple, since compiled code cannot read a dataclass."""

    pace: float = 0.5
    """The first step's share of the way to the goal."""
    slowing: float = 0.6
    patience: int = 4
    rounds_per_patience: int = 40
    """The pace slows when the bound stalls for longer; a long ascent can afford to wait more."""
    memory: float = 0.6
    """The share of the last direction that is kept, which damps zigzags."""
    optimism: float = 1.3
    """The goal is at most this multiple of the bound, since a poor start would overshoot."""


_ASCENT = _Ascent()


class Prices(NamedTuple):
    """Lagrange multipliers, and the paths that they make best. A net cost is less the prices
    earned.

    Attributes:
        bound: No plan costs less.
        of_device: What a visit to each earns.
        onward: The least net cost of a path from each state on, that state included.
        of_start: The least net cost of a whole path, by its first device.
    """

    bound: float
    of_device: Floats
    onward: Floats
    of_start: Floats


def find_prices(states: States, crews: int, start: Floats, ceiling: int, rounds: int) -> Prices:
    """Raise the bound by subgradient ascent.

    Args:
        states: The time-expanded graph.
        crews: How many paths to take through it.
        start: The prices to begin with, by device.
        ceiling: The ascent stops once the bound passes this cost.
        rounds: The most steps to take.
    """
    size, count = len(states.device), len(start)
    paths = _Paths(np.zeros(size), np.zeros(size), np.zeros((size, 2), np.int64), np.zeros(count))
    best = start.copy()
    bound = _ascend(states, crews, best, ceiling, rounds, paths)
    return Prices(bound, best, paths.best, paths.of_start)


class _Paths(NamedTuple):
    best: Floats
    second: Floats
    """The best path whose next device differs from the best one's."""
    follow: Ints
    """The next state on either path; 0 is to stop."""
    of_start: Floats


@compiled
def _find_paths(states: States, prices: Floats, paths: _Paths) -> None:
    device, _, cost, first_leg, legs = states
    best_of, second_of, follow, _ = paths
    for state in range(len(device) - 1, 0, -1):
        best = second = 0.0
        best_next = second_next = 0
        for then in legs[first_leg[state] : first_leg[state + 1]]:
            value = best_of[then]
            if value >= second:
                continue
            if device[follow[then, _BEST]] == device[state]:
                value = second_of[then]
            if value < best:
                if device[then] != device[best_next]:
                    second, second_next = best, best_next
                best, best_next = value, then
            elif value < second and device[then] != device[best_next]:
                second, second_next = value, then
        net = cost[state] - prices[device[state]]
        best_of[state], second_of[state] = net + best, net + second
        follow[state, _BEST], follow[state, _SECOND] = best_next, second_next


@compiled
def _relax(states: States, crews: int, prices: Floats, paths: _Paths, missing: Floats) -> float:
    """Return the bound at ``prices``, and note how many visits each device is short of one."""
    device, follow = states.device, paths.follow
    _find_paths(states, prices, paths)
    starts, bound = np.zeros(len(prices), np.int64), 0.0
    for each in range(len(prices)):
        paths.of_start[each], missing[each] = _NO_PATH, 1.0
        bound += prices[each]
    for state in states.legs[: states.first_leg[1]]:
        if paths.best[state] < paths.of_start[device[state]]:
            paths.of_start[device[state]], starts[device[state]] = paths.best[state], state
    for _ in range(crews):
        here, least, before = 0, _NO_PATH, -2
        for each in range(len(prices)):
            if starts[each] and paths.of_start[each] < least:
                here, least = starts[each], paths.of_start[each]
        bound += least
        starts[device[here]] = 0
        while here:
            missing[device[here]] -= 1
            turn = _SECOND if device[follow[here, _BEST]] == before else _BEST
            here, before = follow[here, turn], device[here]
    return bound


@compiled
def _ascend(
    states: States, crews: int, best: Floats, ceiling: int, rounds: int, paths: _Paths
) -> float:
    """Take deflected subgradient steps. Leave the best prices in ``best`` and their paths."""
    count = len(best)
    prices, direction, missing = np.zeros(count), np.zeros(count), np.zeros(count)
    for each in range(count):
        prices[each] = best[each]
    bound, pace, stalled = -_NO_PATH, _ASCENT.pace, 0
    for _ in range(rounds):
        value = _relax(states, crews, prices, paths, missing)
        stalled += 1
        if value > bound:
            bound, stalled = value, 0
            for each in range(count):
                best[each] = prices[each]
        if bound > ceiling + TOLERANCE:
            return bound
        if stalled > _ASCENT.patience + rounds // _ASCENT.rounds_per_patience:
            pace, stalled = pace * _ASCENT.slowing, 0
        norm = 1.0
        for each in range(count):
            direction[each] = (
                _ASCENT.memory * direction[each] + (1 - _ASCENT.memory) * missing[each]
            )
            norm += direction[each] * direction[each]
        goal = min(ceiling + 1.0, _ASCENT.optimism * max(bound, 0.0) + count)
        step = pace * (goal - value) / norm
        for each in range(count):
            prices[each] += step * direction[each]
    return _relax(states, crews, best, paths, missing)
