"""The answers that a search needs: from the cache if they are there, else computed and stored."""

import importlib.metadata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, Self

from cpsched.feasibility.problem import Answer, Request
from cpsched.fleet import Fleet
from cpsched.run.workers import Workers
from cpsched.scenario.model import Scenario
from cpsched.schedule import Operated, Schedule, Times, operated
from cpsched.simulation.cache import PROJECTION, SIMULATION, STEP, Cache
from cpsched.simulation.fingerprint import digest, fingerprint
from cpsched.simulation.impact import Impact, cost

# Raise this when a change to the engine can move its answers.
_ENGINE_REVISION = 1


class CachedOracle:
    def __init__(
        self, scenario: Scenario, cache: Path | None, workers: int = 1, engine: str = "cpsat"
    ) -> None:
        self.fleet = Fleet(scenario.travel, scenario.crews)
        self.epanet_runs = 0
        """How many costs handed to a search had to be simulated."""
        self.failures = 0
        self.scenario, self._engine = scenario, engine
        self._prefix = f"{SIMULATION}{fingerprint(scenario)}/"
        self._solver = [_ENGINE_REVISION, engine, importlib.metadata.version("ortools")]
        self._cache, self._workers = Cache(cache), Workers(scenario, workers)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._workers.close()
        self._cache.close()

    def release_workers(self) -> None:
        """Stop the worker processes, along with any work that a search left them."""
        self._workers.stop_processes()

    def impacts(self, times: Sequence[Times | None]) -> list[Impact]:
        """Look up or simulate responses, outside any budget. None is no response."""
        return [impact for impact, _ in self._impacts(times)]

    def impact(self, times: Times | None) -> Impact:
        return self.impacts([times])[0]

    def costs(self, times: Sequence[Times]) -> Iterator[float]:
        for impact, computed in self._impacts(times):
            self.epanet_runs += computed
            self.failures += not impact.converged
            yield cost(impact, self.scenario.counting)

    def nearest(self, fleet: Fleet, requests: Sequence[Request]) -> Iterator[Schedule | None]:
        prefix = digest([self._solver, fleet])
        keys = [PROJECTION + digest([prefix, _describe(request)]) for request in requests]
        jobs = [(fleet, request, self._engine) for request in requests]
        for value, _ in self._answers("project", keys, jobs, _encode_answer):
            yield Schedule(tuple(map(tuple, value[0])), tuple(value[1])) if value else None

    def remember(self, question: object, work: Callable[[], Any]) -> Any:
        key = STEP + digest([self._prefix, question])
        if (answer := self._cache.get(key)) is None:
            self._cache.put([(key, answer := work())])
        return answer

    def _impacts(self, times: Sequence[Times | None]) -> Iterator[tuple[Impact, bool]]:
        return self._simulated([self.scenario.done if t is None else operated(t) for t in times])

    def impacts_of(self, responses: Sequence[Operated]) -> Iterator[Impact]:
        """Look up or simulate responses in short form, outside any budget, as they come."""
        return (impact for impact, _ in self._simulated(responses))

    def _simulated(self, responses: Sequence[Operated]) -> Iterator[tuple[Impact, bool]]:
        keys = [self._prefix + ",".join(f"{d}@{t}" for d, t in each) for each in responses]
        jobs = [(response, self.scenario.settings) for response in responses]
        for value, computed in self._answers("simulate", keys, jobs, asdict):
            fields = {k: tuple(v) if isinstance(v, list) else v for k, v in value.items()}
            yield Impact(**fields), computed

    def _answers(
        self,
        task: str,
        keys: list[str],
        jobs: Sequence[Any],
        encode: Callable[[Any], Any],
    ) -> Iterator[tuple[Any, bool]]:
        """Yield each key's value and whether it was computed now. Values are stored first."""
        values = {key: self._cache.get(key) for key in keys}
        missing = {key: job for key, job in zip(keys, jobs, strict=True) if values[key] is None}
        chunks, waiting = self._workers.run(task, list(missing.values())), iter(missing)
        fresh = set(missing)
        for key in keys:
            if values[key] is None:
                arrived = {next(waiting): encode(result) for result in next(chunks)}
                self._cache.put(arrived.items())
                values.update(arrived)
            yield values[key], key in fresh
            fresh.discard(key)


def _describe(request: Request) -> list[object]:
    hint = request.hint and [request.hint.routes, request.hint.times]
    return [
        request.target,
        request.other,
        request.fixed,
        request.latest,
        hint,
        request.seed,
        request.effort,
    ]


def _encode_answer(answer: Answer) -> list[object]:
    return [answer.schedule.routes, answer.schedule.times] if answer.schedule else []
