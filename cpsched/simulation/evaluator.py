"""The impact of activation times, from one EPANET project that stays open."""

import contextlib
import functools
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

import numpy as np

from cpsched.arrays import Floats, Ints
from cpsched.errors import InputError
from cpsched.network import codes
from cpsched.network.inp import DRAWING, engine_id
from cpsched.network.streets import distances_to_nodes_m
from cpsched.network.toolkit import EpanetError, Project
from cpsched.scenario.model import Scenario
from cpsched.schedule import Operated, Times, times_of
from cpsched.simulation.hydraulics import Hydraulics, NotConverged, Period, fit_devices
from cpsched.simulation.impact import NOT_CONVERGED, Breakdown, Impact
from cpsched.simulation.prepare import prepared_model
from cpsched.simulation.pump_power import correct_pump_power
from cpsched.simulation.residue import Residue
from cpsched.simulation.transport import Exposure, Transport, Watcher


class Evaluator:
    """A run depends on its activation times alone, never on the runs before it."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._resources = contextlib.ExitStack()
        inp = prepared_model(scenario)
        # Hydraulics are saved before transport if several passes need them, or if there are rules:
        # a rule shuts its link as the step's length is found, before that step's water has moved.
        self._saves = len(scenario.alternatives) > 1 or bool(inp["RULES"])
        device_links = fit_devices(inp, scenario)
        inp.add("OPTIONS", "BACKFLOW ALLOWED NO")
        inp.add("REPORT", "MESSAGES NO")
        if scenario.network.units.metric:
            correct_pump_power(inp)
        if self._saves and sys.platform != "win32":
            # Only on Windows does EPANET keep its scratch file out of the working directory.
            folder = self._resources.enter_context(tempfile.TemporaryDirectory(prefix="cpsched-"))
            inp.add("OPTIONS", "HYDRAULICS SAVE", f'"{Path(folder, "flows")}"')
        try:
            self.project = self._resources.enter_context(Project(inp.without(*DRAWING).text()))
            self.project.call("openH")
            self.project.open_quality()
        except EpanetError as error:
            self.close()
            causes = " ".join(line for line in error.report if "Error" in line) or error
            raise InputError(f"{scenario.path}: EPANET refuses the scenario: {causes}") from error
        self.project.silence()
        self._hydraulics = Hydraulics(self.project, scenario, device_links)
        residue = Residue(self.project, scenario.network.units)
        self._transports = [
            Transport(self.project, scenario, a, residue) for a in scenario.alternatives
        ]

    def close(self) -> None:
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def node_columns(self) -> list[int]:
        """Return where each of the network's nodes is in a watcher's arrays."""
        return [self.project.node_index(engine_id(n)) for n in self.scenario.network.node_ids]

    def impact(self, times: Times | None) -> Impact:
        """Simulate a response, or none."""
        try:
            return self._impact(self.exposures(times))
        except NotConverged:
            return NOT_CONVERGED

    def impact_of(self, response: Operated) -> Impact:
        """Simulate exactly these devices, whatever the scenario says is done."""
        return self.impact(times_of(response, len(self.scenario.devices)))

    def outcome(self, times: Times | None) -> tuple[Impact, Breakdown]:
        """Simulate a response, or none, and say in which zones its harm falls."""
        try:
            exposures = self.exposures(times)
        except NotConverged:
            nothing = [0.0] * len(self.scenario.devices)
            return NOT_CONVERGED, Breakdown(nothing, nothing)
        litres = self._by_zone([(e.volume_litres, e.by_node[0]) for e in exposures])
        mg = self._by_zone([(e.mass_mg, e.by_node[1]) for e in exposures])
        return self._impact(exposures), Breakdown(litres, mg)

    @functools.cached_property
    def _zones(self) -> Ints:
        """The nearest device to each node. What a hydrant's added node draws is not counted."""
        network, zones = self.scenario.network, np.zeros(self.project.node_count, np.int64)
        if places := [device.place(network) for device in self.scenario.devices]:
            zones[self.node_columns()] = distances_to_nodes_m(network, places).argmin(axis=0)
        return zones

    def _by_zone(self, harms: list[tuple[float, Floats]]) -> list[float]:
        """``harms`` has each alternative's total, and its values by node."""
        if self.scenario.counting.aggregate == "worst":
            _, by_node = max(harms, key=lambda harm: harm[0])
        else:
            by_node = self._mean([values for _, values in harms])
        sums = np.bincount(self._zones, by_node, len(self.scenario.devices))
        return [float(f"{value:.6g}") for value in sums.tolist()]  # to keep the cache small

    def _impact(self, exposures: list[Exposure]) -> Impact:
        return Impact(
            self._aggregate([exposure.volume_litres for exposure in exposures]),
            self._aggregate([exposure.mass_mg for exposure in exposures]),
            self._hydraulics.unmet_litres,
            safe_at_horizon=all(exposure.safe_at_horizon for exposure in exposures),
            emptied_tanks=self._hydraulics.emptied_tanks,
        )

    def exposures(
        self, times: Times | None, watchers: list[Watcher] | None = None
    ) -> list[Exposure]:
        """Simulate each alternative, all on one hydraulic run."""
        seen: list[Watcher | None] = [*watchers] if watchers else [None] * len(self._transports)
        if not self._saves:
            self._hydraulics.start(save=False)
            periods = self._hydraulics.periods(times, with_quality=True)
            exposure = self._transports[0].run(periods, seen[0])
            for _ in periods:  # the water may be safe early, but demand can go unmet to the end
                pass
            return [exposure]
        saved = self._save_hydraulics(times)
        return [
            transport.run(self._replay(saved), watcher)
            for transport, watcher in zip(self._transports, seen, strict=True)
        ]

    def _save_hydraulics(self, times: Times | None) -> list[Period]:
        project = self.project
        project.close_quality()
        for step in ("closeH", "openH"):
            project.call(step)
        self._hydraulics.start(save=True)
        periods = list(self._hydraulics.periods(times, with_quality=False))
        project.seconds("nextH")  # EPANET trusts only a file that reaches the horizon
        project.call("closeH")
        project.open_quality()
        project.set_time(
            codes.HYDRAULIC_STEP, self.scenario.network.pattern_step_s
        )  # it caps the quality step
        return periods

    def _replay(self, periods: list[Period]) -> Iterator[Period]:
        for period in periods:
            self.project.seconds("runQ")
            yield period

    def _aggregate(self, values: list[float]) -> float:
        return max(values) if self.scenario.counting.aggregate == "worst" else self._mean(values)

    def _mean(self, values: list[Any]) -> Any:
        weights = [alternative.weight for alternative in self.scenario.alternatives]
        return sum(w * value for w, value in zip(weights, values, strict=True)) / sum(weights)
