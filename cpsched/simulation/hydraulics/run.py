"""One hydraulic run, with the crews' actions at their exact second."""

import ctypes
from collections.abc import Iterator, Mapping

import numpy as np

from cpsched.network import codes
from cpsched.schedule import Operated
from cpsched.simulation.hydraulics.graph import litres_per_volume
from cpsched.simulation.hydraulics.model import Model
from cpsched.simulation.hydraulics.periods import RUN, TANK_STATE, Gauges, Periods, solve_until

Remedy = Mapping[int, float]
"""Options of EPANET's solver that replace the model's own."""

REMEDIES: tuple[Remedy, ...] = (
    {},
    {codes.DAMP_LIMIT: 0.1},
    {codes.DAMP_LIMIT: 0.01, codes.CHECK_FREQUENCY: 10, codes.MAX_CHECK: 100},
)
_BATCH_NUMBERS = 2**18  # periods are handed on in batches that fit a processor's cache


class NotConverged(Exception):
    """EPANET found no hydraulic solution at ``second``."""

    def __init__(self, second: int) -> None:
        super().__init__(second)
        self.second = second


class Hydraulics:
    """The attributes describe the last run."""

    def __init__(self, model: Model) -> None:
        self._model = model
        nodes, _, links, tanks = map(len, model.graph)
        rows = max(_BATCH_NUMBERS // (links + 2 * nodes), 1)
        widths = links, nodes, nodes, tanks
        self._periods = Periods(np.zeros(rows + 1, int), *(np.zeros((rows, n)) for n in widths))
        self.gauges = Gauges(
            *(np.zeros(count, bool) for count in (links, nodes, nodes)),
            np.zeros(tanks, TANK_STATE),
            np.zeros(nodes, int),
            np.zeros(1),
            np.zeros(1, int),
        )
        self._fresh = self._fresh_run()
        self._run = self._fresh.copy()
        options = {code for remedy in REMEDIES for code in remedy}
        self._own_options = {code: model.project.number("getoption", code) for code in options}

    @property
    def unmet_litres(self) -> float:
        return float(self._run["unmet_litres"][0])

    @property
    def sealed_litres(self) -> float:
        return float(self._run["sealed_litres"][0])

    @property
    def emptied_tanks(self) -> tuple[str, ...]:
        nodes = self._model.graph.tanks["node"][self.gauges.tanks["emptied"]]
        return tuple(map(self._model.node_id, nodes))

    def batches(self, response: Operated, remedy: Remedy) -> Iterator[Periods]:
        """Solve from the start to the horizon. Each batch overwrites the one before."""
        model = self._model
        self._start(remedy)
        for second, device, active in model.scenario.actions(response):
            yield from self._solve_until(second)
            model.devices.operate(device, active)
        yield from self._solve_until(model.scenario.settings.horizon_s)
        yield self._periods.first(self._run["periods"][0])

    def _solve_until(self, stop_s: int) -> Iterator[Periods]:
        run, now_s = self._run, self._run["now_s"]
        while now_s[0] < stop_s:
            if run["periods"][0] == len(self._periods.flows):
                yield self._periods
                run["periods"] = 0
            if solve_until(stop_s, run, self._model.graph, self.gauges, self._periods):
                raise NotConverged(int(now_s[0]))

    def _start(self, remedy: Remedy) -> None:
        model = self._model
        model.devices.reset()
        for code, own in self._own_options.items():
            model.project.call("setoption", code, ctypes.c_double(remedy.get(code, own)))
        model.project.call(
            "initH", codes.RESET_FLOWS_AND_SAVE if model.saves else codes.RESET_FLOWS
        )
        self._run[:] = self._fresh
        self.gauges.tanks.fill(0)

    def _fresh_run(self) -> np.ndarray:
        scenario, run = self._model.scenario, np.zeros(1, RUN)
        network = scenario.network
        run["project"] = self._model.project.address
        run["lps_per_flow"] = network.units.lps_per_flow
        run["litres_per_volume"] = litres_per_volume(network.units)
        run["step_s"] = scenario.settings.hydraulic_step_s
        run["pattern_step_s"] = network.pattern_step_s
        run["pattern_start_s"] = network.pattern_start_s
        run["count_from_s"] = scenario.counting.from_s
        return run
