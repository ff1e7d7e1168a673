"""The impact of a response, from EPANET projects that stay open."""

import functools
import weakref
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Self

from cpsched.problem.objective import Objective
from cpsched.problem.plan import Response, Times, response_of
from cpsched.problem.scenario import Scenario
from cpsched.problem.uncertainty import Realisation
from cpsched.simulation.baseline import WHOLE_RESPONSE, Baseline, blank_meters
from cpsched.simulation.hydraulics.actuators import Actuations, fittings_for
from cpsched.simulation.hydraulics.model import UNFITTED, Fittings, Model, engine_model
from cpsched.simulation.hydraulics.run import NotConverged
from cpsched.simulation.impact import NOT_CONVERGED, Impact, Passage, Trace, litres_per_mg
from cpsched.simulation.perturbation import Perturbation, perturbation_of
from cpsched.simulation.rules import Audit, Stakes
from cpsched.simulation.simulator import Simulated, Simulator, Tracing
from cpsched.simulation.today import acts

# What is kept between runs is bounded by memory, which grows with the nodes: an open project takes
# about 3 kB a node, and a realisation with its baseline about 0.3 kB.
_PROJECT_NODES, _FEWEST_PROJECTS, _MOST_PROJECTS = 20_000, 3, 16
_REALISATION_NODES, _FEWEST_REALISATIONS = 500_000, 56


class Evaluator:
    """Simulates responses to ``scenario``. A run never depends on the runs before it.

    The model as given has projects of its own. Realisations share others, which are changed in
    place: EPANET's units would round a value that was changed and then put back.

    Args:
        scenario: The model, the sources and the devices.
        draw: Returns what a realisation changes. By default it is ``perturbation_of``.
        fewest_projects: That stay open besides the plain one, however large the model.

    Attributes:
        as_given: The evaluator that gives the scale of a dose, if this one has other settings than
            the scenario's own, or a screening model.
    """

    def __init__(
        self,
        scenario: Scenario,
        draw: Callable[[Realisation], Perturbation] | None = None,
        fewest_projects: int = _FEWEST_PROJECTS,
    ) -> None:
        self.scenario = scenario
        self.as_given: Evaluator | None = None
        self._inp = engine_model(scenario)
        self._plain = Simulator(Model(scenario, self._inp))
        self._others: dict[tuple[Fittings, bool], Simulator] = {}
        nodes = len(scenario.network.node_ids)
        self._most_others = min(max(_PROJECT_NODES // nodes, fewest_projects), _MOST_PROJECTS)
        kept = max(_REALISATION_NODES // nodes, _FEWEST_REALISATIONS)
        draw = draw or functools.partial(perturbation_of, scenario)
        self._perturbation = functools.lru_cache(kept)(draw)
        # Weakly, or the cycle would keep the simulator until a full garbage collection.
        run_baseline = functools.partial(Evaluator._run_baseline, weakref.proxy(self))
        self._baseline = functools.lru_cache(kept)(run_baseline)
        self._traced_baselines: dict[Realisation | None, Baseline] = {}

    def close(self) -> None:
        """Free the open projects."""
        for simulator in (self._plain, *self._others.values()):
            simulator.model.close()
        self._others.clear()
        self._baseline.cache_clear()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def impact(self, times: Times | None) -> Impact:
        """Simulate the devices operated at ``times``, or with None only what is already done."""
        return self.impact_of(
            self.scenario.progress.done if times is None else response_of(dict(enumerate(times)))
        )

    def impact_of(
        self, response: Response, realisation: Realisation | None = None, rules: bool = True
    ) -> Impact:
        """Simulate exactly these visits, whatever the scenario says is done.

        Args:
            response: The visits, at the minutes at which they really take effect.
            realisation: How the network and the sources differ from those given, if they do.
            rules: Whether to look for breaches of the scenario's ``[restore]`` and ``[safety]``.
                That takes one more run for each realisation, of the untouched network.
        """
        try:
            if not (rules and self.scenario.has_rules):
                return self._scaled(self.simulator(response, realisation).run(response).impact)
            if not response:
                return self._scaled(self._baseline(realisation, self.scenario.alarm_s).impact)
            return self._scaled(self._judged(response, realisation, None).impact)
        except NotConverged:
            return NOT_CONVERGED

    def trace(
        self,
        response: Response,
        frames_s: Sequence[int] = (),
        after_s: int | None = None,
        realisation: Realisation | None = None,
    ) -> Trace | None:
        """Simulate as ``impact_of`` does, and follow the plume. Return None if EPANET fails.

        Args:
            response: The visits.
            frames_s: The seconds, from the model's start, at which to picture the plume and tanks.
            after_s: The second from which the litres at nodes and in links count. By default it is
                the one at which counting starts.
            realisation: How the network and the sources differ from those given, if they do.
        """
        tracing = Tracing(frames_s, after_s)
        try:
            if not response:
                trace = self._untouched_trace(realisation, tracing)
            else:
                trace = self._judged(response, realisation, tracing).trace
        except NotConverged:
            return None
        return trace and trace._replace(impact=self._scaled(trace.impact))

    def simulator(self, response: Response, realisation: Realisation | None = None) -> Simulator:
        """Return one whose model can carry out ``response``, and is set to ``realisation``."""
        actuations = Actuations.of(acts(self.scenario, response))
        fittings = fittings_for(actuations, self._plain.model)
        if fittings == UNFITTED and realisation is None:
            return self._plain
        key = fittings, realisation is not None
        simulator = self._others.pop(key, None)
        if simulator is None:
            simulator = Simulator(Model(self.scenario, self._inp, fittings))
        self._others[key] = simulator  # the one used longest ago comes first
        if len(self._others) > self._most_others:
            self._others.pop(next(iter(self._others))).model.close()
        if realisation is not None:
            simulator.perturb(self._perturbation(realisation))
        return simulator

    def _scaled(self, impact: Impact) -> Impact:
        """Put a dose on the scale of the harm, if it is the objective."""
        if self.scenario.counting.objective is not Objective.DOSE or not impact.converged:
            return impact
        scale = (self.as_given or self)._litres_per_mg
        return replace(
            impact,
            dose_litres=scale * impact.exposure.dose_after_alarm_mg,
            by_alternative=tuple(scale * dose_mg for dose_mg in impact.by_alternative),
        )

    @functools.cached_property
    def _litres_per_mg(self) -> float:
        return litres_per_mg(self._baseline(None, self.scenario.alarm_s).impact)

    @functools.cached_property
    def _stakes(self) -> Stakes:
        return Stakes(self.scenario)

    def _untouched_trace(self, realisation: Realisation | None, tracing: Tracing) -> Trace | None:
        """The same run then serves as the baseline of the responses that follow."""
        blank = blank_meters(self.scenario, self.scenario.alarm_s)
        untouched = self.simulator((), realisation).run((), tracing, blank)
        baseline = Baseline(self.scenario, untouched.impact, blank, untouched.meters)
        # That of the model as given stays, and that of the latest realisation.
        kept = {key: each for key, each in self._traced_baselines.items() if key is None}
        self._traced_baselines = kept | {realisation: baseline}
        return untouched.trace

    def _run_baseline(self, realisation: Realisation | None, from_s: int) -> Baseline:
        if from_s == self.scenario.alarm_s and realisation in self._traced_baselines:
            return self._traced_baselines[realisation]
        blank = blank_meters(self.scenario, from_s)
        try:
            untouched = self.simulator((), realisation).run((), None, blank)
        except NotConverged:
            return Baseline(self.scenario, NOT_CONVERGED, blank, blank)
        return Baseline(self.scenario, untouched.impact, blank, untouched.meters)

    def _judged(
        self, response: Response, realisation: Realisation | None, tracing: Tracing | None
    ) -> Simulated:
        """Simulate a response, and add what follows from comparing it with the baseline."""
        first_s = self.scenario.departure_s + 60 * min(visit.minute for visit in response)
        from_s = max(min(self.scenario.alarm_s, first_s), 0)
        baseline = self._baseline(realisation, from_s)
        found = self.simulator(response, realisation).run(response, tracing, baseline.meters)
        impact, trace = found.impact, found.trace
        if self.scenario.has_rules:
            realised = self._perturbation(realisation).alternatives if realisation else None
            audit = Audit(self._stakes, response, found.meters, baseline, realised)
            impact = replace(impact, breaches=audit.breaches())
        if trace is not None:
            hardship, nodes = baseline.hardship(found.meters), found.meters.nodes[WHOLE_RESPONSE]
            low = [nodes[field].copy() for field in ("low_litres", "first_low_s", "last_low_s")]
            trace = trace._replace(
                impact=impact,
                cut_off=hardship.cut_off,
                low_pressure=hardship.low_pressure,
                under_pressure=Passage(*low),
            )
        return found._replace(impact=impact, trace=trace)
