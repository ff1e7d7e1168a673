"""The arrays that compiled transport works on."""

from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.arrays import Flags, Floats, Ints
from cpsched.simulation.kernels import Structs, fields


@dataclass(frozen=True)
class TransportTuning:
    """The numbers that trade the exact solver's accuracy against its time and memory."""

    tolerance: float = 0.03
    """Neighbouring slugs merge if they differ by less than this share."""
    faint: float = 0.5
    """Below this share of the threshold, the tolerance is a share of that concentration."""
    tank_change: float = 0.01
    """The share by which a mixed tank's concentration may move in one step."""
    shortest_loop_s: float = 30.0
    """Water takes at least this long to circle through a pump, which bounds the work."""
    decay_step: float = 0.035
    """The share by which the contaminant may decay in one span."""
    most_slugs: int = 5000
    """In one pipe or tank. Any more merge whatever their difference, which bounds the memory."""


TUNING = TransportTuning()
COARSE = TransportTuning(tolerance=0.3, tank_change=0.1, shortest_loop_s=120.0, decay_step=0.3)
"""For use with approximate hydraulics."""

PIECE = fields(end_s=float, mg_l=float)
"""A signal is a concentration over a span of time, in pieces that end at these seconds into it."""
SLUG = fields(litres=float, mg_l=float)
POOL = fields(free=int, used=int)
VESSEL = fields(litres=float, slugs=int, emptied_in=int)
"""A link, or after the links a tank. ``emptied_in`` is the last sweep that took its outflow."""
NODE_STATE = fields(
    strength=float, drunk_share=float, source=np.int32, cursor=np.int32, mark=int, injects=bool
)
"""``drunk_share`` is the share of its demand that people drink, until a notice stops them."""
TANK_WATER = fields(
    mixed_litres=float, mixed_mg_l=float, still_litres=float, still_mg_l=float, last_mg_l=float
)
"""``last_mg_l`` is that of the last water to leave, which outlasts a tank's running dry."""
CHANGE = fields(second=float, node=int, source=int, strength=float)
RENEWAL = fields(second=float, vessel=int, cleans=bool)
"""A vessel is disinfected if it ``cleans``. Otherwise it is a tank that takes a measured level."""
PASSAGE = fields(litres=float, first_s=float, last_s=float)
DISCHARGE = fields(mg=float, peak_mg_l=float)
TALLY = fields(
    **dict.fromkeys(asdict(TUNING), float),
    threshold=float,
    faint_mg_l=float,
    peak_mg_l=float,
    count_from_s=float,
    weight=float,
    after_s=float,
    decay_rate=float,
    alarm_s=float,
    notice_s=float,
    sooner_s=float,
    mean_reached_s=float,
    never=float,
    changes_made=int,
    renewals_made=int,
    sweep=int,
    volume_litres=float,
    mass_mg=float,
    dose_mg=float,
    dose_before_alarm_mg=float,
    no_notice_mg=float,
    sooner_notice_mg=float,
    injected_mg=float,
    removed_mg=float,
    drinking_until_s=float,
)


class Slugs(NamedTuple):
    """The water in vessels: links, and after them tanks.

    Each vessel holds a doubly linked list of slugs, or none if it is clean. Slug 0 means none. Side
    0 is towards a link's start node, or a tank's inlet.

    Attributes:
        water: Each slug's litres and mg/L.
        beside: Each slug's neighbour, by slug and side.
        pool: One record: the head of the list of free slugs, and how many have been used.
        vessels: Each vessel's litres, and its number of slugs.
        outermost: The slug at each end, by vessel and side.
    """

    water: Structs
    beside: NDArray[np.int32]
    pool: Structs
    vessels: Structs
    outermost: NDArray[np.int32]


class Plume(NamedTuple):
    """One alternative's contaminant, besides its slugs.

    Attributes:
        tallies: One record of settings and running totals.
        changes: When each source changes, in order of time.
        renewals: When a tank's level is set or a vessel is cleaned, likewise.
        nodes: Each node's present source, and its marks in the search for the order of flow.
        tanks: Each tank's mixed and still zones.
    """

    tallies: Structs
    changes: Structs
    renewals: Structs
    nodes: Structs
    tanks: Structs


class Workspace(NamedTuple):
    """Scratch arrays, which hold nothing from one sweep to the next.

    Attributes:
        signal: The signal at the node that is being solved.
        arriving: The signal from one of its links.
        spare: Room for the sum of two signals.
        seeds: The nodes from which the search for the order of flow starts.
        order: The nodes to solve, downstream ones first.
        stack: The path of the depth-first search.
    """

    signal: Structs
    arriving: Structs
    spare: Structs
    seeds: Ints
    order: Ints
    stack: Ints


class Watch(NamedTuple):
    """What a trace records. Without a trace, all are empty.

    Attributes:
        drunk: The contaminated water that each node's consumers draw.
        at_nodes: The contaminated water that passes each node.
        entering: The same for what enters each link.
        leaving: The same for what leaves each link.
        frames_s: The seconds at which the plume is pictured, in rising order.
        frame_litres: For each frame, the litres drunk since the frame before.
        frame_nodes: Whether a node is contaminated, by frame and node.
        outlet_at: By node, the number of its outlet, or -1.
        discharges: The contaminant that leaves by each outlet.
        reached: Whether a node's consumers ever draw contaminated water.
        dose_mg: What each node's people take in from the tally's ``after_s``.
        stops_s: The seconds at which groups of people stop drinking, in rising order. The last is
            infinite. It is empty unless people made ill are counted.
        doses_between: By node and stop, what all its people would take in since the stop before.
    """

    drunk: Structs
    at_nodes: Structs
    entering: Structs
    leaving: Structs
    frames_s: Floats
    frame_litres: Floats
    frame_nodes: Flags
    outlet_at: Ints
    discharges: Structs
    reached: Flags
    dose_mg: Floats
    stops_s: Floats
    doses_between: Floats
