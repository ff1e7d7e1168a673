"""The arrays that the compiled hydraulic loop works on."""

from typing import NamedTuple

import numpy as np

from cpsched.arrays import Flags, Floats, Ints
from cpsched.simulation import kernels as epanet
from cpsched.simulation.kernels import Struct, Structs, fields, kernel

STILL_LPS = 1e-5  # a smaller flow is the solver's rounding: a litre a day

RUN = fields(
    project=np.uintp,
    lps_per_flow=float,
    litres_per_volume=float,
    metres_per_pressure=float,
    step_s=int,
    pattern_step_s=int,
    pattern_start_s=int,
    count_from_s=int,
    zero_pattern=int,
    least_pressure=float,
    required_pressure=float,
    pressure_exponent=float,
    may_skip_pressure=bool,
    may_use_emitters=bool,
    now_s=int,
    periods=int,
    unmet_litres=float,
    sealed_litres=float,
    steady_periods=int,
    dry_nodes=int,
    settled_attempts=int,
    all_served=bool,
    by_demand=bool,
    review_seals=bool,
    unsealed=bool,
    damped=bool,
    frozen=bool,
    holding=bool,
)
"""A run's settings and, from ``now_s`` on, its progress.

``periods`` counts the rows of the batch, and ``steady_periods`` the latest ones in which the same
nodes were short, of which ``dry_nodes`` got nothing. ``settled_attempts`` counts, up to two, the
attempts in a row whose flows settled without meeting EPANET's own test.

``all_served`` says that the last period met every demand, ``by_demand`` that the demand-driven
solver found it, and ``frozen`` that it was solved only with statuses frozen. ``holding`` says that
a pipe at a tank is held closed, and ``unsealed`` that a district has just come back into the
hydraulics.
"""
DEMAND = fields(
    node=np.int32, category=np.int32, pattern=np.int32, first=int, count=int, lps=float, base=float
)
"""``first`` and ``count`` find its pattern among the factors. ``base`` is in the model's units."""
NODE_STATE = fields(in_control=bool, has_inflow=bool, sealed=bool, vented=bool, emitter=float)
"""A control or a rule reads a node that is ``in_control``. A ``sealed`` one is out of the
hydraulics, and a ``vented`` one has been given an emitter so that its pressure falls. ``emitter``
is the coefficient that it has otherwise, once an outlet has been worked there."""
LINK_STATE = fields(status=float, setting=float, reopening=bool)
"""What a link that no control switches goes back to: its ``setting``, or if NaN its ``status``.
One that is ``reopening`` does so before the next period."""
OUTLET = fields(node=int, branch=int, share=float, litres=float)
"""It discharges this ``share`` of the flow in its ``branch``, or if that is -1 of its node's
emitter. The share is 0 while it is shut."""
TANK_STATE = fields(emptied=bool, short_steps=int, limit=int, chatters_until_s=int)
"""``limit`` is 1 when full and -1 when empty. A short step takes one second to get there."""
CONTROL = fields(
    index=np.int32, link=int, opens=bool, pump=bool, speed=float, suspended=bool, redundant=bool
)
"""A control on a tank's level. A ``redundant`` one asks for a link that EPANET keeps closed."""
OPENING = fields(rule=np.int32, number=np.int32, link=np.int32, is_else=bool, suspended=bool)
"""A rule's action that opens a link. ``number`` is its place in its branch, from 1."""
PREMISE = fields(rule=np.int32, number=np.int32, value=float)
"""A rule's premise, and the value that the model gives it. ``number`` is its place, from 1."""
POWER_PUMP = fields(link=int, stall_lps=float)
"""A pump of constant power. At under ``stall_lps``, EPANET takes it for a closed link."""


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
        outlet_lps: By outlet of the response, what it discharges.
        tank_fill: By tank, its level as a share of its range at each of ``bounds_s``.
    """

    bounds_s: Ints
    flows: Floats
    wanted: Floats
    drawn: Floats
    tank_litres: Floats
    outlet_lps: Floats
    tank_fill: Floats

    def first(self, count: int) -> "Periods":
        """Return a view of the first ``count`` periods."""
        by_period = [rows[:count] for rows in self[1:-1]]
        return Periods._make([self.bounds_s[: count + 1], *by_period, self.tank_fill[: count + 1]])


class Gauges(NamedTuple):
    """What the loop keeps from one period to the next, and room for EPANET's answers.

    Attributes:
        shut: The links that nothing in the model will open: a crew's closures, and closed pipes.
        closed: The links that are closed at the moment, for any reason.
        feeds: The tanks, reservoirs and inflows.
        supplied: The nodes that open links join to a feed.
        short: The nodes, other than sealed ones, that got less than they wanted in the last period.
        short_lps: By node, what a short one gets in a solution that is ``by_demand``.
        reached: Scratch flags, by node.
        held: By arm, 1 if a full tank holds it closed, and -1 if an empty one does.
        nodes: A ``NODE_STATE`` record for each.
        links: A ``LINK_STATE`` record for each.
        outlets: An ``OUTLET`` record for each node at which the response opens one.
        tanks: A ``TANK_STATE`` record for each.
        controls: A ``CONTROL`` record for each control on a tank's level.
        openings: An ``OPENING`` record for each action of a rule that opens a link.
        system_demands: A ``PREMISE`` record for each premise on the demand of the system.
        power_pumps: A ``POWER_PUMP`` record for each pump of constant power.
        pressures: By node, in the model's units, as last read.
        queue: Scratch indices, by node.
        number: Room for one number from EPANET.
        seconds: Room for one time from EPANET.
    """

    shut: Flags
    closed: Flags
    feeds: Flags
    supplied: Flags
    short: Flags
    short_lps: Floats
    reached: Flags
    held: Ints
    nodes: Structs
    links: Structs
    outlets: Structs
    tanks: Structs
    controls: Structs
    openings: Structs
    system_demands: Structs
    power_pumps: Structs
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
