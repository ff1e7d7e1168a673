"""Where and when one response lets the plume go, and whose supply fails."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.arrays import Floats
from cpsched.simulation.impact import Impact


class Passage(NamedTuple):
    """Something that flows or is missing, by node or by link, in the network's own order."""

    litres: Floats
    """While counting. With alternatives, their weighted mean."""
    first_s: Floats
    """When it begins under any alternative, from the start of the model. Infinite if never."""
    last_s: Floats
    """When it last ends under any alternative, or the horizon. Minus infinity if never."""


class Trace(NamedTuple):
    impact: Impact
    drunk: Passage
    """Water above the threshold that each node's consumers draw, at counted times only."""
    at_nodes: Passage
    """Water above the threshold that flows through each node. Times may precede the counting."""
    in_links: Passage
    """The same for the water that enters or leaves each link."""
    unmet: Passage
    """Each node's unmet demand. Times are those at which it gets under half of its demand."""
    frame_litres: Floats
    """Drunk by each of the seconds asked for, aggregated as the impact is."""
    frame_nodes: NDArray[np.bool_]
    """For each of those seconds, the nodes that are above the threshold under any alternative."""
