"""One pass of contaminant transport over a hydraulic run, counting what consumers draw."""

import bisect
import ctypes
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from cpsched.network import codes
from cpsched.network.inp import engine_id
from cpsched.network.toolkit import Floats, Project
from cpsched.scenario.model import Alternative, Scenario
from cpsched.simulation.hydraulics import Period
from cpsched.simulation.injection import injections

_BLOCK = 12  # quality steps read before they are counted together
_FLOWING_LPS = 0.01

Watcher = Callable[[list[int], Floats, Floats], None]
"""Sees a block of steps: their bounds in seconds, concentrations by step and node, and demands."""


class Exposure(NamedTuple):
    volume_litres: float
    mass_mg: float
    safe_at_horizon: bool


class Transport:
    def __init__(self, project: Project, scenario: Scenario) -> None:
        self._project, self._scenario = project, scenario
        self._block = np.zeros((_BLOCK, project.node_count))
        self._rows = [ctypes.c_void_p(row.ctypes.data) for row in self._block]
        self._step, self._read = project.function("stepQ"), project.function("getnodevalues")
        self._set_time = project.function("settimeparam")
        self._left = ctypes.byref(ctypes.c_long())
        self._source_nodes: list[int] = []
        self._stores = [
            project.node_index(engine_id(name))
            for name, kind in zip(scenario.network.node_ids, scenario.network.node_kinds, strict=True)
            if kind != codes.JUNCTION
        ]

    def run(
        self, alternative: Alternative, periods: Iterable[Period], watcher: Watcher | None = None
    ) -> Exposure:
        """Count from the scenario's chosen start; ``watcher`` sees the uncounted steps too."""
        changes = self._install(alternative)
        threshold, from_s = self._scenario.counting.threshold, self._scenario.counting.from_s
        bounds = self._step_bounds(changes)
        cuts = sorted({*changes, from_s})
        volume = mass = drinking_lps = 0.0
        self._project.call("initQ", 0)
        for period in periods:
            # Setting a shorter hydraulic step has capped the quality step.
            self._project.set_time(codes.HYDRAULIC_STEP, self._scenario.settings.hydraulic_step_s)
            for seconds in _blocks(period, bounds, cuts):
                for node, strength in changes.get(seconds[0], ()):
                    self._project.set_node(node, codes.SOURCE_STRENGTH, strength)
                demands = period.demands_lps if seconds[0] >= from_s else None
                durations, quality = self._advance(seconds, demands is not None or bool(watcher))
                if demands is not None:
                    # einsum, unlike BLAS, sums in one order whatever the number of threads.
                    drinking = np.einsum("ij,j->i", quality > threshold, demands)
                    drawing = np.einsum("ij,j->i", quality, demands)
                    volume += float((drinking * durations).sum())
                    mass += float((drawing * durations).sum())
                    drinking_lps = drinking[-1]
                if watcher:
                    watcher(seconds, quality, np.zeros(len(quality[0])) if demands is None else demands)
        return Exposure(volume, mass, not drinking_lps and not self._holds_contamination())

    def _install(self, alternative: Alternative) -> dict[int, list[tuple[int, float]]]:
        """Replace the last pass's sources; return the new strengths to set, by second."""
        project = self._project
        for node in self._source_nodes:
            project.set_node(node, codes.SOURCE_STRENGTH, 0.0)
        self._source_nodes = []
        changes: dict[int, list[tuple[int, float]]] = {}
        for injection in injections(alternative.sources, self._scenario.network):
            node = project.node_index(engine_id(injection.node))
            project.set_node(node, codes.SOURCE_TYPE, codes.SOURCE_TYPES[injection.type])
            self._source_nodes.append(node)
            for second, strength in injection.strengths.items():
                changes.setdefault(second, []).append((node, strength))
        return changes

    def _step_bounds(self, changes: Iterable[int]) -> list[int]:
        """Lay quality steps on one grid for all schedules. Clean water needs none."""
        settings = self._scenario.settings
        grid = range(0, settings.horizon_s, settings.quality_step_s)
        first_s = min(changes)
        return sorted({*(s for s in grid if s > first_s), *changes, self._scenario.counting.from_s})

    def _advance(self, seconds: list[int], read: bool) -> tuple[list[int], Floats]:
        durations = [end - start for start, end in zip(seconds, seconds[1:], strict=False)]
        step, left, current = self._step, self._left, 0
        for duration, row in zip(durations, self._rows, strict=False):
            if duration != current:
                self._set_time(codes.QUALITY_STEP, ctypes.c_long(current := duration))
            if code := step(left):
                self._project.check(code)
            if read:
                self._read(codes.QUALITY, row)
        return durations, self._block[: len(durations)]

    def _holds_contamination(self) -> bool:
        """Tell whether a tank or a flowing pipe is above the threshold. Shut-in water is safe."""
        project, threshold = self._project, self._scenario.counting.threshold
        flows_lps = abs(project.links(codes.FLOW)) * self._scenario.network.units.lps_per_flow
        moving = project.links(codes.LINK_QUALITY)[flows_lps > _FLOWING_LPS]
        stored = project.nodes(codes.QUALITY)[self._stores]
        return bool((moving > threshold).any() or (stored > threshold).any())


def _blocks(period: Period, bounds: list[int], cuts: list[int]) -> Iterable[list[int]]:
    """Split a period's steps into blocks that fit the buffer and span no cut."""
    start_s = period.start_s
    while start_s < period.end_s:
        cut = bisect.bisect_right(cuts, start_s)
        end_s = min([period.end_s, *cuts[cut : cut + 1]])
        inner = bounds[bisect.bisect_right(bounds, start_s) : bisect.bisect_left(bounds, end_s)]
        seconds = [start_s, *inner[:_BLOCK], end_s][: _BLOCK + 1]
        yield seconds
        start_s = seconds[-1]
