"""Simulates a screening model with approximate hydraulics, where those agree with EPANET's."""

import functools

import numpy as np

from cpsched.arrays import Floats
from cpsched.problem.plan import OPERATE, Response
from cpsched.problem.uncertainty import Realisation
from cpsched.simulation.approximate import state
from cpsched.simulation.approximate.support import is_supported
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.hydraulics.actuators import Actuations
from cpsched.simulation.hydraulics.model import Fittings, Model
from cpsched.simulation.hydraulics.run import NotConverged
from cpsched.simulation.simulator import Simulator
from cpsched.simulation.today import acts

_MOST_DISAGREEMENT = 0.1


class ScreeningEvaluator(Evaluator):
    """An ``Evaluator`` that does without EPANET's solver if its model allows."""

    def simulator(self, response: Response, realisation: Realisation | None = None) -> Simulator:
        """Return one that can carry out ``response``, and is set to ``realisation``."""
        if not self.is_approximate:
            return super().simulator(response, realisation)
        if realisation is None:
            return self._as_given
        self._realised.perturb(self._perturbation(realisation))
        return self._realised

    @functools.cached_property
    def is_approximate(self) -> bool:
        """Whether the approximate solver knows all that is in the model, and agrees with EPANET."""
        return is_supported(self._plain.model) and self.disagreement() <= _MOST_DISAGREEMENT

    def disagreement(self) -> float:
        """Return the mean share by which the solvers differ on the litres that a link carries.

        That is in the untouched network. Every link counts alike, so that a trunk main cannot hide
        a district, but for those whose flow is under the solver's own tolerance. It is infinite if
        either solver fails.
        """
        try:
            exact, approximate = map(_carried_litres, (super().simulator(()), self._as_given))
        except NotConverged:
            return np.inf
        least = state.TUNING.settled_lps * self.scenario.settings.horizon_s
        return float(np.mean(np.abs(approximate - exact) / np.maximum(exact, least)))

    @functools.cached_property
    def _as_given(self) -> Simulator:
        return Simulator(self._fitted, approximate=True)

    @functools.cached_property
    def _realised(self) -> Simulator:
        return Simulator(self._fitted, approximate=True)

    @functools.cached_property
    def _fitted(self) -> Model:
        """The one model for all responses. Only a link that may be held open needs fittings."""
        noted = Actuations.of(acts(self.scenario, ()))
        for device in self.scenario.devices:
            device.carry_out(OPERATE, noted)
        links = tuple(sorted(noted.held_open & self.scenario.network.links.keys()))
        if not links:
            return self._plain.model
        return Model(self.scenario, self._inp, Fittings(gates=links, overrides=links))

    def close(self) -> None:
        """Free the open projects."""
        super().close()
        if "_fitted" in vars(self):
            self._fitted.close()


def _carried_litres(simulator: Simulator) -> Floats:
    """Return what each link carries over an untouched run, in either direction."""
    litres = np.zeros(len(simulator.model.graph.links))
    for periods in simulator.hydraulics.batches((), damped=False):
        litres += (np.diff(periods.bounds_s)[:, None] * np.abs(periods.flows)).sum(axis=0)
    return litres[simulator.model.links]
