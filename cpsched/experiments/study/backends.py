"""Where trials run: in local processes, or on a Dask cluster."""

import contextlib
import functools
import io
import pickle
import queue
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from cpsched.errors import InputError
from cpsched.execution.processes import WAKE_S, Died, each_in_a_worker
from cpsched.experiments.study.trial import Design, Row, run_trial
from cpsched.problem.scenario import Scenario
from cpsched.simulation.cache import cache_folder
from cpsched.version import __version__


class Job(NamedTuple):
    """All that a trial needs, the model's text included: workers read no user's file."""

    scenario: Scenario
    trial: int
    design: Design


Outcome = list[Row] | str
"""A trial's rows, or why it failed."""


def _attempt(job: Job, cache: Path | None) -> Outcome:
    try:
        return run_trial(*job, cache_folder(cache))
    except Exception as error:
        return f"{type(error).__name__}: {error}"


def run_locally(
    jobs: Sequence[Job], workers: int, cache: Path | None
) -> Iterator[tuple[Job, Outcome]]:
    for job, outcome in each_in_a_worker(functools.partial(_attempt, cache=cache), jobs, workers):
        yield job, "its worker process died twice" if isinstance(outcome, Died) else outcome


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
        futures, finished = {}, queue.SimpleQueue[Any]()
        for order, job in enumerate(jobs):
            future = client.submit(
                _attempt_packed, packed(job), __version__, pure=False, priority=-order
            )
            future.add_done_callback(finished.put)
            futures[future] = job
        while futures:
            with contextlib.suppress(queue.Empty):
                future = finished.get(timeout=WAKE_S)
                yield futures.pop(future), _outcome(future)


def _outcome(future: Any) -> Outcome:
    try:
        return future.result()
    except Exception as error:
        return f"{type(error).__name__}: {error}"


class _AnySystem(pickle.Pickler):
    """Linux cannot make a ``WindowsPath``, nor Windows a ``PosixPath``. Only names matter."""

    def reducer_override(self, value: object) -> Any:
        return (PurePosixPath, (value.as_posix(),)) if isinstance(value, Path) else NotImplemented


def packed(job: Job) -> bytes:
    """As bytes, a job is also safe from Dask's search for tasks in its tuples."""
    _AnySystem(file := io.BytesIO()).dump(job)
    return file.getvalue()


def _attempt_packed(job: bytes, version: str) -> Outcome:
    if version != __version__:
        return f"the worker runs cpsched {__version__}, not {version}"
    return _attempt(pickle.loads(job), None)
