"""The answers that a search needs, from the cache or else from EPANET and CP-SAT in the workers."""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Self, TypeVar

from cpsched.execution.answers import answers
from cpsched.execution.impacts import Impacts
from cpsched.execution.keys import Keys
from cpsched.execution.processes import LOCAL, Backend
from cpsched.execution.workers import Workers
from cpsched.feasibility.problem import Answer, Request
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import RESTORE, Plan, Response, Times, minutes_of, response_of
from cpsched.problem.scenario import Scenario
from cpsched.search.auto.sites import Sites
from cpsched.search.goals import ScoredImpact, outcome_of
from cpsched.search.oracle import Layout, Lead, Screen, Simulation, ValvedArea
from cpsched.simulation.cache import SIMULATION, Cache
from cpsched.simulation.impact import Impact
from cpsched.simulation.survey import ImpactByNode, survey_of

_WORST_OFF = 8
T = TypeVar("T")


class CachedOracle:
    """An ``Oracle`` that stores every answer before it gives it, so that a run can be replayed.

    Args:
        scenario: What is simulated.
        cache: The cache's folder. With None, answers are kept in memory only.
        workers: The most processes to use.
        engine: The feasibility engine's solver.
        backend: Where the workers run.

    Attributes:
        listed: The devices of ``fleet``, and so of the times that ``costs`` takes.
        fleet: The paper's problem: the crews' listed devices, with no waiting or endings.
        impacts: Counts the simulations, and those that failed.
    """

    def __init__(
        self,
        scenario: Scenario,
        cache: Path | None,
        workers: int = 1,
        engine: str = "cpsat",
        backend: Backend = LOCAL,
    ) -> None:
        self.scenario, self._engine = scenario, engine
        crewed = (i for i in range(scenario.listed) if scenario.devices[i].needs_crew)
        self.listed = sorted({*crewed, *minutes_of(scenario.progress.done)})
        self.fleet = scenario.fleet._replace(
            waiting=False, required=None, most=None, deadlines=None, remote=(), first=()
        )
        if scenario.resources.choose or scenario.fleet.remote:
            self.fleet = self.fleet.among(self.listed)
        self._keys, self._cache = Keys(scenario, engine), Cache(cache)
        self._workers = Workers(scenario, workers, cache, backend=backend)
        self.impacts = Impacts(self._cache, self._keys, self._workers)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._workers.close()
        self._cache.close()

    def release_workers(self) -> None:
        """Stop the worker processes, along with any work that a search left them."""
        self._workers.stop_processes()

    @functools.cached_property
    def no_response(self) -> Impact:
        """The impact of what is already done, if anything, and of nothing more."""
        return next(self.impacts.looked_up([Simulation(self.scenario.progress.done)], SIMULATION))

    def impacts_of(self, responses: Sequence[Response]) -> Iterator[Impact]:
        """Simulate ``responses`` in the model as given, outside any budget."""
        return self.impacts.looked_up([Simulation(response) for response in responses])

    def outcome(self, impact: Impact) -> ScoredImpact:
        """Set an ``impact`` in the model as given against no response."""
        return outcome_of(impact, self.no_response, self.scenario.counting)

    def outcomes(self, simulations: Sequence[Simulation]) -> Iterator[ScoredImpact]:
        """Run ``simulations`` as the budget's work."""
        return self._against_no_response(simulations, self.impacts.budgeted)

    def examine(self, simulations: Sequence[Simulation]) -> Iterator[ScoredImpact]:
        """Run ``simulations`` outside the budget. One that has been run is answered at once."""
        return self._against_no_response(simulations, self.impacts.looked_up)

    def run_ahead(self, needed: Iterator[Simulation], likely: Iterator[Simulation]) -> None:
        """Give workers that ``needed`` leaves idle the ``likely`` ones. No answer changes."""
        self.impacts.run_ahead(needed, likely)

    def costs(self, times: Sequence[Times]) -> Iterator[float]:
        """Yield the harm of each vector of the listed devices' ``times``, as the budget's work."""
        restored = minutes_of(self.scenario.progress.done, RESTORE)
        simulations = [
            Simulation(response_of(dict(zip(self.listed, each, strict=True)), restored))
            for each in times
        ]
        return (outcome.cost for outcome in self.outcomes(simulations))

    def surveys(self, simulations: Sequence[Simulation]) -> Iterator[ImpactByNode]:
        """Run ``simulations`` outside the budget, each with its rules and its affected nodes."""
        jobs = [(self._keys.step("survey", each), each) for each in simulations]
        for survey, _ in answers(self._cache, self._workers, "survey", jobs, ImpactByNode):
            yield survey or survey_of(None)

    def project(self, jobs: Sequence[tuple[Fleet, Request]]) -> Iterator[Plan | None]:
        """Yield the engine's plan, if there is one, for each of ``jobs``: a fleet and a request."""
        asked = [(*job, self._engine) for job in jobs]
        keyed = list(zip(self._keys.projections(jobs), asked, strict=True))
        for answer, _ in answers(self._cache, self._workers, "project", keyed, Answer):
            yield answer.plan if answer else None

    def layout(self, screen: Screen) -> Layout:
        """Describe the screening model that ``screen`` makes."""
        self.impacts.forget_other_screens(screen)
        layout = self._ask("layout", Simulation((), screen=screen), screen, Layout)
        return layout or Layout(1.0, {})  # one that kills its worker saves nothing

    def leads(self, simulation: Simulation) -> Sequence[Lead]:
        """Read the plume in ``simulation`` for devices worth trying."""
        return self._ask("leads", simulation, simulation, list[Lead]) or []

    def areas(self) -> Sequence[ValvedArea]:
        """List areas that would hold the plume, as it spreads if nothing more is done."""
        simulation, fleet = Simulation(self.scenario.progress.done), self.scenario.fleet
        means = fleet.room, fleet.crews, self.scenario.progress.now
        return self._ask("areas", simulation, simulation, list[ValvedArea], *means) or []

    def worst_off(self, simulation: Simulation) -> Sequence[int]:
        """List a few nodes that ``simulation`` leaves short of supply or pressure for longest."""
        (survey,) = self.surveys([simulation])
        nodes = survey.cut_off + survey.low_pressure
        latest = sorted(zip(survey.short_last_s, nodes, strict=True), reverse=True)
        return [node for _, node in latest[:_WORST_OFF]]

    def nearby(self, device: int) -> Sequence[int]:
        """List the devices near ``device``, nearest first."""
        return self._sites.nearby(device)

    @functools.cached_property
    def _sites(self) -> Sites:
        return Sites(self.scenario)

    def _ask(self, task: str, about: Simulation, item: Any, kind: type[T], *more: Any) -> T | None:
        """Do a ``task`` whose answer depends on the devices still in play, and on ``more``."""
        in_play = self._sites.ready_s, self.scenario.fleet.done, self.scenario.fleet.failed
        job = self._keys.step([task, *in_play, *more], about), item
        ((answer, _),) = answers(self._cache, self._workers, task, [job], kind)
        return answer

    def _against_no_response(
        self,
        simulations: Sequence[Simulation],
        simulate: Callable[[Sequence[Simulation]], Iterator[Impact]],
    ) -> Iterator[ScoredImpact]:
        """No response in the same conditions matters only to the price of unmet demand."""
        counting, as_given = self.scenario.counting, self.no_response
        unlimited = replace(counting, max_unmet_litres=None)
        idle = [each._replace(response=self.scenario.progress.done) for each in simulations]
        needed = list(dict.fromkeys(idle)) if counting.unmet_weight else []
        baselines = dict(zip(needed, self.impacts.looked_up(needed), strict=True))
        for alike, impact in zip(idle, simulate(simulations), strict=True):
            is_usual = alike.condition == "usual" and alike.realisation is None
            baseline = baselines.get(alike, as_given)
            yield outcome_of(impact, baseline, counting if is_usual else unlimited)
