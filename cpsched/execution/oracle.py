"""The answers that a search needs, from the cache or else from EPANET and CP-SAT in the workers."""

import collections
import functools
import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import astuple, replace
from pathlib import Path
from typing import Any, Self

from cpsched.execution.processes import LOCAL, Backend
from cpsched.execution.toolbox import settings_for
from cpsched.execution.workers import Workers
from cpsched.feasibility.problem import Answer, Request, solver_version
from cpsched.files.records import converter
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import (
    RESTORE,
    Action,
    Plan,
    Response,
    Times,
    Visit,
    minutes_of,
    response_of,
)
from cpsched.problem.scenario import Scenario
from cpsched.problem.uncertainty import Realisation
from cpsched.search.auto.sites import Sites
from cpsched.search.goals import Outcome, outcome_of
from cpsched.search.oracle import Condition, Layout, Lead, Screen, Simulation, ValvedArea
from cpsched.simulation.cache import CHECK, PROJECTION, SIMULATION, STEP, Cache
from cpsched.simulation.fingerprint import digest, fingerprint
from cpsched.simulation.impact import NOT_CONVERGED, Impact
from cpsched.simulation.survey import Survey, survey_of

# Raise these when a change can move the engine's answers, what is read from a plume, or the
# screening models.
_ENGINE_REVISION, _PLUME_REVISION, _SCREEN_REVISION = 4, 5, 5
_WORKERS_TO_RUN_AHEAD = 4  # fewer are hardly ever idle
_WORST_OFF = 8
_RECORDS = converter()
_PACED_OVER = 32  # simulations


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
        fleet: The paper's problem: exactly the listed devices, no waiting and no endings.
        epanet_runs: How many of the budget's simulations of the full model were not in the cache.
        failures: How many of the budget's gave no answer in the model as given.
        crashes: How many simulations killed a worker twice.
        failed_realisations: By realisation's name, how many simulations gave no answer in it.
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
        self.listed = sorted({*range(scenario.listed), *minutes_of(scenario.progress.done)})
        self.fleet = scenario.fleet._replace(
            waiting=False, required=None, most=None, deadlines=None
        )
        if scenario.resources.choose:
            self.fleet = self.fleet.among(self.listed)
        self.epanet_runs = self.failures = self.crashes = 0
        self.failed_realisations: dict[str, int] = {}
        self._solver = [_ENGINE_REVISION, solver_version(engine)]
        self._cache = Cache(cache)
        self._workers = Workers(scenario, workers, cache, backend=backend)
        self._most_workers, self._cluster_threads = workers, backend.threads
        self._name = functools.cache(self._name_of)
        self._fingerprint = functools.cache(self._fingerprint_of)
        self._ran_ahead: dict[Simulation, bool] = {}
        self._impacts: dict[Simulation, Impact] = {}
        self._waits_s: collections.deque[float] = collections.deque(maxlen=_PACED_OVER)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._workers.close()
        self._cache.close()

    def release_workers(self) -> None:
        """Stop the worker processes, along with any work that a search left them."""
        self._workers.stop_processes()

    @property
    def simulation_s(self) -> float | None:
        """The mean seconds that the latest new simulations in full were waited for, if any were."""
        return statistics.fmean(self._waits_s) if self._waits_s else None

    @functools.cached_property
    def no_response(self) -> Impact:
        """The impact of what is already done, if anything, and of nothing more."""
        ((impact, _),) = self._simulated([Simulation(self.scenario.progress.done)], SIMULATION)
        return impact

    def impacts_of(self, responses: Sequence[Response]) -> Iterator[Impact]:
        """Simulate ``responses`` in the model as given, outside any budget."""
        return self._looked_up([Simulation(response) for response in responses])

    def outcome(self, impact: Impact) -> Outcome:
        """Set an ``impact`` in the model as given against no response."""
        return outcome_of(impact, self.no_response, self.scenario.counting)

    def outcomes(self, simulations: Sequence[Simulation]) -> Iterator[Outcome]:
        """Run ``simulations`` as the budget's work."""
        self._simulate_no_response(simulations)
        found = self._simulated(simulations, SIMULATION)
        for simulation, (impact, is_new) in zip(simulations, found, strict=True):
            is_new |= self._ran_ahead.pop(simulation, False)
            if simulation.screen is None:
                self.epanet_runs += is_new
                self.failures += not impact.converged and simulation.realisation is None
            yield self._outcome_in(simulation, impact)

    def examine(self, simulations: Sequence[Simulation]) -> Iterator[Outcome]:
        """Run ``simulations`` outside the budget. One that has been run is answered at once."""
        self._simulate_no_response(simulations)
        yield from map(self._outcome_in, simulations, self._looked_up(simulations))

    def run_ahead(self, needed: Sequence[Simulation], likely: Iterator[Simulation]) -> None:
        """Run ``needed`` and, on the workers that would be idle, the first ``likely`` ones.

        The answers only go to the cache, where ``outcomes`` finds those that it is asked for. So
        with a worker for each realisation of each candidate, a whole race takes the time of one
        simulation.
        """
        workers = self._most_workers
        if self._cluster_threads:
            workers = min(workers, self._cluster_threads())
        if workers < _WORKERS_TO_RUN_AHEAD:
            return
        batch = dict.fromkeys(filter(self._is_unknown, needed))
        for simulation in filter(self._is_unknown, likely) if batch else ():
            if len(batch) >= workers:
                break
            batch[simulation] = None
        answers = self._answers(
            "simulate", self._jobs(list(batch), SIMULATION), _RECORDS.unstructure
        )
        for simulation, (_, is_new) in zip(batch, answers, strict=True):
            self._ran_ahead[simulation] = is_new

    def _is_unknown(self, simulation: Simulation) -> bool:
        return simulation not in self._impacts and simulation not in self._ran_ahead

    def layout(self, screen: Screen) -> Layout:
        """Describe the screening model that ``screen`` makes."""
        # A search does not go back to an earlier model, and a long one would fill the memory.
        self._impacts = {s: each for s, each in self._impacts.items() if s.screen in (None, screen)}
        simulation = Simulation((), screen=screen)
        job = (self._step_key(["layout", self._in_play], simulation), screen)
        ((value, _),) = self._answers("layout", [job], _encode_layout)
        cost, nearby = value or (1.0, [])  # one that kills its worker saves nothing
        return Layout(cost, dict(nearby))

    def costs(self, times: Sequence[Times]) -> Iterator[float]:
        """Yield the harm of each vector of the listed devices' ``times``, as the budget's work."""
        restored = minutes_of(self.scenario.progress.done, RESTORE)
        simulations = [
            Simulation(response_of(dict(zip(self.listed, each, strict=True)), restored))
            for each in times
        ]
        return (outcome.cost for outcome in self.outcomes(simulations))

    def surveys(self, simulations: Sequence[Simulation]) -> Iterator[Survey]:
        """Run ``simulations`` outside the budget, each with its rules and its affected nodes."""
        jobs = [(self._step_key("survey", each), each) for each in simulations]
        for value, _ in self._answers("survey", jobs, _encode_survey):
            yield (
                Survey(_RECORDS.structure(value[0], Impact), *value[1:])
                if value
                else survey_of(None)
            )

    def project(self, jobs: Sequence[tuple[Fleet, Request]]) -> Iterator[Plan | None]:
        """Yield the engine's plan, if there is one, for each of ``jobs``: a fleet and a request."""
        fleets = {id(fleet): fleet for fleet, _ in jobs}
        names = {key: digest([self._solver, fleet]) for key, fleet in fleets.items()}
        keyed = [
            (PROJECTION + digest([names[id(fleet)], repr(request)]), (fleet, request, self._engine))
            for fleet, request in jobs
        ]
        for value, _ in self._answers("project", keyed, _encode_answer):
            yield _decode_plan(value) if value else None

    def leads(self, simulation: Simulation) -> Sequence[Lead]:
        """Read the plume in ``simulation`` for devices worth trying."""
        job = (self._step_key(self._in_play, simulation), simulation)
        ((value, _),) = self._answers("leads", [job], list)
        return [Lead(*lead) for lead in value or ()]

    def areas(self) -> Sequence[ValvedArea]:
        """List areas that would hold the plume, as it spreads if nothing more is done."""
        simulation, fleet = Simulation(self.scenario.progress.done), self.scenario.fleet
        question = [
            "valved areas",
            self._in_play,
            fleet.room,
            fleet.crews,
            self.scenario.progress.now,
        ]
        job = (self._step_key(question, simulation), simulation)
        ((value, _),) = self._answers("areas", [job], list)
        return [ValvedArea(*map(tuple, area)) for area in value or ()]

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

    @property
    def _in_play(self) -> list[object]:
        """What decides which devices a search may still use, and from when."""
        return [self._sites.ready_s, self.scenario.fleet.done, self.scenario.fleet.failed]

    def _fingerprint_of(self, condition: Condition) -> str:
        return fingerprint(replace(self.scenario, settings=settings_for(self.scenario, condition)))

    def _name_of(
        self, condition: Condition, realisation: Realisation | None, screen: Screen | None
    ) -> str:
        """Name all that an impact depends on, except the response."""
        name = self._fingerprint(condition)
        if screen is not None:
            made_from = [self._fingerprint("usual"), self.scenario.progress.done]
            name = digest([name, _SCREEN_REVISION, made_from, screen])
        return name if realisation is None else digest([name, astuple(realisation)])

    def _step_key(self, question: object, simulation: Simulation) -> str:
        name = self._name(*simulation[1:])
        return STEP + digest([name, _PLUME_REVISION, question, simulation.response])

    def _no_response_like(self, simulation: Simulation) -> Simulation:
        """No response in the same conditions matters only to the price of unmet demand."""
        if self.scenario.counting.unmet_weight:
            return simulation._replace(response=self.scenario.progress.done)
        return Simulation(self.scenario.progress.done)

    def _simulate_no_response(self, simulations: Sequence[Simulation]) -> None:
        if self.no_response:  # first, so that it is stored as a simulation and not as a check
            list(self._looked_up(list(dict.fromkeys(map(self._no_response_like, simulations)))))

    def _outcome_in(self, simulation: Simulation, impact: Impact) -> Outcome:
        counting = self.scenario.counting
        is_usual = simulation.condition == "usual" and simulation.realisation is None
        if counting.max_unmet_litres is not None and not is_usual:
            counting = replace(counting, max_unmet_litres=None)
        return outcome_of(impact, self._impacts[self._no_response_like(simulation)], counting)

    def _looked_up(self, simulations: Sequence[Simulation]) -> Iterator[Impact]:
        known = [self._impacts.get(simulation) for simulation in simulations]
        others = [each for each, impact in zip(simulations, known, strict=True) if impact is None]
        found = self._simulated(others, CHECK)
        return (impact or next(found)[0] for impact in known)

    def _simulated(
        self, simulations: Sequence[Simulation], kind: str
    ) -> Iterator[tuple[Impact, bool]]:
        """Yield each impact, stored under a key of this ``kind``, and whether it is new."""
        answers = self._answers("simulate", self._jobs(simulations, kind), _RECORDS.unstructure)
        for simulation in simulations:
            began = time.monotonic()
            value, is_new = next(answers)
            if is_new and simulation.screen is None:
                self._waits_s.append(time.monotonic() - began)
            self.crashes += value is None
            impact = _RECORDS.structure(value, Impact) if value else NOT_CONVERGED
            self._impacts[simulation] = impact
            if simulation.realisation and simulation.screen is None and not impact.converged:
                name = simulation.realisation.name
                self.failed_realisations[name] = self.failed_realisations.get(name, 0) + 1
            yield impact, is_new

    def _jobs(self, simulations: Sequence[Simulation], kind: str) -> list[tuple[str, Simulation]]:
        """Key each simulation. A screening model's answer is a step of a search, and no result."""
        jobs = []
        for each in simulations:
            prefix = kind if each.screen is None else STEP
            jobs.append((f"{prefix}{self._name(*each[1:])}/{_spelt(each.response)}", each))
        return jobs

    def _answers(
        self, task: str, jobs: Sequence[tuple[str, Any]], encode: Callable[[Any], Any]
    ) -> Iterator[tuple[Any, bool]]:
        """Yield the value of each key and job, and whether it was computed now. It is stored first.

        The value is None, and is not stored, for a job that keeps killing its worker.
        """
        values = {key: self._cache.get(key) for key, _ in jobs}
        missing = {key: job for key, job in jobs if values[key] is None}
        chunks, waiting = self._workers.run(task, list(missing.values())), iter(list(missing))
        fresh = set(missing)
        for key, _ in jobs:
            if key in missing:
                results = (None if each is None else encode(each) for each in next(chunks))
                arrived = {next(waiting): value for value in results}
                self._cache.put(item for item in arrived.items() if item[1] is not None)
                values.update(arrived)
                for done in arrived:
                    del missing[done]
            yield values[key], key in fresh
            fresh.discard(key)


def _spelt(response: Response) -> str:
    """Spell an operation as ``device@minute``, and an ending as ``device~minute``."""
    return ",".join(f"{device}{'@~'[action]}{minute}" for device, action, minute in response)


def _encode_survey(survey: Survey) -> list[object]:
    return [_RECORDS.unstructure(survey.impact), *survey[1:]]


def _encode_layout(layout: Layout) -> list[object]:
    return [layout.cost, list(layout.nearby.items())]


def _encode_answer(answer: Answer) -> list[object]:
    return [*answer.plan.days, answer.plan.response] if answer.plan else []


def _decode_plan(value: list[Any]) -> Plan:
    *days, response = (tuple(Visit(d, Action(a), minute) for d, a, minute in row) for row in value)
    return Plan(tuple(days), response)
