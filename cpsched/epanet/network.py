"""What cpsched knows of a network once EPANET has accepted it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cpsched.arrays import Floats, Ints
from cpsched.epanet import codes
from cpsched.epanet.dialects import normalised
from cpsched.epanet.inp import Inp
from cpsched.epanet.units import Units


@dataclass(frozen=True, eq=False)
class Network:
    path: Path
    text: str
    digest: str
    """A hash of all that can change the hydraulics: not of comments, layout or the drawing."""
    units: Units
    node_ids: tuple[str, ...]
    node_kinds: Ints
    elevations: Floats
    """In the model's units."""
    has_demand: NDArray[np.bool_]
    mean_demands_lps: Floats
    """By node, averaged over the patterns. An inflow is negative."""
    has_emitter: NDArray[np.bool_]
    coordinates: Floats
    """One row per node, NaN where the model has none."""
    link_ids: tuple[str, ...]
    link_kinds: Ints
    link_ends: Ints
    lengths_m: Floats
    diameters_m: Floats
    controlled: NDArray[np.bool_]
    """The links that a control or rule of the model mentions."""
    hydraulic_step_s: int
    pattern_step_s: int
    pattern_start_s: int
    rule_step_s: int
    start_clock_s: int
    trials: int
    headloss_formula: int
    emitter_exponent: float
    fragments: tuple[tuple[int, ...], ...]
    """The nodes of each part from which no link leads to a reservoir or a tank."""
    stranded: NDArray[np.bool_]
    """The nodes of those fragments that have no inflow either, and so never get water."""
    notices: tuple[str, ...]
    """What the model's owner should know of how it is read, in whole sentences."""

    @property
    def name(self) -> str:
        return self.path.name

    @cached_property
    def nodes(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.node_ids)}

    @cached_property
    def links(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.link_ids)}

    def inp(self) -> Inp:
        """Parse and normalise the model's text afresh, for editing."""
        return normalised(Inp.parse(self.text))[0]

    def is_junction(self, node: str) -> bool:
        return self.node_kinds[self.nodes[node]] == codes.JUNCTION
