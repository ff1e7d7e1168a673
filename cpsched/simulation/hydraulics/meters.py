"""What a run measures for the rules: each node's supply and pressure, and each tank's level."""

import math
from typing import NamedTuple

import numpy as np

from cpsched.arrays import Flags, Floats, Ints
from cpsched.simulation.hydraulics.state import Periods
from cpsched.simulation.kernels import Struct, Structs, fields, kernel

NODE_METER = fields(
    floor_m=float,
    lowest_m=float,
    demand_s=int,
    failing_s=int,
    low_s=int,
    low_litres=float,
    first_low_s=float,
    last_low_s=float,
    node=np.int32,
    always=bool,
    sealed=bool,
)
"""A node is measured while it has demand, or ``always``. ``node`` is its index in the project.

Of those ``demand_s`` seconds it is ``failing``, with under half of its demand, or else it may be
``low``: under ``floor_m`` of pressure. ``lowest_m`` is its least pressure while a path leads to a
supply. ``sealed`` says that it was out of the hydraulics at some time.
"""
TANK_METER = fields(floor=float, lowest=float, low_s=float)
"""Levels are shares of the tank's range. It spends ``low_s`` seconds under its ``floor``."""


class Meters(NamedTuple):
    """Measures over one or more spans of time, each of which lasts to the horizon.

    Attributes:
        starts_s: When each span begins, in seconds from the model's start.
        nodes: A ``NODE_METER`` record by span and node, in the network's own order.
        tanks: A ``TANK_METER`` record for each tank, over the first span.
    """

    starts_s: Ints
    nodes: Structs
    tanks: Structs

    @classmethod
    def blank(cls, starts_s: list[int], nodes: int, tanks: int) -> "Meters":
        """Return meters with no floors, from ``starts_s``, for so many ``nodes`` and ``tanks``."""
        meters = cls(
            np.array(starts_s, int),
            np.zeros((len(starts_s), nodes), NODE_METER),
            np.zeros(tanks, TANK_METER),
        )
        meters.nodes["floor_m"] = meters.nodes["last_low_s"] = -math.inf
        meters.nodes["lowest_m"] = meters.nodes["first_low_s"] = math.inf
        meters.tanks["lowest"] = 1.0
        return meters

    def copy(self) -> "Meters":
        """Return meters with the same readings, which can be run on without changing these."""
        # As bytes, because NumPy would copy one field at a time.
        nodes = self.nodes.view(np.uint8).copy().view(NODE_METER)
        return Meters(self.starts_s, nodes, self.tanks.copy())

    def for_run(self, places: Ints) -> "Meters":
        """Return a copy for a project in which the network's own nodes have these ``places``."""
        if self is UNMETERED:
            return self
        meters = self.copy()
        meters.nodes["node"] = places
        return meters


UNMETERED = Meters.blank([], 1, 0)


class Observed(NamedTuple):
    """The nodes of a project in one period.

    Attributes:
        pressures: In any unit.
        metres_per_pressure: The size of that unit.
        supplied: Whether open links join it to a supply.
        nodes: A record for each, which says whether it is ``sealed``.
    """

    pressures: Floats
    metres_per_pressure: float
    supplied: Flags
    nodes: Structs


@kernel
def is_metered(meters: Meters, end_s: int) -> bool:
    """Tell whether ``meters`` measure any of a period that ends at ``end_s``."""
    return len(meters.starts_s) > 0 and end_s > meters.starts_s[0]


@kernel
def measure(readings: Observed, periods: Periods, row: int, meters: Meters) -> None:
    """Add the period in this ``row`` of ``periods``, with its ``readings``, to ``meters``."""
    begin_s, end_s = periods.bounds_s[row], periods.bounds_s[row + 1]
    if not is_metered(meters, end_s):
        return
    wanted, drawn = periods.wanted[row], periods.drawn[row]
    for span in range(len(meters.starts_s)):
        from_s = max(begin_s, meters.starts_s[span])
        if from_s < end_s:
            _measure_nodes(readings, wanted, drawn, from_s, end_s, meters.nodes[span])
    from_s = max(begin_s, meters.starts_s[0])
    for tank in range(len(meters.tanks)):
        first, last = periods.tank_fill[row, tank], periods.tank_fill[row + 1, tank]
        first += (last - first) * (from_s - begin_s) / (end_s - begin_s)
        _measure_tank(meters.tanks[tank], min(first, last), max(first, last), end_s - from_s)


@kernel
def _measure_nodes(
    readings: Observed, wanted: Floats, drawn: Floats, from_s: int, end_s: int, meters: Structs
) -> None:
    seconds, metres_per_pressure = end_s - from_s, readings.metres_per_pressure
    for index in range(len(meters)):
        meter = meters[index]
        node = meter.node
        supplied = readings.supplied[node]
        if not supplied:
            meter.sealed |= readings.nodes[node].sealed
        has_demand = wanted[node] > 0.0
        if not (has_demand or meter.always):
            continue
        meter.demand_s += seconds
        pressure_m = readings.pressures[node] * metres_per_pressure
        if supplied:
            meter.lowest_m = min(meter.lowest_m, pressure_m)
        if not supplied or (has_demand and drawn[node] < wanted[node] / 2):
            meter.failing_s += seconds
        elif pressure_m < meter.floor_m:
            meter.low_s += seconds
            meter.low_litres += max(drawn[node], 0.0) * seconds
            meter.first_low_s = min(meter.first_low_s, float(from_s))
            meter.last_low_s = end_s


@kernel
def _measure_tank(meter: Struct, low: float, high: float, seconds: int) -> None:
    """The level moves steadily between ``low`` and ``high``, one way or the other."""
    meter.lowest = min(meter.lowest, low)
    if high < meter.floor:
        meter.low_s += seconds
    elif low < meter.floor:
        meter.low_s += seconds * (meter.floor - low) / (high - low)
