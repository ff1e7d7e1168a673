"""Where and when each kind of notice applies, by node."""

import math
from typing import NamedTuple

import numpy as np

from cpsched.arrays import Floats
from cpsched.clock import format_clock
from cpsched.incident.expected import Chances
from cpsched.problem.scenario import Scenario
from cpsched.report.areas import Flags, served_nodes
from cpsched.simulation.impact import Trace

NOTICES = DO_NOT_DRINK, NO_SUPPLY, BOIL = "do not drink", "no supply", "boil"
LEAST_CHANCE = 0.1
"""A node is warned of what happens to it in at least this share of the realisations."""


class Extent(NamedTuple):
    """One notice, by node.

    Attributes:
        nodes: Whether it applies.
        first_s: When its cause begins, in seconds from the model's start. Infinite if never.
        last_s: When that ends. Minus infinity if it never begins.
    """

    nodes: Flags
    first_s: Floats
    last_s: Floats

    def including(self, nodes: Flags, first_s: Floats, last_s: Floats) -> "Extent":
        """Add ``nodes``, and stretch the times of all that it then applies to."""
        nodes = self.nodes | nodes
        return Extent(
            nodes,
            np.where(nodes, np.minimum(self.first_s, first_s), self.first_s),
            np.where(nodes, np.maximum(self.last_s, last_s), self.last_s),
        )


def extents_in(scenario: Scenario, trace: Trace) -> dict[str, Extent]:
    """Find where and when each notice applies in one simulation."""
    first_s = np.minimum(trace.at_nodes.first_s, trace.drunk.first_s)
    last_s = np.maximum(trace.at_nodes.last_s, trace.drunk.last_s)
    # Water that stops coming because the supply fails is not clean before the supply is back.
    back_s = np.where(trace.unmet.first_s <= last_s, trace.unmet.last_s, last_s)
    reached = served_nodes(scenario) & np.isfinite(first_s)
    return {
        DO_NOT_DRINK: Extent(reached, first_s, np.maximum(last_s, back_s)),
        NO_SUPPLY: Extent(trace.cut_off, trace.unmet.first_s, trace.unmet.last_s),
        BOIL: _depressurised(scenario, trace),
    }


def _depressurised(scenario: Scenario, trace: Trace) -> Extent:
    """Those who are cut off fall under the minimum too, and must boil the water that comes back."""
    low, unmet = trace.under_pressure, trace.unmet
    drained = trace.cut_off & (scenario.safety is not None)
    return Extent(
        trace.low_pressure | drained,
        np.where(drained, np.minimum(low.first_s, unmet.first_s), low.first_s),
        np.where(drained, np.maximum(low.last_s, unmet.last_s), low.last_s),
    )


def widened(scenario: Scenario, extents: dict[str, Extent], chances: Chances) -> dict[str, Extent]:
    """Add the nodes that are likely enough to need a notice, and the widest times of each."""
    depressurised = chances.low_pressure + (chances.cut_off if scenario.safety else 0)
    causes = {
        DO_NOT_DRINK: (chances.exposed, chances.first_s, chances.last_s),
        NO_SUPPLY: (chances.cut_off, chances.short_first_s, chances.short_last_s),
        BOIL: (depressurised, chances.short_first_s, chances.short_last_s),
    }
    served = served_nodes(scenario)
    return {
        notice: extents[notice].including(served & (shares.round(9) >= LEAST_CHANCE), *times)
        for notice, (shares, *times) in causes.items()
    }


def joined(extents: dict[str, Extent]) -> Extent:
    """Give the nodes under any notice, with the first beginning and the last end of theirs."""
    nodes, first_s, last_s = (np.array(part) for part in zip(*extents.values(), strict=True))
    return Extent(
        np.logical_or.reduce(nodes),
        np.where(nodes, first_s, np.inf).min(axis=0),
        np.where(nodes, last_s, -np.inf).max(axis=0),
    )


def period(scenario: Scenario, extent: Extent, node: int) -> tuple[str, str]:
    """Write when the cause of a notice begins and ends at the ``node`` of this position."""
    return beginning(scenario, extent.first_s[node]), end(scenario, extent.last_s[node])


def beginning(scenario: Scenario, second: float) -> str:
    """Write a time as ``notify.csv`` has it, rounded down, or nothing if it never comes."""
    return "" if math.isinf(second) else format_clock(scenario.network.start_clock_s + int(second))


def end(scenario: Scenario, second: float) -> str:
    """Do as ``beginning`` does, but round up, so that a warning is never too short."""
    if math.isinf(second):
        return ""
    horizon_s = scenario.settings.horizon_s
    clock = beginning(scenario, min(math.ceil(second / 60) * 60, horizon_s))
    return clock if second < horizon_s else f"not by {clock}"
