"""Minutes from a place until each device is active, worked out a row at a time."""

import hashlib
from array import array
from collections import OrderedDict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from cpsched import limits
from cpsched.arrays import Floats, Ints
from cpsched.problem.streets import Place, Streets

NO_WAY = limits.HORIZON_S // 60
"""The minutes of a drive between parts that no pipe joins: beyond any horizon."""
_CACHE_BYTES = 64 * 2**20

Measured = Mapping[str, tuple[Ints, Floats]]
"""By origin, the devices to which a table gives a drive, and its minutes."""


class Origin(NamedTuple):
    """Where a drive starts.

    Attributes:
        label: ``depot``, a device's name, or ``node:<id>``, as in a table of drives.
        place: Where that is in the network, if it is.
    """

    label: str
    """``depot``, a device's name, or ``node:<id>``."""
    place: Place | None


def leg_minutes(driving: Floats, operating: Ints) -> Ints:
    """Return whole minutes from each origin until each device is worked.

    Args:
        driving: Minutes by origin and goal. The first goal is the depot, to which nobody returns.
        operating: The minutes that each device takes.
    """
    # Rounding first keeps a drive of exactly 2 minutes at 2 in any units.
    drives = np.ceil(np.minimum(driving, NO_WAY).round(4)).astype(int)
    minutes = np.maximum(drives + np.insert(operating, 0, 0), 1)
    minutes[..., 0] = 0
    return minutes


class Drives:
    """Driving minutes to the devices: measured where a table gives them, else along the pipes.

    Args:
        streets: The pipes, as a graph.
        speed_kmh: Along them.
        goals: The devices.
        operating: The minutes that each takes.
        measured: The drives that a table gives.
    """

    def __init__(
        self,
        streets: Streets,
        speed_kmh: float,
        goals: Sequence[Origin],
        operating: Sequence[int],
        measured: Measured,
    ) -> None:
        self.goals, self._streets, self.speed_kmh = goals, streets, speed_kmh
        self._vertices = np.array([streets.vertex(g.place) for g in goals if g.place], dtype=int)
        self._operating, self._measured = np.array(operating, dtype=int), measured
        facts = [streets.lengths_m, streets.link_ends, self._vertices, self._operating]
        facts += [part for row in measured.values() for part in row]
        numbers = b"".join(np.asarray(fact, "<f8").round(6).tobytes() for fact in facts)
        self.key = hashlib.sha256(repr((speed_kmh, *measured)).encode() + numbers).hexdigest()

    def with_operating(self, minutes: Sequence[int]) -> "Drives":
        """Return the same drives, to devices that now take these ``minutes`` to work."""
        return Drives(self._streets, self.speed_kmh, self.goals, minutes, self._measured)

    def with_goal(self, position: int, goal: Origin, minutes: int) -> "Drives":
        """Add a ``goal`` at this ``position``, to be worked in ``minutes``."""
        goals, operating = list(self.goals), self._operating.tolist()
        goals.insert(position, goal)
        operating.insert(position, minutes)
        measured = {o: (to + (to >= position), row) for o, (to, row) in self._measured.items()}
        return Drives(self._streets, self.speed_kmh, goals, operating, measured)

    def driving(self, origin: Origin) -> Floats:
        """Return the minutes from ``origin`` to each device, infinite where there is no way."""
        minutes = np.full(len(self.goals), np.inf)
        if origin.place:
            metres = self._streets.metres_from(origin.place)[self._vertices]
            minutes = metres * 60 / (1000 * self.speed_kmh)
        if origin.label in self._measured:
            devices, measured = self._measured[origin.label]
            minutes[devices] = measured
        return minutes

    def legs(self, origin: Origin) -> "array[int]":
        """Return a row of ``Travel`` from ``origin``: the drives with their operations."""
        minutes = leg_minutes(np.r_[0, self.driving(origin)], self._operating)
        return array("i", minutes.astype(np.intc).tobytes())


class _Lazy(Sequence[Any]):
    """Equal when made from equal facts. What has been worked out is not pickled."""

    def __init__(self, drives: Drives, origin: Origin) -> None:
        self._drives, self._origin = drives, origin
        self._rows: OrderedDict[int, array[int]] = OrderedDict()
        self.key = f"{drives.key} {origin.label} {origin.place and tuple(origin.place)}"

    def __len__(self) -> int:
        return len(self._drives.goals) + 1

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and other.key == self.key

    def __hash__(self) -> int:
        return hash(self.key)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._drives, self._origin)


class LazyLegs(_Lazy):
    """The legs from where a crew starts."""

    def _row(self) -> "array[int]":
        if not self._rows:
            self._rows[0] = self._drives.legs(self._origin)
        return self._rows[0]

    def __getitem__(self, index: Any) -> Any:
        return self._row()[index]

    def __iter__(self) -> Iterator[int]:
        return iter(self._row())

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Ints:
        return np.array(self._row(), dtype)


class LazyTravel(_Lazy):
    """A ``Travel`` too large to hold. It keeps the rows that were used last."""

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[place] for place in range(len(self))[index]]
        if index in self._rows:
            self._rows.move_to_end(index)
            return self._rows[index]
        place = range(len(self))[index]
        row = self._drives.legs(self._drives.goals[place - 1] if place else self._origin)
        row[place] = 0
        self._rows[index] = row
        if len(self._rows) * len(row) * row.itemsize > _CACHE_BYTES:
            self._rows.popitem(last=False)
        return row
