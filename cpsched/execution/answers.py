"""Answers from the cache, or else from the workers and into the cache."""

from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

from cpsched.execution.workers import Workers
from cpsched.files.records import converter
from cpsched.simulation.cache import Cache

_RECORDS = converter()
T = TypeVar("T")


def answers(
    cache: Cache, workers: Workers, task: str, jobs: Sequence[tuple[str, Any]], kind: type[T]
) -> Iterator[tuple[T | None, bool]]:
    """Yield the answer to each of ``jobs``, and whether it was worked out just now.

    An answer is stored before it is given, and given as it was stored, so that a run can be
    replayed. It is None, and is not stored, for a job that keeps killing its worker.

    Args:
        cache: Where answers are kept.
        workers: Who works out the missing ones.
        task: The ``Toolbox`` method that does a job.
        jobs: Each is a key, and that method's argument.
        kind: The type that it returns.
    """
    values = {key: cache.get(key) for key, _ in jobs}
    missing = {key: job for key, job in jobs if values[key] is None}
    chunks, waiting = workers.run(task, list(missing.values())), iter(list(missing))
    new = set(missing)
    for key, _ in jobs:
        if key in missing:
            arrived = {next(waiting): result for result in next(chunks)}
            stored = {k: _RECORDS.unstructure(v, kind) for k, v in arrived.items() if v is not None}
            cache.put(stored.items())
            values.update(stored)
            for done in arrived:
                del missing[done]
        yield None if values[key] is None else _RECORDS.structure(values[key], kind), key in new
        new.discard(key)
