"""One pass of contaminant transport over a hydraulic run, counting what consumers draw."""

import bisect
import itertools
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from cpsched.arrays import Floats
from cpsched.network import codes
from cpsched.network.inp import engine_id
from cpsched.network.toolkit import Project
from cpsched.scenario.model import Alternative, Scenario
from cpsched.simulation.hydraulics import UNCOUNTED, Period
from cpsched.simulation.injection import injections
from cpsched.simulation.residue import Residue
from cpsched.simulation.stepping import advance

_NEGLIGIBLE = 1e-4  # the share of volume and of mass that stopping early may leave uncounted
_CHECK_EVERY_S = 4 * 3600

Watcher = Callable[[int, float, Floats], None]
"""Sees each quality step: its end in seconds, the litres so far, and the concentrations."""


class Exposure(NamedTuple):
    volume_litres: float
    mass_mg: float
    safe_at_horizon: bool
    by_node: Floats
    """A row of smoothed litres, as in a ``Breakdown``, and a row of milligrams."""


class Transport:
    """The transport of one alternative's contaminant."""

    def __init__(
        self, project: Project, scenario: Scenario, alternative: Alternative, residue: Residue
    ) -> None:
        self._project, self._scenario, self._residue = project, scenario, residue
        self._types: dict[int, int] = {}
        self._changes: dict[int, list[tuple[int, float]]] = {}
        for injection in injections(alternative.sources, scenario.network):
            node = project.node_index(engine_id(injection.node))
            self._types[node] = codes.SOURCE_TYPES[injection.type]
            for second, strength in injection.strengths.items():
                self._changes.setdefault(second, []).append((node, strength))
        settings = scenario.settings
        self._cuts_s = sorted({*self._changes, scenario.counting.from_s, settings.horizon_s})
        # One grid for all schedules, from the first injection on: clean water needs no steps.
        grid_s = np.arange(0, settings.horizon_s, settings.quality_step_s, dtype=np.int64)
        self._grid_s = grid_s[grid_s > min(self._changes)]

    def run(self, periods: Iterable[Period], watcher: Watcher | None = None) -> Exposure:
        for node, kind in self._types.items():
            self._project.set_node(node, codes.SOURCE_TYPE, kind)
        self._project.call("initQ", 0)
        try:
            return self._count(periods, watcher)
        finally:
            for node in self._types:
                self._project.set_node(node, codes.SOURCE_STRENGTH, 0.0)

    def _count(self, periods: Iterable[Period], watcher: Watcher | None) -> Exposure:
        project, counting = self._project, self._scenario.counting
        bounds_s = np.append(self._grid_s, self._scenario.settings.horizon_s)
        cuts_s = sorted({*self._cuts_s, *bounds_s.tolist()}) if watcher else self._cuts_s
        quality, nobody = np.zeros(project.node_count), np.zeros(project.node_count)
        volume, mass, drinking, by_node = 0.0, 0.0, False, np.zeros((2, project.node_count))
        threshold, next_check_s = counting.threshold, max(self._changes)
        for period in periods:
            for start_s, end_s in _split(period, cuts_s):
                for node, strength in self._changes.get(start_s, ()):
                    project.set_node(node, codes.SOURCE_STRENGTH, strength)
                demands = (
                    period.demands_lps
                    if start_s >= counting.from_s
                    else nobody
                    if watcher
                    else UNCOUNTED
                )
                code, litres, mg, drinking = advance(
                    project.address, start_s, end_s, bounds_s, demands, threshold, quality, by_node
                )
                project.check(code)
                volume, mass = volume + litres, mass + mg
                if watcher:
                    watcher(end_s, volume, quality)
            if not drinking and period.end_s >= next_check_s:
                # Each litre above the threshold takes that much of the mass that is left.
                harmless_mg = _NEGLIGIBLE * min(mass, threshold * volume)
                if self._residue.mass_mg(period.shut_links) <= harmless_mg:
                    return Exposure(volume, mass, True, by_node)
                next_check_s = period.end_s + _CHECK_EVERY_S
        return Exposure(volume, mass, not (drinking or self._residue.is_above(threshold)), by_node)


def _split(period: Period, cuts_s: list[int]) -> Iterable[tuple[int, int]]:
    first, last = (
        bisect.bisect_right(cuts_s, period.start_s),
        bisect.bisect_left(cuts_s, period.end_s),
    )
    return itertools.pairwise([period.start_s, *cuts_s[first:last], period.end_s])
