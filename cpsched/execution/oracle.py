"""The answers that a search needs, from EPANET, CP-SAT or the cache."""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from cpsched.execution.workers import Workers
from cpsched.feasibility.problem import Answer, Request, solver_version
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import Response, Schedule, Times, minutes_of, response_of
from cpsched.problem.rules import Breach
from cpsched.problem.scenario import Scenario, Settings
from cpsched.search.auto.sites import Sites
from cpsched.search.finals.judge import Condition
from cpsched.search.goals import Outcome, outcome_of
from cpsched.search.ledger import Lead, Leads
from cpsched.simulation.cache import CHECK, PROJECTION, SIMULATION, STEP, Cache
from cpsched.simulation.fingerprint import digest, fingerprint
from cpsched.simulation.impact import NOT_CONVERGED, Impact

# Raise these when a change can move the engine's answers, or what is read from a plume.
_ENGINE_REVISION, _PLUME_REVISION = 3, 1
_FINE_STEP_S = 300


class CachedOracle:
    def __init__(
        self, scenario: Scenario, cache: Path | None, workers: int = 1, engine: str = "cpsat"
    ) -> None:
        self.scenario, self._engine = scenario, engine
        self.listed = sorted({*range(scenario.listed), *minutes_of(scenario.done)})
        """The devices of ``fleet``, and so of the times that ``costs`` takes."""
        self.fleet = scenario.fleet._replace(waiting=False, required=None, most=None)
        """The paper's problem: exactly the listed devices, and no waiting."""
        if scenario.choose:
            self.fleet = self.fleet.among(self.listed)
        self.epanet_runs = 0
        """How many costs handed to a search had to be simulated."""
        self.failures = self.crashes = 0
        self._solver = [_ENGINE_REVISION, solver_version(engine)]
        self._cache, self._workers = Cache(cache), Workers(scenario, workers, cache)
        self._answers = functools.partial(answers, self._cache, self._workers)
        self._name = functools.cache(
            lambda settings: fingerprint(replace(scenario, settings=settings))
        )
        self._searched: dict[Response, Impact] = {}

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
        ((impact, _),) = self._simulated([self.scenario.done], SIMULATION, self.scenario.settings)
        return self._searched.setdefault(self.scenario.done, impact)

    def impact(self, times: Times | None) -> Impact:
        return (
            self.no_response
            if times is None
            else next(self.impacts_of([response_of(dict(enumerate(times)))]))
        )

    def impacts(self, times: Sequence[Times | None]) -> list[Impact]:
        return [self.impact(each) for each in times]

    def impacts_of(self, responses: Sequence[Response]) -> Iterator[Impact]:
        """Look up or simulate responses outside any budget, as they come."""
        known = [self._searched.get(response) for response in responses]
        others = [each for each, impact in zip(responses, known, strict=True) if impact is None]
        found = self._simulated(others, CHECK, self.scenario.settings)
        return (impact or next(found)[0] for impact in known)

    def cost(self, impact: Impact) -> float:
        return self.outcome(impact).cost

    def outcome(self, impact: Impact) -> Outcome:
        return outcome_of(impact, self.no_response, self.scenario.counting)

    def outcomes(self, responses: Sequence[Response]) -> Iterator[Outcome]:
        baseline, counting = self.no_response, self.scenario.counting
        found = self._simulated(responses, SIMULATION, self.scenario.settings)
        for response, (impact, computed) in zip(responses, found, strict=True):
            self._searched[response] = impact
            self.epanet_runs += computed
            self.failures += not impact.converged
            yield outcome_of(impact, baseline, counting)

    def costs(self, times: Sequence[Times]) -> Iterator[float]:
        responses = [response_of(dict(zip(self.listed, each, strict=True))) for each in times]
        return (outcome.cost for outcome in self.outcomes(responses))

    def examine(self, responses: Sequence[Response], condition: Condition) -> Iterator[Outcome]:
        settings, counting = self._settings(condition), self.scenario.counting
        if settings == self.scenario.settings:
            yield from map(self.outcome, self.impacts_of(responses))
            return
        # No response matters only to the price of unmet demand, whose limit is for the usual case.
        first = [self.scenario.done] if counting.unmet_weight else []
        found = (impact for impact, _ in self._simulated([*first, *responses], CHECK, settings))
        baseline = next(found) if first else self.no_response
        for impact in found:
            yield outcome_of(impact, baseline, replace(counting, max_unmet_litres=None))

    def nearest(self, fleet: Fleet, requests: Sequence[Request]) -> Iterator[Schedule | None]:
        return self.project([(fleet, request) for request in requests])

    def project(self, jobs: Sequence[tuple[Fleet, Request]]) -> Iterator[Schedule | None]:
        names = {id(fleet): fleet for fleet, _ in jobs}
        prefixes = {key: digest([self._solver, fleet]) for key, fleet in names.items()}
        keyed = [
            (
                PROJECTION + digest([prefixes[id(fleet)], repr(request)]),
                (fleet, request, self._engine),
            )
            for fleet, request in jobs
        ]
        for value, _ in self._answers("project", keyed, _encode_answer):
            yield Schedule(tuple(map(tuple, value[0])), tuple(value[1])) if value else None

    def leads(self, response: Response) -> Leads:
        fleet = self.scenario.fleet
        rules = [self._sites.ready_s, fleet.most, fleet.required, fleet.done, fleet.failed]
        job = (self._step_key([_PLUME_REVISION, rules, response]), response)
        ((value, _),) = self._answers("leads", [job], list)
        return Leads([Lead(*lead) for lead in value[0]], value[1]) if value else Leads()

    def nearby(self, device: int) -> Sequence[int]:
        return self._sites.nearby(device)

    def people(self, responses: Sequence[Response]) -> Iterator[list[int | None]]:
        """Count those exposed and those cut off."""
        census = [self.scenario.counting.litres_per_person, self.scenario.population]
        jobs = [(self._step_key([_PLUME_REVISION, census, each]), each) for each in responses]
        return (value or [None, None] for value, _ in self._answers("people", jobs, list))

    def remember(self, question: object, work: Callable[[], Any]) -> Any:
        if (answer := self._cache.get(key := self._step_key(question))) is None:
            self._cache.put([(key, answer := work())])
        return answer

    @functools.cached_property
    def _sites(self) -> Sites:
        return Sites(self.scenario)

    def _step_key(self, question: object) -> str:
        return STEP + digest([self._name(self.scenario.settings), question])

    def _settings(self, condition: Condition) -> Settings:
        usual = self.scenario.settings
        if condition == "long horizon":
            return replace(usual, horizon_s=2 * usual.horizon_s)
        return usual if condition == "usual" else usual.with_step(_FINE_STEP_S)

    def _simulated(
        self, responses: Sequence[Response], kind: str, settings: Settings
    ) -> Iterator[tuple[Impact, bool]]:
        prefix = f"{kind}{self._name(settings)}/"
        jobs = [(prefix + _key_of(each), (each, settings)) for each in responses]
        for value, computed in self._answers("simulate", jobs, vars):
            self.crashes += value is None
            fields: dict[str, Any] = {
                k: tuple(v) if isinstance(v, list) else v for k, v in (value or {}).items()
            }
            if "breaches" in fields:
                fields["breaches"] = tuple(Breach(*breach) for breach in fields["breaches"])
            yield Impact(**fields) if fields else NOT_CONVERGED, computed


def _key_of(response: Response) -> str:
    """Spell an operation as ``device@minute``, and an ending as ``device~minute``."""
    return ",".join(f"{device}{'@~'[action]}{minute}" for device, action, minute in response)


def _encode_answer(answer: Answer) -> list[object]:
    return [answer.schedule.routes, answer.schedule.times] if answer.schedule else []


def answers(
    cache: Cache,
    workers: Workers,
    task: str,
    jobs: Sequence[tuple[str, Any]],
    encode: Callable[[Any], Any],
) -> Iterator[tuple[Any, bool]]:
    """Yield the value of each key and job, and whether it was computed now. It is stored first.

    The value is None, and is not stored, for a job that keeps killing its worker.
    """
    values = {key: cache.get(key) for key, _ in jobs}
    missing = {key: job for key, job in jobs if values[key] is None}
    chunks, waiting = workers.run(task, list(missing.values())), iter(list(missing))
    fresh = set(missing)
    for key, _ in jobs:
        if key in missing:
            arrived = {
                next(waiting): None if each is None else encode(each) for each in next(chunks)
            }
            cache.put(item for item in arrived.items() if item[1] is not None)
            values.update(arrived)
            for done in arrived:
                del missing[done]
        yield values[key], key in fresh
        fresh.discard(key)
