"""The graph of (device, minute) states that a plan cheap enough to matter can pass through."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.arrays import Ints
from cpsched.compiling import compiled
from cpsched.feasibility.presolve.costs import FORBIDDEN, Costs
from cpsched.feasibility.tuning import SHORTLIST


class States(NamedTuple):
    """A time-expanded graph, with one entry for each state in the first three arrays.

    State 0 is the depot. The others are in order of time, so every leg leads to a later one.

    Attributes:
        device: The one that is operated.
        time: When, in minutes after the departure.
        cost: Of that time for that device.
        first_leg: The legs out of state ``s`` are ``legs[first_leg[s]:first_leg[s + 1]]``.
        legs: The state that each leads to.
    """

    device: Ints
    time: Ints
    cost: Ints
    first_leg: Ints
    legs: NDArray[np.uint32]


def build_states(costs: Costs, ceiling: int) -> States | None:
    """Return the graph for plans within ``ceiling`` by ``costs``, or None if too large."""
    slack = ceiling - int(costs.floor.sum())
    costs = costs.within(slack)
    count, minutes = len(costs.target), max(int(costs.latest.max()), 0) + 1
    if count * minutes > SHORTLIST.cells:
        return None
    widths = np.maximum(costs.latest - costs.earliest + 1, 0)
    size = int(widths.sum()) + 1
    room = min(size * (size if costs.waiting else count), SHORTLIST.legs)
    device, time, cost, first_leg = np.zeros((4, size + 1), np.int64)
    states = States(device, time, cost, first_leg, np.empty(room, np.uint32))
    size = _sweep(costs, slack, np.full(count * minutes, FORBIDDEN, np.int64), states)
    if size < 0:
        return None
    return States(
        device[:size],
        time[:size],
        cost[:size],
        first_leg[: size + 1],
        states.legs[: first_leg[size]],
    )


@compiled
def _sweep(costs: Costs, slack: int, cells: Ints, states: States) -> int:
    """Fill ``states`` forward in time, and return their number, or -1 if the legs do not fit.

    A cell is one device at one minute. It holds the cheapest way to reach it, above the floor,
    until the sweep passes and gives it its state's number.
    """
    travel, _, waiting, crossover, target, other, earliest, latest, floor = costs
    device_of, time_of, cost_of, first_leg, legs = states
    count, size, used = len(target), 0, 0
    for cell in range(-1, len(cells)):
        here, now, spent = -1, 0, 0
        if cell >= 0:
            if cells[cell] == FORBIDDEN:
                continue
            here, now, spent = cell % count, cell // count, cells[cell]
            cells[cell] = size
            cost_of[size] = _cost(crossover, target[here], other[here], now)
        device_of[size], time_of[size] = here, now
        for device in range(count):
            arrival = last = now + travel[here + 1, device + 1]
            if waiting:  # never past the wanted time, which could not help
                last = max(arrival, earliest[device], target[device])
            for then in range(max(arrival, earliest[device]), min(last, latest[device]) + 1):
                excess = (
                    spent + _cost(crossover, target[device], other[device], then) - floor[device]
                )
                if device != here and excess <= slack:
                    if used == len(legs):
                        return -1
                    legs[used] = reached = then * count + device
                    cells[reached] = min(cells[reached], excess)
                    used += 1
        size += 1
        first_leg[size] = used
    for leg in range(used):
        legs[leg] = cells[legs[leg]]
    return size


@compiled
def _cost(crossover: bool, target: int, other: int, time: int) -> int:
    if crossover:
        return 1 if time != target and time != other else 0
    return abs(time - target)
