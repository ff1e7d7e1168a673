"""The tasks that one process can do for a search."""

import functools
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from cpsched.feasibility.problem import Answer, Request
from cpsched.problem.fleet import Fleet
from cpsched.problem.scenario import Scenario, Settings
from cpsched.search.auto.sites import Sites
from cpsched.search.oracle import Condition, Lead, Simulation
from cpsched.simulation.impact import Impact
from cpsched.simulation.survey import Survey, survey_of

if TYPE_CHECKING:
    from cpsched.simulation.evaluator import Evaluator

_FINE_STEP_S = 300


def settings_for(scenario: Scenario, condition: Condition) -> Settings:
    """Return the settings with which ``scenario`` is simulated under ``condition``."""
    usual = scenario.settings
    if condition == "long horizon":
        return replace(usual, horizon_s=2 * usual.horizon_s)
    return usual if condition == "usual" else usual.with_step(_FINE_STEP_S)


class Toolbox:
    """Does tasks for ``scenario``. Each tool is loaded at its first use: a replay needs none."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._evaluators: dict[Settings, Evaluator] = {}

    def evaluator(self, settings: Settings) -> "Evaluator":
        """Return the simulator for ``settings``, which stays open for the next task."""
        if settings not in self._evaluators:
            from cpsched.simulation.evaluator import Evaluator

            self._evaluators[settings] = Evaluator(replace(self.scenario, settings=settings))
        return self._evaluators[settings]

    def close(self) -> None:
        """Close every EPANET project."""
        while self._evaluators:
            self._evaluators.popitem()[1].close()

    def simulate(self, simulation: Simulation) -> Impact:
        """Run ``simulation``. The rules bind only the model as given, so only it is judged."""
        response, condition, realisation = simulation
        evaluator = self.evaluator(settings_for(self.scenario, condition))
        return evaluator.impact_of(response, realisation, rules=realisation is None)

    def survey(self, simulation: Simulation) -> Survey:
        """Run ``simulation``, judge it by the rules, and list the nodes that it affects."""
        response, condition, realisation = simulation
        evaluator = self.evaluator(settings_for(self.scenario, condition))
        return survey_of(evaluator.trace(response, realisation=realisation))

    @functools.cached_property
    def _sites(self) -> Sites:
        return Sites(self.scenario)

    def leads(self, simulation: Simulation) -> list[Lead]:
        """Read the plume in ``simulation`` for the devices that are worth trying."""
        from cpsched.search.auto.plume import read_plume

        response, condition, realisation = simulation
        evaluator = self.evaluator(settings_for(self.scenario, condition))
        trace = evaluator.trace(response, after_s=self._sites.ready_s, realisation=realisation)
        return read_plume(self._sites, response, trace) if trace else []

    def project(self, job: tuple[Fleet, Request, str]) -> Answer:
        """Answer a ``job`` of a fleet, a request to the feasibility engine, and a solver's name."""
        from cpsched.feasibility.engine import project

        return project(*job)

    def do(self, task: str, items: Sequence[Any]) -> tuple[list[Any], float]:
        """Call the method ``task`` on each of ``items``. Also return the seconds that one took."""
        began = time.perf_counter()
        results = [getattr(self, task)(item) for item in items]
        return results, (time.perf_counter() - began) / len(items)
