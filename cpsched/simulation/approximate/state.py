"""The arrays that the approximate solver works on."""

import math
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.arrays import Flags, Floats, Ints
from cpsched.simulation.kernels import Structs, fields

Indices = NDArray[np.uint32]
"""Unsigned, which spares compiled code the test for an index from the end."""


@dataclass(frozen=True)
class BalanceTuning:
    """The numbers that trade the solver's accuracy against its time."""

    settled_share: float = 0.5
    """Iterations end when no flow changes by more than this share of itself, plus ``settled_lps``.
    Newton's method leaves an error of about half its square."""
    settled_lps: float = 1.0
    slack_s: float = 150.0
    """A control or a tank's limit may take effect this much early or late, to share a period."""


TUNING = BalanceTuning()

OFF, FULLY_OPEN = -math.inf, math.inf
"""The settings of a link that is switched off, and of an open pipe or a valve that is held open."""
OPEN, REGULATING, BLOCKED = range(3)
"""What the heads make of a link that is switched on. A check valve, say, may be ``BLOCKED``."""
PINNED, LOOSE = 1e15, 1e-7
"""The L/s that a node draws for each metre by which an iteration moves its head. The first holds a
known head in place, and the second keeps the equations solvable where nothing else would."""

RUN = fields(
    **dict.fromkeys(asdict(TUNING), float),
    formula=int,
    step_s=int,
    pattern_step_s=int,
    pattern_start_s=int,
    count_from_s=int,
    horizon_s=int,
    least_m=float,
    span_m=float,
    now_s=int,
    periods=int,
    next_timer=int,
    next_visit=int,
    unmet_litres=float,
    sealed_litres=float,
    switched=bool,
)
"""A run's settings and, from ``now_s`` on, its progress.

``formula`` is EPANET's code for that of head loss.
Consumers get nothing at a pressure of ``least_m``, and all that they want at ``span_m`` more. With
a span of 0 they get it at any pressure. ``periods`` counts the rows of the batch. ``switched`` says
that a link or a feed has changed since the supplied nodes were last found.
"""
SWITCH = fields(
    setting=float,
    state=np.int32,
    closures=np.int32,
    start_lps=float,
    minor=float,
    minor_per_loss=float,
    first=np.int32,
    count=np.int32,
)
"""What can change about a link.

``setting`` is a pump's speed, the head or the flow that a valve holds, or a throttle's coefficient
of loss, unless it is ``OFF`` or ``FULLY_OPEN``. ``closures`` counts the crews' valves that are
closed on it. Iterations begin at ``start_lps`` when it opens. Fully open it loses ``minor`` metres
for each (L/s)², and a throttle ``minor_per_loss`` times its setting. ``first`` and ``count`` find a
pump's curve among the points.
"""
NODE = fields(takes=bool, gives=bool, sealed=bool)
"""A full tank ``takes`` no water, and an empty one ``gives`` none. No link that a control could
open leads to a ``sealed`` node."""
POINT = fields(x=float, y=float)
"""Of a curve: a pump's L/s and metres at full speed, or a tank's litres and head."""
STORE = fields(litres=float, inflow_lps=float, first=np.int32, count=np.int32, emptied=bool)
"""A tank's water. ``first`` and ``count`` find its curve among the points."""
OUTFLOW = fields(node=int, coefficient=float, lps=float, gradient=float, litres=float)
"""A hydrant or an emitter, which discharges ``coefficient`` L/s per square root of a metre."""


class Net(NamedTuple):
    """A network and its present heads and flows. What each iteration reads is in plain arrays.

    Attributes:
        starts: By link, its start node.
        ends: By link, its end node.
        resistances: By link, the metres that friction takes at 1 L/s, but for Darcy's factor.
        grains: By link, its roughness over its diameter, for that factor.
        reynolds: By link, its Reynolds number at 1 L/s, likewise.
        minors: By link, the metres of minor loss at 1 L/s.
        passive: By link, 1 if it is open and obeys those two, or else 0.
        flows: By link.
        linearised_at: By link, the flow at which its loss is made linear, or was last.
        conductances: By link, the L/s that it gains with a metre more across it.
        closed: By link, whether it is closed for any reason.
        shut: By link, whether a crew has closed it, or nothing will ever open it.
        switches: A ``SWITCH`` record for each link.
        pumps_and_valves: The pumps and the valves.
        blockable: The links that heads can block: those, check valves, and the pipes at tanks.
        elevations: By node.
        heads: By node.
        holds: By node, ``PINNED`` or ``LOOSE``.
        shares: By node, the share of their demand that consumers get.
        gradients: By node, what that share gains with a metre more of head.
        feeds: By node, whether it is a tank, a reservoir or at present an inflow.
        supplied: By node, whether open links join it to a feed.
        nodes: A ``NODE`` record for each.
        stores: A ``STORE`` record for each tank.
        outflows: An ``OUTFLOW`` record for each of the response's outlets, and then each emitter.
        points: The ``POINT`` records of all curves.
        spare: Room for a number for each node.
        queue: Room for an index for each node.
    """

    starts: Indices
    ends: Indices
    resistances: Floats
    grains: Floats
    reynolds: Floats
    minors: Floats
    passive: Floats
    flows: Floats
    linearised_at: Floats
    conductances: Floats
    closed: Flags
    shut: Flags
    switches: Structs
    pumps_and_valves: Indices
    blockable: Indices
    elevations: Floats
    heads: Floats
    holds: Floats
    shares: Floats
    gradients: Floats
    feeds: Flags
    supplied: Flags
    nodes: Structs
    stores: Structs
    outflows: Structs
    points: Structs
    spare: Floats
    queue: Ints
