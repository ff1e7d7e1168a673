"""What is supposed of a device where nobody says."""

import math
from dataclasses import dataclass

from cpsched import limits
from cpsched.files.fields import Fields

VALVE_MINUTES, HYDRANT_MINUTES, HYDRANT_COEFFICIENT = 7, 3, 8.0


@dataclass(frozen=True)
class Defaults:
    """The values for a register's blank cells, and for devices that are only assumed.

    Attributes:
        valve_minutes: How long working a valve takes.
        hydrant_minutes: The same for a hydrant.
        coefficient: A hydrant's L/s per square root of a metre of pressure.
        open_for_s: The most seconds for which a hydrant runs, or None for no limit.
        snap_m: How many metres a point may lie from its pipe or junction: about half a city block.
    """

    valve_minutes: int = VALVE_MINUTES
    hydrant_minutes: int = HYDRANT_MINUTES
    coefficient: float = HYDRANT_COEFFICIENT
    open_for_s: int | None = None
    snap_m: float = 50.0


def read_defaults(top: Fields, choose: Fields | None = None) -> Defaults:
    """Read them from a scenario's ``top`` table and, if it has one, its ``choose`` table."""
    snap_m = top.metres("snap_metres", Defaults.snap_m, most=10_000)
    if choose is None:
        return Defaults(snap_m=snap_m)
    return Defaults(
        read_minutes(choose, "valve_minutes", VALVE_MINUTES),
        read_minutes(choose, "hydrant_minutes", HYDRANT_MINUTES),
        read_coefficient(choose, HYDRANT_COEFFICIENT),
        choose.seconds("open_for") if "open_for" in choose else None,
        snap_m,
    )


def read_minutes(fields: Fields, key: str = "minutes", default: int | None = None) -> int:
    """Read ``key`` of ``fields`` as minutes, rounded up. With no ``default`` it is required."""
    return math.ceil(fields.number(key, default, zero=True, most=limits.LEG_MINUTES))


def read_coefficient(fields: Fields, default: float | None = None) -> float:
    """Read a hydrant's L/s per square root of a metre of pressure from ``fields``.

    With no ``default`` it is required.
    """
    return fields.number("coefficient", default, most=1e6)
