"""The arrays that compiled transport works on."""

from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.arrays import Floats, Ints
from cpsched.simulation.kernels import Flags, Records, fields


@dataclass(frozen=True)
class Tuning:
    tolerance: float = 0.03
    """Neighbouring slugs merge if they differ by less than this share."""
    faint: float = 0.5
    """Below this share of the threshold, the tolerance is a share of that concentration."""
    tank_change: float = 0.01
    """The share by which a mixed tank's concentration may move in one step."""
    shortest_loop_s: float = 30.0
    """Water takes at least this long to circle through a pump, which bounds the work."""
    most_slugs: int = 5000
    """In one pipe or tank. Any more merge whatever their difference, which bounds the memory."""


TUNING = Tuning()

PIECE = fields(end_s=float, mg_l=float)
"""A signal is a concentration over a span of time, in pieces that end at these seconds into it."""
SLUG = fields(litres=float, mg_l=float)
POOL = fields(free=int, used=int)
VESSEL = fields(litres=float, slugs=int, emptied_in=int)
"""A link, or after the links a tank. ``emptied_in`` is the last sweep that took its outflow."""
NODE_STATE = fields(strength=float, source=np.int32, cursor=np.int32, mark=int, injects=bool)
TANK_WATER = fields(mixed_litres=float, mixed_mg_l=float, still_litres=float, still_mg_l=float)
CHANGE = fields(second=float, node=int, source=int, strength=float)
PASSAGE = fields(litres=float, first_s=float, last_s=float)
TALLY = fields(
    **dict.fromkeys(asdict(TUNING), float),
    threshold=float,
    faint_mg_l=float,
    peak_mg_l=float,
    count_from_s=float,
    weight=float,
    after_s=float,
    changes_made=int,
    sweep=int,
    volume_litres=float,
    mass_mg=float,
    injected_mg=float,
    removed_mg=float,
    drinking_until_s=float,
)


class Slugs(NamedTuple):
    """Each vessel holds a chain of slugs, or none if it is clean. Slug 0 means none.

    Side 0 is towards a link's start node, or a tank's inlet.
    """

    water: Records
    beside: NDArray[np.int32]
    """By slug and side."""
    pool: Records
    vessels: Records
    outermost: NDArray[np.int32]
    """By vessel and side."""


class Plume(NamedTuple):
    """One alternative's contaminant, besides its slugs."""

    tallies: Records
    """Just one."""
    changes: Records
    nodes: Records
    tanks: Records


class Bench(NamedTuple):
    """Room to work in, which holds nothing from one sweep to the next."""

    signal: Records
    arriving: Records
    spare: Records
    seeds: Ints
    order: Ints
    stack: Ints


class Watch(NamedTuple):
    """What a trace records. Without a trace, all are empty."""

    drunk: Records
    at_nodes: Records
    entering: Records
    leaving: Records
    frames_s: Floats
    """In rising order."""
    frame_litres: Floats
    """Drunk since the frame before."""
    frame_nodes: Flags
