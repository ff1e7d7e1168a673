"""What cpsched knows of a network once EPANET has accepted it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cpsched.arrays import Floats, Ints
from cpsched.epanet import codes
from cpsched.epanet.demands import Well
from cpsched.epanet.dialects import normalised
from cpsched.epanet.inp import Inp
from cpsched.epanet.units import Units


@dataclass(frozen=True, eq=False)
class Network:
    """A model's topology and options. Arrays are by node or by link, in EPANET's order from 0.

    Attributes:
        path: Its file.
        text: That file's text, as written.
        digest: A hash of all that can change the hydraulics: not of comments, layout or the
            drawing.
        is_signed_for_23: Whether a comment says that it is made for EPANET 2.3.
        units: Conversions from its units.
        node_ids: Each node's ID, in full.
        node_kinds: ``codes.JUNCTION``, ``RESERVOIR`` or ``TANK``.
        elevations: In the model's units.
        has_demand: The nodes with a demand that is not zero.
        mean_demands_lps: By node, averaged over the patterns. An inflow is negative. One of
            ``wells`` is left out.
        has_inflow: The nodes with a demand that is ever negative.
        wells: By the node's ID, each inflow that shares a junction with customers.
        has_emitter: The nodes with an emitter of the model's own.
        coordinates: One row for each node, NaN where the model has none.
        link_ids: Each link's ID, in full.
        link_kinds: ``codes.CHECK_VALVE_PIPE``, ``PIPE`` or ``PUMP``. Higher codes are valves.
        link_ends: Each link's start node and end node.
        lengths_m: Each pipe's length. Pumps and valves have 0.
        diameters_m: Each link's diameter.
        controlled: The links that a control or rule of the model mentions.
        starts_closed: The links that are closed when it starts.
        tank_ranges_m: By each tank's ID, its lowest and its highest level above its floor.
        duration_s: How long its author runs it for.
        hydraulic_step_s: The model's own hydraulic step.
        pattern_step_s: How long each multiplier of a pattern lasts.
        pattern_start_s: How far into its patterns the model starts.
        rule_step_s: How often its rules are checked.
        start_clock_s: When it starts, in seconds from midnight.
        trials: The most iterations that it allows for one hydraulic solution.
        headloss_formula: 0 for Hazen-Williams, 1 for Darcy-Weisbach, 2 for Chezy-Manning.
        emitter_exponent: The power of the pressure by which its emitters discharge.
        fragments: The nodes of each part from which no link leads to a reservoir or a tank.
        stranded: The nodes of those fragments that have no inflow either, and so never get water.
        notices: What the model's owner should know of how it is read, in whole sentences.
        crs: The coordinate system of its map, such as ``EPSG:2229``, if the user names it.
    """

    path: Path
    text: str
    digest: str
    is_signed_for_23: bool
    units: Units
    node_ids: tuple[str, ...]
    node_kinds: Ints
    elevations: Floats
    has_demand: NDArray[np.bool_]
    mean_demands_lps: Floats
    has_inflow: NDArray[np.bool_]
    wells: dict[str, Well]
    has_emitter: NDArray[np.bool_]
    coordinates: Floats
    link_ids: tuple[str, ...]
    link_kinds: Ints
    link_ends: Ints
    lengths_m: Floats
    diameters_m: Floats
    controlled: NDArray[np.bool_]
    starts_closed: NDArray[np.bool_]
    tank_ranges_m: dict[str, tuple[float, float]]
    duration_s: int
    hydraulic_step_s: int
    pattern_step_s: int
    pattern_start_s: int
    rule_step_s: int
    start_clock_s: int
    trials: int
    headloss_formula: int
    emitter_exponent: float
    fragments: tuple[tuple[int, ...], ...]
    stranded: NDArray[np.bool_]
    notices: tuple[str, ...]
    crs: str | None = None

    @property
    def name(self) -> str:
        """Its file's name."""
        return self.path.name

    @cached_property
    def nodes(self) -> dict[str, int]:
        """Each node's position, by its ID."""
        return {name: index for index, name in enumerate(self.node_ids)}

    @cached_property
    def links(self) -> dict[str, int]:
        """Each link's position, by its ID."""
        return {name: index for index, name in enumerate(self.link_ids)}

    @cached_property
    def pump_ids(self) -> list[str]:
        """The IDs of its pumps."""
        return [self.link_ids[link] for link in np.flatnonzero(self.link_kinds == codes.PUMP)]

    def links_at(self, node: str) -> list[str]:
        """Return the IDs of the links that end at the node with this ID."""
        found = np.flatnonzero((self.link_ends == self.nodes[node]).any(axis=1))
        return [self.link_ids[link] for link in found]

    def is_tank(self, node: str) -> bool:
        """Tell whether the ID ``node`` is a tank's."""
        return self.node_kinds[self.nodes[node]] == codes.TANK

    @property
    def is_steady_state(self) -> bool:
        """Whether its duration is 0, so that its author never ran it over time."""
        return self.duration_s == 0

    def inp(self) -> Inp:
        """Parse and normalise the model's text afresh, for editing."""
        return normalised(Inp.parse(self.text))[0]

    def is_junction(self, node: str) -> bool:
        """Tell whether the ID ``node`` is a junction's, and not a tank's or a reservoir's."""
        return self.node_kinds[self.nodes[node]] == codes.JUNCTION

    def is_supply(self, node: str) -> bool:
        """Tell whether ``node`` feeds the network: a tank, a reservoir, or a junction's well."""
        return not self.is_junction(node) or bool(self.has_inflow[self.nodes[node]])
