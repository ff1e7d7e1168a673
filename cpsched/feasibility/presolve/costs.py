"""A request as arrays, for compiled code."""

from typing import NamedTuple

import numpy as np

from cpsched.arrays import Ints
from cpsched.feasibility.problem import Request
from cpsched.problem.fleet import Fleet

FORBIDDEN = 1 << 40


class Costs(NamedTuple):
    """A request under the paper's rules. Times are by device, in minutes after the departure.

    Attributes:
        travel: As in ``Fleet``.
        crews: How many there are.
        waiting: Whether they may wait.
        crossover: Whether the cost counts the times that are in neither parent.
        target: The wanted times, or the first parent.
        other: The second parent, or ``target`` again.
        earliest: No device is operated sooner.
        latest: Nor later.
        floor: The least that each device can cost.
    """

    travel: Ints
    crews: int
    waiting: bool
    crossover: bool
    target: Ints
    other: Ints
    earliest: Ints
    latest: Ints
    floor: Ints

    @property
    def greatest_cost(self) -> int:
        """No plan costs more."""
        if self.crossover:
            return len(self.target)
        return int(np.maximum(self.latest - self.target, self.target - self.earliest).sum())

    def within(self, radius: int) -> "Costs":
        """Keep each device within ``radius`` minutes of its cheapest time."""
        if self.crossover:  # here the radius counts devices, and each can add one leg
            last = max(self.target.max(), self.other.max()) + radius * self.travel.max()
            return self._replace(latest=np.minimum(self.latest, last))
        return self._replace(
            earliest=np.maximum(self.earliest, self.target - self.floor - radius),
            latest=np.minimum(self.latest, self.target + self.floor + radius),
        )


def costs_of(fleet: Fleet, request: Request) -> Costs:
    """Turn ``request`` and the travel of ``fleet`` into arrays, with a window for each device."""
    travel = np.array(fleet.travel, dtype=np.int64)
    travel[:, 0] = 0
    np.fill_diagonal(travel, 0)
    last = int(np.sort(travel.max(axis=0))[fleet.crews :].sum())  # other crews take a device each
    if fleet.waiting:
        last += max(0, *request.target, *(time for _, time in request.fixed))
    if request.latest is not None:
        last = min(last, request.latest)
    earliest = np.where(travel > 0, travel, FORBIDDEN).min(axis=0)[1:]
    latest = np.full(fleet.devices, last, np.int64)
    for device, time in request.fixed:
        earliest[device], latest[device] = max(time, earliest[device]), min(time, last)
    target = np.array(request.target, np.int64)
    other = np.array(request.other or request.target, np.int64)
    crossover = request.other is not None
    floor = np.maximum(np.maximum(earliest - target, target - latest), 0)
    if crossover:
        floor[:] = 0
    return Costs(
        travel, fleet.crews, fleet.waiting, crossover, target, other, earliest, latest, floor
    )
