"""Runs an export in EPANET alone, to find the quality step at which it gives cpsched's figures."""

import ctypes

import numpy as np

from cpsched.arrays import Floats, Ints
from cpsched.clock import format_duration
from cpsched.epanet import codes
from cpsched.epanet.inp import DRAWING, Inp, engine_id
from cpsched.epanet.toolkit import EpanetError, Project
from cpsched.problem.scenario import Scenario
from cpsched.simulation.impact import Impact
from cpsched.simulation.prepare import correct_pump_power

_TOLERANCE = 0.02  # the share by which EPANET's litres and milligrams may differ from cpsched's
_STEPS_S = (60, 30, 20, 10, 5, 2, 1)  # each divides a minute, and so the time of any visit
_MOST_LINK_STEPS = 10_000_000  # in a trial: about a second
_LINKS_A_READING = 200  # reading a step's results takes as long as moving the water in so many


def fit_quality_step(inp: Inp, scenario: Scenario, impact: Impact) -> float:
    """Shorten the quality step of ``inp``, the export of ``scenario``, until it gives ``impact``.

    Return the share by which it differs for other reasons, or 0 if that is within the tolerance.
    """
    step_s, share = _fit(inp, scenario, impact)
    inp.drop("TIMES", "QUALITY")
    inp.add("TIMES", "QUALITY TIMESTEP", format_duration(step_s))
    return share


def _fit(inp: Inp, scenario: Scenario, impact: Impact) -> tuple[int, float]:
    """A step smears the plume, and the error falls about in proportion to it.

    Each trial aims at half the tolerance. A step that would take too long to try is taken on trust.
    """
    settings, inp = scenario.settings, inp.without(*DRAWING)
    inp.add("REPORT", "MESSAGES NO")
    if scenario.network.units.metric:
        correct_pump_power(inp)
    links = len(scenario.network.link_ids) + _LINKS_A_READING
    affordable = [s for s in _STEPS_S if links * settings.horizon_s / s <= _MOST_LINK_STEPS]
    step_s, before = min([settings.quality_step_s, *affordable[:1]]), np.inf
    shortest_s = min([step_s, *affordable])
    try:
        with Project(inp.text(), saves_flows=True) as project:
            replay = _Replay(project, scenario)
            while (error := _difference(*replay.drunk(step_s), impact)) > _TOLERANCE:
                wanted_s = next((s for s in _STEPS_S if s <= step_s * _TOLERANCE / 2 / error), 1)
                if step_s == shortest_s:
                    is_stalled = step_s == 1 or error > before / 2
                    return (step_s, error) if is_stalled else (wanted_s, 0.0)
                step_s, before = max(wanted_s, shortest_s), error
    except EpanetError:
        return step_s, 1.0
    return step_s, 0.0


def _difference(litres: float, mg: float, impact: Impact) -> float:
    pairs = (litres, impact.volume_litres), (mg, impact.mass_mg)
    return max(abs(found - own) / max(own, 1.0) for found, own in pairs)


class _Replay:
    """Solves the hydraulics of ``project`` once, for any number of runs of its transport."""

    def __init__(self, project: Project, scenario: Scenario) -> None:
        self._project, self._scenario, network = project, scenario, scenario.network
        consumers = [network.node_ids[node] for node in np.flatnonzero(network.has_demand)]
        self._nodes = np.array([project.node_index(engine_id(name)) for name in consumers], int)
        seconds, lps, step_s = [], [], 1
        project.call("openH")
        project.call("initH", codes.RESET_FLOWS_AND_SAVE)
        while step_s:
            seconds.append(project.seconds("runH"))
            lps.append(project.nodes(codes.DEMAND_FLOW)[self._nodes].clip(0))
            step_s = project.seconds("nextH")
        project.call("closeH")
        self._starts_s: Ints = np.array(seconds)
        self._lps: Floats = np.array(lps) * network.units.lps_per_flow

    def drunk(self, step_s: int) -> tuple[float, float]:
        """Return the litres over the threshold, and the milligrams, that customers draw."""
        project, counting = self._project, self._scenario.counting
        bounds_s = np.arange(0, self._scenario.settings.horizon_s + step_s, step_s)
        spans_s = np.diff(bounds_s.clip(counting.from_s, self._scenario.settings.horizon_s))
        periods = np.searchsorted(self._starts_s, bounds_s[1:]) - 1
        run, step, clock = project.function("runQ"), project.function("stepQ"), ctypes.c_long()
        litres = mg = 0.0
        project.set_time(codes.QUALITY_STEP, step_s)
        project.open_quality()
        project.call("initQ", 0)
        for span_s, period in zip(spans_s.tolist(), periods.tolist(), strict=True):
            project.check(max(run(ctypes.byref(clock)), step(ctypes.byref(clock))))
            if span_s:
                mg_l, lps = project.nodes(codes.QUALITY)[self._nodes], self._lps[period]
                litres += span_s * (lps @ (mg_l > counting.threshold))
                mg += span_s * (lps @ mg_l)
        project.close_quality()
        return float(litres), float(mg) * self._scenario.contaminant.per_litre
