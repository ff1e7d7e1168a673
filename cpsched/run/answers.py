"""Tasks answered from the cache if they are there, else computed by the workers and stored."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from cpsched.run.workers import Workers
from cpsched.simulation.cache import Cache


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
