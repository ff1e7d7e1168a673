"""The tasks that one process can do for a search."""

import functools
import random
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from cpsched.feasibility.problem import Answer, Request
from cpsched.problem.fleet import Fleet
from cpsched.problem.scenario import Scenario, Settings
from cpsched.search.auto.sites import Sites
from cpsched.search.effort import screening_cost
from cpsched.search.oracle import (
    WHOLE,
    Condition,
    Layout,
    Lead,
    Screen,
    Simulation,
    ValvedArea,
)
from cpsched.simulation.impact import Impact, Trace
from cpsched.simulation.survey import ImpactByNode, survey_of

if TYPE_CHECKING:
    from cpsched.simulation.evaluator import Evaluator
    from cpsched.simulation.screening.evaluator import ScreeningEvaluator
    from cpsched.simulation.screening.model import ScreeningModel, Shrinker

FINE_STEP_S = 300
_OPENING_CUTS = 24


def settings_for(scenario: Scenario, condition: Condition) -> Settings:
    """Return the settings with which ``scenario`` is simulated under ``condition``."""
    usual = scenario.settings
    if condition == "long horizon":
        return replace(usual, horizon_s=2 * usual.horizon_s)
    return usual if condition == "usual" else usual.with_step(FINE_STEP_S)


class Toolbox:
    """Does tasks for ``scenario``. Each tool is loaded at its first use: a replay needs none."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._evaluators: dict[Settings, Evaluator] = {}
        self._screened: _Screened | None = None
        self._plume = functools.lru_cache(3)(self._trace_plume)

    def evaluator(self, settings: Settings, screen: Screen | None = None) -> "Evaluator":
        """Return the simulator for ``settings`` and any ``screen``. It stays open for the next."""
        if screen is None and settings == self.scenario.settings:
            return self._full(settings)
        other = self._screening(screen).evaluator(settings) if screen else self._full(settings)
        other.as_given = self._full(self.scenario.settings)
        return other

    def _full(self, settings: Settings) -> "Evaluator":
        if settings not in self._evaluators:
            from cpsched.simulation.evaluator import Evaluator

            scenario = replace(self.scenario, settings=settings)
            is_usual = settings == self.scenario.settings  # the others are needed far less often
            self._evaluators[settings] = (
                Evaluator(scenario) if is_usual else Evaluator(scenario, fewest_projects=1)
            )
        return self._evaluators[settings]

    def close(self) -> None:
        """Close every EPANET project."""
        while self._evaluators:
            self._evaluators.popitem()[1].close()
        if self._screened:
            self._screened.close()
        vars(self).pop("_shrinker", None)
        self._plume.cache_clear()

    def simulate(self, simulation: Simulation) -> Impact:
        """Run ``simulation``. A realisation is judged only if the rules bind it."""
        response, condition, realisation, screen = simulation
        evaluator = self.evaluator(settings_for(self.scenario, condition), screen)
        is_bound = realisation is None or self.scenario.confidence > 0
        return evaluator.impact_of(response, realisation, rules=is_bound)

    def survey(self, simulation: Simulation) -> ImpactByNode:
        """Run ``simulation``, judge it by the rules, and list the nodes that it affects."""
        response, condition, realisation, screen = simulation
        evaluator = self.evaluator(settings_for(self.scenario, condition), screen)
        return survey_of(evaluator.trace(response, realisation=realisation))

    @functools.cached_property
    def _sites(self) -> Sites:
        return Sites(self.scenario)

    def leads(self, simulation: Simulation) -> list[Lead]:
        """Read the plume in ``simulation`` for the devices that are worth trying."""
        from cpsched.search.auto.plume import read_plume

        screen, trace = simulation.screen, self._plume(simulation)
        sites = self._sites if screen is None else self._screening(screen).sites
        return read_plume(sites, simulation.response, trace) if trace else []

    def areas(self, simulation: Simulation) -> list[ValvedArea]:
        """List areas that would hold the plume of ``simulation``, with a hydrant for each crew."""
        from cpsched.search.auto.areas import PlumeMap
        from cpsched.search.auto.rings import rings

        trace = self._plume(simulation)
        if trace is None:
            return []
        plume = PlumeMap(self.scenario, trace)
        cuts = rings(self._sites, simulation.response, trace, random.Random(0), _OPENING_CUTS)
        areas = [*plume.areas(), *map(plume.area_within, cuts)]
        most = self.scenario.fleet.crews
        return list(dict.fromkeys(area._replace(hydrants=area.hydrants[:most]) for area in areas))

    def _trace_plume(self, simulation: Simulation) -> Trace | None:
        response, condition, realisation, screen = simulation
        evaluator = self.evaluator(settings_for(self.scenario, condition), screen)
        return evaluator.trace(response, after_s=self._sites.ready_s, realisation=realisation)

    def layout(self, screen: Screen) -> Layout:
        """Build the screening model of ``screen``, and describe it.

        One that has had to be refined to the network's own size saves nothing: if its hydraulics
        are approximate, they are all that is left to mislead.
        """
        screened = self._screening(screen)
        model, sites = screened.model, screened.sites
        is_approximate = screened.evaluator(self.scenario.settings).is_approximate
        cost = screening_cost(self.scenario, len(model.scenario.network.node_ids), is_approximate)
        nearby = {device: sites.nearby(device) for device in sorted(model.in_play)}
        all_nodes = len(self.scenario.network.node_ids)
        return Layout(cost if screen.size < all_nodes else 1.0, nearby)

    @functools.cached_property
    def _shrinker(self) -> "Shrinker":
        from cpsched.simulation.screening.model import Shrinker

        evaluator = self.evaluator(self.scenario.settings)
        return Shrinker(evaluator, self._plume(Simulation(self.scenario.progress.done)))

    def _screening(self, screen: Screen) -> "_Screened":
        """Only the latest screening model stays open: a search does not go back."""
        if self._screened is None or self._screened.screen != screen:
            if self._screened:
                self._screened.close()
            self._screened = _Screened(screen, self._model(screen))
        return self._screened

    def _model(self, screen: Screen) -> "ScreeningModel":
        from cpsched.simulation.screening.model import ScreeningModel

        if screen == WHOLE:
            return ScreeningModel.whole(self.scenario)
        plume = self._plume(Simulation(screen.around))
        return self._shrinker.shrink(plume, screen.devices, screen.size, screen.watched)

    def project(self, job: tuple[Fleet, Request, str]) -> Answer:
        """Answer a ``job`` of a fleet, a request to the feasibility engine, and a solver's name."""
        from cpsched.feasibility.engine import project

        return project(*job)

    def do(self, task: str, items: Sequence[Any]) -> tuple[list[Any], float]:
        """Call the method ``task`` on each of ``items``. Also return the seconds that one took."""
        began = time.perf_counter()
        results = [getattr(self, task)(item) for item in items]
        return results, (time.perf_counter() - began) / len(items)


class _Screened:
    """The screening ``model`` that ``screen`` makes, and its simulators."""

    def __init__(self, screen: Screen, model: "ScreeningModel") -> None:
        self.screen, self.model = screen, model
        self.sites = Sites(model.full, model)
        self._evaluators: dict[Settings, ScreeningEvaluator] = {}

    def evaluator(self, settings: Settings) -> "ScreeningEvaluator":
        if settings not in self._evaluators:
            self._evaluators[settings] = self.model.evaluator(settings)
        return self._evaluators[settings]

    def close(self) -> None:
        while self._evaluators:
            self._evaluators.popitem()[1].close()
