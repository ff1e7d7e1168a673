"""Where trials run: in local processes, or on a Dask cluster."""

import concurrent.futures
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from cpsched.errors import InputError
from cpsched.run.processes import start_pool, stop_pool
from cpsched.scenario.model import Scenario
from cpsched.simulation.cache import cache_folder
from cpsched.study.trial import Design, Row, run_trial
from cpsched.version import __version__


class Job(NamedTuple):
    """All that a trial needs, the model's text included: workers read no user's file."""

    scenario: Scenario
    trial: int
    design: Design


Outcome = list[Row] | str
"""A trial's rows, or why it failed."""


def _attempt(job: Job, cache: Path | None, version: str = __version__) -> Outcome:
    if version != __version__:
        return f"the worker runs cpsched {__version__}, not {version}"
    try:
        return run_trial(*job, cache_folder(cache))
    except Exception as error:
        return f"{type(error).__name__}: {error}"


def run_locally(
    jobs: Sequence[Job], workers: int, cache: Path | None
) -> Iterator[tuple[Job, Outcome]]:
    """Give each worker a pool of its own, so that a crash costs one trial and no more."""
    waiting = list(reversed(jobs))
    running: dict[concurrent.futures.Future[Outcome], tuple[Job, concurrent.futures.Executor]] = {}
    idle: list[concurrent.futures.Executor] = []
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                job, pool = waiting.pop(), idle.pop() if idle else start_pool(1)
                running[pool.submit(_attempt, job, cache)] = job, pool
            future = next(concurrent.futures.as_completed(running))
            job, pool = running.pop(future)
            if future.exception():
                stop_pool(pool)
                yield job, "its worker process died"
            else:
                idle.append(pool)
                yield job, future.result()
    finally:
        for pool in [*idle, *(pool for _, pool in running.values())]:
            stop_pool(pool)


def run_on_dask(jobs: Sequence[Job], address: str) -> Iterator[tuple[Job, Outcome]]:
    """Dask reruns the trials of a lost worker. Each worker keeps its own cache."""
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            '--scheduler needs Dask. Install cpsched with its "cluster" extra.'
        ) from error
    try:
        client = distributed.Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: no Dask scheduler answers at {address}: {error}") from error
    with client:
        futures = {
            client.submit(
                _attempt_packed, _Packed(job), __version__, pure=False, priority=-order
            ): job
            for order, job in enumerate(jobs)
        }
        for future in distributed.as_completed(list(futures), loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:
                outcome = f"{type(error).__name__}: {error}"
            yield futures.pop(future), outcome


class _Packed:
    """Keeps Dask from searching a job's tuples for tasks, and from rebuilding them."""

    def __init__(self, job: Job) -> None:
        self.job = job


def _attempt_packed(packed: _Packed, version: str) -> Outcome:
    return _attempt(packed.job, None, version)
