"""The arrays that the compiled hydraulic loop works on."""

from typing import NamedTuple

import numpy as np

from cpsched.arrays import Floats, Ints
from cpsched.simulation.kernels import Flags, Records, fields

STILL_LPS = 1e-5  # a smaller flow is the solver's rounding: a litre a day

RUN = fields(
    project=np.uintp,
    lps_per_flow=float,
    litres_per_volume=float,
    step_s=int,
    pattern_step_s=int,
    pattern_start_s=int,
    count_from_s=int,
    zero_pattern=int,
    least_pressure=float,
    required_pressure=float,
    pressure_exponent=float,
    may_skip_pressure=bool,
    now_s=int,
    periods=int,
    unmet_litres=float,
    sealed_litres=float,
    all_served=bool,
    review_seals=bool,
    damped=bool,
    frozen=bool,
    pressure_driven=bool,
    struggling=bool,
    holding=bool,
)
DEMAND = fields(node=np.int32, category=np.int32, pattern=np.int32, first=int, count=int, lps=float)
"""``first`` and ``count`` find its pattern among the factors."""
NODE_STATE = fields(watched=bool, has_inflow=bool, sealed=bool, vented=bool)
"""A control or a rule reads a ``watched`` node. A ``sealed`` one is out of the hydraulics."""
TANK_STATE = fields(emptied=bool, hurries=int, limit=int, chatters_until_s=int)
"""``limit`` is 1 when full and -1 when empty. A hurry is a step of one second to get there."""
CONTROL = fields(
    index=np.int32, link=int, opens=bool, pump=bool, speed=float, resting=bool, vain=bool
)
"""A ``vain`` control rests because it asks for a link that EPANET keeps closed."""


class Demands(NamedTuple):
    table: Records
    factors: Floats


class Periods(NamedTuple):
    """Consecutive spans of steady flows, one a row. Flows are in L/s."""

    bounds_s: Ints
    """One more than there are rows."""
    flows: Floats
    wanted: Floats
    drawn: Floats
    """What consumers get, without hydrants, emitters or leaks. An inflow is negative."""
    tank_litres: Floats
    """At the start of the period."""

    def first(self, count: int) -> "Periods":
        return Periods(self.bounds_s[: count + 1], *(rows[:count] for rows in self[1:]))


class Gauges(NamedTuple):
    """What the loop keeps from one period to the next, and room for EPANET's answers."""

    shut: Flags
    """The links that will never open again."""
    closed: Flags
    """The links that are closed at the moment."""
    feeds: Flags
    """Tanks, reservoirs and inflows."""
    supplied: Flags
    reached: Flags
    held: Ints
    """By arm: 1 if a full tank holds it closed, -1 if an empty one does."""
    nodes: Records
    tanks: Records
    controls: Records
    queue: Ints
    number: Floats
    seconds: Ints
