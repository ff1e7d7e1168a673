"""A request as arrays, for compiled code."""

from typing import NamedTuple

import numpy as np

from cpsched.arrays import Ints
from cpsched.feasibility.problem import Request
from cpsched.problem.fleet import Fleet

FORBIDDEN = 1 << 40


class Costs(NamedTuple):
    travel: Ints
    crews: int
    waiting: bool
    inheriting: bool
    target: Ints
    other: Ints
    earliest: Ints
    latest: Ints
    floor: Ints
    """The least that each device can cost."""

    @property
    def dearest(self) -> int:
        """No schedule costs more."""
        if self.inheriting:
            return len(self.target)
        return int(np.maximum(self.latest - self.target, self.target - self.earliest).sum())

    def within(self, radius: int) -> "Costs":
        """Keep each device within ``radius`` minutes of its cheapest time."""
        if self.inheriting:  # here the radius counts devices, and each can add one leg
            last = max(self.target.max(), self.other.max()) + radius * self.travel.max()
            return self._replace(latest=np.minimum(self.latest, last))
        return self._replace(
            earliest=np.maximum(self.earliest, self.target - self.floor - radius),
            latest=np.minimum(self.latest, self.target + self.floor + radius),
        )


def costs_of(fleet: Fleet, request: Request) -> Costs:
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
    inheriting = request.other is not None
    floor = np.maximum(np.maximum(earliest - target, target - latest), 0) * (not inheriting)
    return Costs(
        travel, fleet.crews, fleet.waiting, inheriting, target, other, earliest, latest, floor
    )
