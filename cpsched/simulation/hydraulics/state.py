"""The arrays that the compiled hydraulic loop works on."""

from typing import NamedTuple

import numpy as np

from cpsched.arrays import Floats, Ints
from cpsched.simulation import kernels as epanet
from cpsched.simulation.kernels import Flags, Struct, Structs, fields, kernel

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
    many_trials=bool,
    holding=bool,
)
"""A run's settings and, from ``now_s`` on, its progress.

``periods`` counts the rows of the batch. ``all_served`` says that the last period met every demand,
``frozen`` that it was solved only with statuses frozen, ``many_trials`` that some period was slow
to converge, and ``holding`` that a pipe at a tank is held closed.
"""
DEMAND = fields(node=np.int32, category=np.int32, pattern=np.int32, first=int, count=int, lps=float)
"""``first`` and ``count`` find its pattern among the factors."""
NODE_STATE = fields(in_control=bool, has_inflow=bool, sealed=bool, vented=bool)
"""A control or a rule reads a node that is ``in_control``. A ``sealed`` one is out of the
hydraulics, and a ``vented`` one has been given an emitter so that its pressure falls."""
TANK_STATE = fields(emptied=bool, short_steps=int, limit=int, chatters_until_s=int)
"""``limit`` is 1 when full and -1 when empty. A short step takes one second to get there."""
CONTROL = fields(
    index=np.int32, link=int, opens=bool, pump=bool, speed=float, suspended=bool, redundant=bool
)
"""A control on a tank's level. A ``redundant`` one asks for a link that EPANET keeps closed."""


class Demands(NamedTuple):
    """What consumers want.

    Attributes:
        table: A ``DEMAND`` record for each demand category that is not zero.
        factors: The multipliers of all patterns, one pattern after another.
    """

    table: Structs
    factors: Floats


class Periods(NamedTuple):
    """Consecutive spans of steady flows, one a row.

    Attributes:
        bounds_s: When each begins, and when the last ends, in seconds from the model's start.
        flows: By link, in L/s.
        wanted: By node, the demand in L/s. An inflow is negative.
        drawn: What consumers get of that, without hydrants, emitters or leaks.
        tank_litres: By tank, at the start of the period.
    """

    bounds_s: Ints
    flows: Floats
    wanted: Floats
    drawn: Floats
    tank_litres: Floats

    def first(self, count: int) -> "Periods":
        """Return a view of the first ``count`` periods."""
        return Periods(self.bounds_s[: count + 1], *(rows[:count] for rows in self[1:]))


class Gauges(NamedTuple):
    """What the loop keeps from one period to the next, and room for EPANET's answers.

    Attributes:
        shut: The links that nothing in the model will open: a crew's closures, and closed pipes.
        closed: The links that are closed at the moment, for any reason.
        feeds: The tanks, reservoirs and inflows.
        supplied: The nodes that open links join to a feed.
        reached: Scratch flags, by node.
        held: By arm, 1 if a full tank holds it closed, and -1 if an empty one does.
        nodes: A ``NODE_STATE`` record for each.
        tanks: A ``TANK_STATE`` record for each.
        controls: A ``CONTROL`` record for each control on a tank's level.
        pressures: By node, in the model's units, as last read.
        queue: Scratch indices, by node.
        number: Room for one number from EPANET.
        seconds: Room for one time from EPANET.
    """

    shut: Flags
    closed: Flags
    feeds: Flags
    supplied: Flags
    reached: Flags
    held: Ints
    nodes: Structs
    tanks: Structs
    controls: Structs
    pressures: Floats
    queue: Ints
    number: Floats
    seconds: Ints


@kernel
def node_value(run: Struct, gauges: Gauges, node: int, code: int) -> float:
    """Read the property of ``node`` that has the toolkit's ``code``, in the model's units."""
    epanet.get_node(run.project, node + 1, code, gauges.number.ctypes.data)
    return gauges.number[0]


@kernel
def link_value(run: Struct, gauges: Gauges, link: int, code: int) -> float:
    """Read the property of ``link`` that has the toolkit's ``code``, in the model's units."""
    epanet.get_link(run.project, link + 1, code, gauges.number.ctypes.data)
    return gauges.number[0]
