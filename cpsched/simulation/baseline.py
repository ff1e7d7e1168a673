"""The untouched network as a yardstick: who is worse off under a response, and how much.

Models have nodes that run dry and tanks that empty with no help from a crew. So each node and tank
gets a floor from its own record in the untouched network, and only what is worse counts.
"""

from typing import NamedTuple

import numpy as np

from cpsched.arrays import Flags, Floats
from cpsched.epanet import codes
from cpsched.problem.rules import Safety
from cpsched.problem.scenario import Scenario
from cpsched.simulation.hydraulics.meters import Meters
from cpsched.simulation.impact import Impact

# A response moves the pumps' cycles, and with them the lowest pressures and levels, by about this.
_NOISE_M, _NOISE_OF_RANGE, _NOISE_OF_TIME = 0.5, 0.02, 0.25
_ROUNDING_M, _ROUNDING_OF_RANGE = 1e-3, 1e-6  # so that one held exactly at its limit keeps it
_EMPTY = 0.005  # of a tank's range

WHOLE_RESPONSE, AFTER_DEADLINE = range(2)
"""The spans of the meters. The second begins at ``[restore] by``."""


def blank_meters(scenario: Scenario, from_s: int) -> Meters:
    """Return meters for the untouched network of ``scenario``, from the second ``from_s`` on."""
    network = scenario.network
    starts_s = [from_s, max(from_s, scenario.restore_by_s)]
    tanks = int(np.count_nonzero(network.node_kinds == codes.TANK))
    meters = Meters.blank(starts_s, len(network.node_ids), tanks)
    for name in scenario.safety.critical if scenario.safety else ():
        node = network.nodes[name]
        meters.nodes["always"][:, node] = network.mean_demands_lps[node] <= 0
    meters.tanks["floor"] = _NOISE_OF_RANGE
    return meters


class Hardship(NamedTuple):
    """The nodes that a response leaves worse off than the untouched network does.

    Attributes:
        cut_off: Those whose supply fails, or fails for markedly longer.
        low_pressure: The others that fall under their floor of pressure.
    """

    cut_off: Flags
    low_pressure: Flags

    @property
    def nodes(self) -> Flags:
        """Those of either kind."""
        return self.cut_off | self.low_pressure


class Baseline:
    """The untouched network's record, and the floors that follow from it.

    Args:
        scenario: Gives the limits. Without ``[safety]`` they are its defaults.
        impact: That of the untouched network.
        blank: The ``blank_meters`` with which it was run.
        measured: Those meters after the run. Pass ``blank`` again if it did not converge: a
            response is then held to the limits themselves.

    Attributes:
        impact: As given.
        meters: Blank meters with each node's and tank's floor, with which to run a response.
    """

    def __init__(self, scenario: Scenario, impact: Impact, blank: Meters, measured: Meters) -> None:
        self.impact, self.meters = impact, blank.copy()
        self._safety = safety = scenario.safety or Safety()
        self._horizon_s = scenario.settings.horizon_s

        lowest_m, self._failing_s = measured.nodes["lowest_m"], measured.nodes["failing_s"].copy()
        limit_m = safety.min_pressure_m
        floors_m = np.where(lowest_m >= limit_m, limit_m - _ROUNDING_M, lowest_m - _NOISE_M)
        never_supplied = np.isinf(lowest_m) & (self._failing_s > 0)
        self.meters.nodes["floor_m"] = np.where(never_supplied, -np.inf, floors_m)
        self._most_failing_s = _with_noise(self._failing_s, measured.nodes["demand_s"])

        lowest, reserve = measured.tanks["lowest"], safety.tank_reserve
        floors = np.where(lowest > reserve, reserve - _ROUNDING_OF_RANGE, lowest - _NOISE_OF_RANGE)
        # A tank with no room for a floor is judged by how long it is all but empty.
        self.emptied: Flags = (floors <= 0) & (reserve > 0)
        """By tank, whether the untouched network empties it."""
        self.meters.tanks["floor"] = np.where(self.emptied, _NOISE_OF_RANGE, floors)
        empty_s = _with_noise(measured.tanks["low_s"], self._seconds(WHOLE_RESPONSE))
        self._most_low_s = np.where(self.emptied, empty_s, 0.0)

    def hardship(self, meters: Meters, span: int = WHOLE_RESPONSE) -> Hardship:
        """Find who is worse off in a run that ended with these ``meters``, over one ``span``."""
        nodes = meters.nodes[span]
        cut_off = nodes["failing_s"] > self._most_failing_s[span]
        return Hardship(cut_off, (nodes["low_s"] > 0) & ~cut_off)

    def node_severities(self, meters: Meters, span: int = WHOLE_RESPONSE) -> Floats:
        """Grade each node's ``hardship`` from 0 to 1: half by its depth, and half by its length."""
        nodes, (cut_off, low) = meters.nodes[span], self.hardship(meters, span)
        depths = cut_off.astype(float)
        shortfalls_m = nodes["floor_m"][low] - nodes["lowest_m"][low]
        depths[low] = np.minimum(shortfalls_m / max(self._safety.min_pressure_m, 1.0), 1.0)
        seconds = nodes["low_s"] + cut_off * (nodes["failing_s"] - self._failing_s[span])
        return (depths + seconds / self._seconds(span)) / 2

    def tank_severities(self, meters: Meters) -> Floats:
        """Grade each tank in ``meters`` likewise. One that keeps its floor has 0."""
        tanks = meters.tanks
        extra_s = tanks["low_s"] - self._most_low_s
        too_low = (extra_s > 0) & ~(self.emptied & (tanks["lowest"] > _EMPTY))
        if not too_low.any():
            return np.zeros(len(tanks))
        depths = (tanks["floor"] - tanks["lowest"]) / max(
            self._safety.tank_reserve, _NOISE_OF_RANGE
        )
        return np.where(too_low, (depths + extra_s / self._seconds(WHOLE_RESPONSE)) / 2, 0.0)

    def _seconds(self, span: int) -> int:
        return max(self._horizon_s - int(self.meters.starts_s[span]), 1)


def _with_noise(bad_s: Floats, all_s: Floats | int) -> Floats:
    """Return the longest bad time that is not markedly longer than ``bad_s`` out of ``all_s``."""
    return bad_s + _NOISE_OF_TIME * np.minimum(bad_s, all_s - bad_s)
