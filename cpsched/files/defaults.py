"""What is supposed of a device where nobody says."""

import math
from dataclasses import dataclass

from cpsched import limits
from cpsched.files.fields import Fields

VALVE_MINUTES, HYDRANT_MINUTES, HYDRANT_COEFFICIENT = 7, 3, 8.0


@dataclass(frozen=True)
class Defaults:
    valve_minutes: int = VALVE_MINUTES
    hydrant_minutes: int = HYDRANT_MINUTES
    coefficient: float = HYDRANT_COEFFICIENT
    open_for_s: int | None = None
    snap_m: float = 50.0
    """How far a point may lie from its pipe or junction: about half a city block."""


def read_defaults(top: Fields, choose: Fields | None = None) -> Defaults:
    snap_m = top.number("snap_metres", Defaults.snap_m, most=10_000)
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
    return math.ceil(fields.number(key, default, zero=True, most=limits.LEG_MINUTES))


def read_coefficient(fields: Fields, default: float | None = None) -> float:
    return fields.number("coefficient", default, most=1e6)
