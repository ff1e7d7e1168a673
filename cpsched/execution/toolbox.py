"""The tasks that one process can do for a search."""

import functools
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from cpsched.feasibility.problem import Answer, Request
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import Response
from cpsched.problem.scenario import Scenario, Settings
from cpsched.search.auto.sites import Sites
from cpsched.search.ledger import Leads
from cpsched.simulation.impact import Impact, Trace
from cpsched.simulation.people import people_affected

if TYPE_CHECKING:
    from cpsched.simulation.evaluator import Evaluator


class Toolbox:
    """Each tool is loaded at its first use: a replay needs none."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._evaluators: dict[Settings, Evaluator] = {}

    def evaluator(self, settings: Settings) -> "Evaluator":
        if settings not in self._evaluators:
            from cpsched.simulation.evaluator import Evaluator

            self._evaluators[settings] = Evaluator(replace(self.scenario, settings=settings))
        return self._evaluators[settings]

    def close(self) -> None:
        while self._evaluators:
            self._evaluators.popitem()[1].close()

    def simulate(self, job: tuple[Response, Settings]) -> Impact:
        response, settings = job
        return self.evaluator(settings).impact_of(response)

    @functools.cached_property
    def sites(self) -> Sites:
        return Sites(self.scenario)

    def leads(self, response: Response) -> Leads:
        from cpsched.search.auto.plume import read_plume

        evaluator = self.evaluator(self.scenario.settings)
        trace = evaluator.trace(response, after_s=self.sites.ready_s)
        return read_plume(self.sites, response, trace) if trace else Leads()

    @functools.cached_property
    def _untouched(self) -> Trace | None:
        return self.evaluator(self.scenario.settings).trace(())

    def people(self, response: Response) -> tuple[int | None, int | None]:
        """Count those exposed and those cut off."""
        evaluator = self.evaluator(self.scenario.settings)
        trace = evaluator.trace(response) if response else self._untouched
        if trace is None:
            return None, None
        return people_affected(self.scenario, trace, self._untouched or trace)

    def project(self, job: tuple[Fleet, Request, str]) -> Answer:
        from cpsched.feasibility.engine import project

        return project(*job)

    def do(self, task: str, items: Sequence[Any]) -> tuple[list[Any], float]:
        """Return the results, and the seconds that one took."""
        began = time.perf_counter()
        results = [getattr(self, task)(item) for item in items]
        return results, (time.perf_counter() - began) / len(items)
