"""The keys under which answers are cached. Each names all that its answer depends on."""

import functools
from collections.abc import Sequence
from dataclasses import astuple, replace

from cpsched.execution.toolbox import settings_for
from cpsched.feasibility.problem import Request, solver_version
from cpsched.problem.fleet import Fleet
from cpsched.problem.scenario import Scenario
from cpsched.problem.uncertainty import Realisation
from cpsched.search.oracle import WHOLE, Condition, Screen, Simulation
from cpsched.simulation.cache import PROJECTION, STEP
from cpsched.simulation.fingerprint import digest, fingerprint

# Raise these when a change can move the engine's answers, what is read from a plume, or the
# screening models.
_ENGINE_REVISION, _PLUME_REVISION, _SCREEN_REVISION = 6, 6, 6


class Keys:
    """Makes the keys for ``scenario``, whose projections the solver ``engine`` answers."""

    def __init__(self, scenario: Scenario, engine: str) -> None:
        self._scenario, self._solver = scenario, [_ENGINE_REVISION, solver_version(engine)]
        self._model = functools.cache(self._name_model)
        self._fingerprint = functools.cache(self._fingerprint_under)

    def impact(self, simulation: Simulation, kind: str) -> str:
        """Key an impact of this ``kind``. One in a shrunk model is only a step of a search."""
        visits = (f"{device}{'@~'[action]}{at}" for device, action, at in simulation.response)
        prefix = kind if simulation.screen in (None, WHOLE) else STEP
        return f"{prefix}{self._model(*simulation[1:])}/{','.join(visits)}"

    def step(self, question: object, simulation: Simulation) -> str:
        """Key the answer to a ``question``, which JSON can hold, about ``simulation``."""
        model = self._model(*simulation[1:])
        return STEP + digest([model, _PLUME_REVISION, question, simulation.response])

    def projections(self, jobs: Sequence[tuple[Fleet, Request]]) -> list[str]:
        """Key each of ``jobs``. A fleet is large, so one that several share is hashed once."""
        fleets = {id(fleet): fleet for fleet, _ in jobs}
        names = {key: digest([self._solver, fleet]) for key, fleet in fleets.items()}
        return [PROJECTION + digest([names[id(fleet)], repr(request)]) for fleet, request in jobs]

    def _fingerprint_under(self, condition: Condition) -> str:
        settings = settings_for(self._scenario, condition)
        name = fingerprint(replace(self._scenario, settings=settings))
        is_usual = settings == self._scenario.settings  # which gives the scale of a dose
        return name if is_usual else digest([name, self._fingerprint("usual")])

    def _name_model(
        self, condition: Condition, realisation: Realisation | None, screen: Screen | None
    ) -> str:
        """Name all that an impact depends on, except the response."""
        name = self._fingerprint(condition)
        if screen is not None:
            made_from = [self._fingerprint("usual"), self._scenario.progress.done]
            name = digest([name, _SCREEN_REVISION, made_from, screen])
        return name if realisation is None else digest([name, astuple(realisation)])
