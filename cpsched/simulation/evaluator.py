"""The impact of a response, from an EPANET project that stays open."""

import functools
from collections.abc import Sequence
from typing import Self

from cpsched.epanet.inp import Inp
from cpsched.problem.plan import Response, Times, response_of
from cpsched.problem.scenario import Scenario
from cpsched.simulation.hydraulics.actuators import Actuations, fittings_for
from cpsched.simulation.hydraulics.model import UNFITTED, Model, engine_model
from cpsched.simulation.hydraulics.run import NotConverged
from cpsched.simulation.impact import NOT_CONVERGED, Impact, Trace
from cpsched.simulation.simulator import Simulator, Tracing


class Evaluator:
    """Simulates responses to ``scenario``. A run never depends on the runs before it."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._plain = Simulator(Model(scenario, engine_model(scenario)))
        self._fitted: Simulator | None = None
        self._fittings = UNFITTED

    def close(self) -> None:
        """Free the open projects."""
        self._plain.model.close()
        self._close_fitted()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def impact(self, times: Times | None) -> Impact:
        """Simulate a response, or only what the scenario says is done."""
        return self.impact_of(
            self.scenario.done if times is None else response_of(dict(enumerate(times)))
        )

    def impact_of(self, response: Response) -> Impact:
        """Simulate exactly these devices, whatever the scenario says is done."""
        try:
            return self.simulator(response).run(response).impact
        except NotConverged:
            return NOT_CONVERGED

    def trace(
        self, response: Response, frames_s: Sequence[int] = (), after_s: int | None = None
    ) -> Trace | None:
        """Simulate as ``impact_of`` does, and follow the plume. Return None if EPANET fails.

        The litres at nodes and in links count from ``after_s``, or else from when counting starts.
        """
        try:
            return self.simulator(response).run(response, Tracing(frames_s, after_s)).trace
        except NotConverged:
            return None

    def simulator(self, response: Response) -> Simulator:
        """Return one whose model can work these devices. The last fitted model stays open."""
        actuations = Actuations.of(self.scenario, self.scenario.events(response))
        fittings = fittings_for(actuations, self._plain.model)
        if fittings == UNFITTED:
            return self._plain
        if self._fitted is None or self._fittings != fittings:
            self._close_fitted()
            self._fitted = Simulator(Model(self.scenario, self._inp, fittings))
            self._fittings = fittings
        return self._fitted

    @functools.cached_property
    def _inp(self) -> Inp:
        """Kept only once a device needs fitting: a large model's rows take much memory."""
        return engine_model(self.scenario)

    def _close_fitted(self) -> None:
        if self._fitted is not None:
            self._fitted.model.close()
            self._fitted = None
