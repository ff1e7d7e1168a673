"""Hydraulics and transport together, on one open model."""

import copy
from collections.abc import Sequence
from typing import NamedTuple

from cpsched.problem.contaminant import Exposure
from cpsched.problem.objective import Objective
from cpsched.problem.plan import Response
from cpsched.simulation.approximate.run import ApproximateHydraulics
from cpsched.simulation.hydraulics.actuators import Actuations
from cpsched.simulation.hydraulics.meters import UNMETERED, Meters
from cpsched.simulation.hydraulics.model import Model
from cpsched.simulation.hydraulics.run import Hydraulics, NotConverged
from cpsched.simulation.hydraulics.state import Periods
from cpsched.simulation.impact import Impact, Trace
from cpsched.simulation.injection import until_shut
from cpsched.simulation.people import aggregated
from cpsched.simulation.perturbation import Perturbation
from cpsched.simulation.today import acts
from cpsched.simulation.tracing import UNWATCHED, Tracer
from cpsched.simulation.transport import state
from cpsched.simulation.transport.exact import Fate, Transport, consumption, whole_dose_mg
from cpsched.simulation.transport.slugs import PoolFull
from cpsched.simulation.transport.state import Watch
from cpsched.simulation.transport.stepped import replay, replaying
from cpsched.simulation.transport.sweep import carry


class Tracing(NamedTuple):
    """Asks for a ``Trace``.

    Attributes:
        frames_s: The seconds, from the model's start, at which to picture the plume.
        after_s: The second from which the litres at nodes and in links count. None is when counting
            starts.
    """

    frames_s: Sequence[int]
    after_s: int | None


class Simulated(NamedTuple):
    """What one run found.

    Attributes:
        impact: Over all alternatives.
        fates: What became of each alternative's contaminant.
        trace: If one was asked for. Nobody in it is cut off or under pressure, and the impact has
            no breaches: those come from the ``Evaluator``, which has the baseline.
        meters: What was measured for the rules.
    """

    impact: Impact
    fates: list[Fate]
    trace: Trace | None
    meters: Meters


class Simulator:
    """Runs responses on ``model``: the ``hydraulics`` once, and each alternative's transport.

    An ``approximate`` one is for screening. It does without EPANET's solver, and mixes coarsely.
    """

    def __init__(self, model: Model, approximate: bool = False) -> None:
        self.model = model
        self.hydraulics = ApproximateHydraulics(model) if approximate else Hydraulics(model)
        self._transport = Transport(model, state.COARSE if approximate else None)
        self._perturbation: Perturbation | None = None

    def perturb(self, perturbation: Perturbation) -> None:
        """Change the model to ``perturbation``. It can then take any other, but not go back."""
        if perturbation is not self._perturbation:
            self.hydraulics.perturb(perturbation)
            self._perturbation = perturbation

    def run(
        self, response: Response, tracing: Tracing | None = None, meters: Meters = UNMETERED
    ) -> Simulated:
        """Simulate ``response``, measure it on ``meters``, and with ``tracing`` follow the plume.

        Raises:
            NotConverged: If EPANET fails even when the whole run is damped.
        """
        scenario, damped = self.model.scenario, False
        alternatives = (self._perturbation or scenario).alternatives
        self._transport.use_sources(until_shut(alternatives, scenario, response))
        while True:
            try:
                return self._attempt(response, damped, tracing, meters)
            except PoolFull:
                self._transport.grow()
            except NotConverged:
                if damped:
                    raise
                damped = True

    def _attempt(
        self, response: Response, damped: bool, tracing: Tracing | None, meters: Meters
    ) -> Simulated:
        model, transport = self.model, self._transport
        tracer = after_s = None
        if tracing:
            actuations = Actuations.of(acts(model.scenario, response))
            tracer = Tracer(model, tracing.frames_s, actuations.outlet_nodes)
            after_s = tracing.after_s
        plumes, saved = transport.start(after_s), []
        unwatched = [UNWATCHED] * len(plumes)
        watches = tracer.watches if tracer else unwatched
        for periods in self.hydraulics.batches(response, damped, meters):
            # EPANET hides what is inside pipes and tanks, so exact transport runs beside it too.
            for plume, watch in zip(plumes, unwatched if model.saves else watches, strict=True):
                carry(model.graph, periods, *plume, transport.workspace, watch)
            if model.saves:
                saved.append(copy.deepcopy(periods))
            if tracer:
                tracer.note_periods(periods)
        fates = [transport.fate(*plume, self.hydraulics.in_service) for plume in plumes]
        if model.saves:
            fates = self._stepped(fates, saved, watches, after_s)
        impact = self._impact(fates)
        trace = tracer.trace(impact, fates, self.hydraulics.outlet_litres) if tracer else None
        return Simulated(trace.impact if trace else impact, fates, trace, self.hydraulics.meters)

    def _stepped(
        self, exact: list[Fate], saved: list[Periods], watches: list[Watch], after_s: int | None
    ) -> list[Fate]:
        """Replace what is drunk by what EPANET's own solver finds."""
        plumes = self._transport.start(after_s)
        with replaying(self.model):
            for plume, watch in zip(plumes, watches, strict=True):
                replay(self.model, saved, *plume, self._transport.workspace, watch)
        return [
            fate._replace(**consumption(plume))
            for fate, (plume, _) in zip(exact, plumes, strict=True)
        ]

    def _objective(self, fate: Fate) -> float:
        """A dose is still in mg: the ``Evaluator`` knows its scale."""
        scenario = self.model.scenario
        return {
            Objective.DOSE: fate.dose_mg - fate.dose_before_alarm_mg,
            Objective.VOLUME: fate.volume_litres,
            Objective.MASS: fate.mass_mg * scenario.contaminant.per_litre,
        }[scenario.counting.objective]

    def _impact(self, fates: list[Fate]) -> Impact:
        scenario = self.model.scenario
        before_mg = aggregated(scenario, [fate.dose_before_alarm_mg for fate in fates])
        safe = all(fate.safe_at_horizon for fate in fates)
        last_s = max(fate.drinking_until_s for fate in fates)
        return Impact(
            aggregated(scenario, [fate.volume_litres for fate in fates]),
            aggregated(scenario, [fate.mass_mg for fate in fates]) * scenario.contaminant.per_litre,
            self.hydraulics.unmet_litres,
            safe_at_horizon=safe,
            emptied_tanks=self.hydraulics.emptied_tanks,
            sealed_off_litres=self.hydraulics.sealed_litres,
            idle_sources=tuple(dict.fromkeys(n for e in fates for n in e.idle_sources)),
            damped=self.hydraulics.damped,
            flushed_litres=float(self.hydraulics.outlet_litres.sum()),
            clear_s=max(last_s, float(scenario.alarm_s)) if safe else None,
            by_alternative=tuple(map(self._objective, fates)) if len(fates) > 1 else (),
            exposure=Exposure(whole_dose_mg(scenario, fates, "dose_mg"), before_mg),
            no_notice_exposure=Exposure(whole_dose_mg(scenario, fates, "no_notice_mg"), before_mg),
        )
