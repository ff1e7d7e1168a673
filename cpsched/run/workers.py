"""Simulations and projections, in this process or spread over several."""

import collections
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, Future
from typing import Any

from cpsched.run.processes import start_pool, stop_pool
from cpsched.run.toolbox import Toolbox
from cpsched.scenario.model import Scenario

_CHUNK_S = 0.05  # long enough to hide the cost of sending it, short enough to lose little


_toolbox: Toolbox  # set in worker processes only


def _set_up(scenario: Scenario) -> None:
    global _toolbox
    _toolbox = Toolbox(scenario)


def _do(task: str, items: Sequence[Any]) -> tuple[list[Any], float]:
    return _toolbox.do(task, items)


class Workers:
    def __init__(self, scenario: Scenario, count: int) -> None:
        self._count, self._local = count, Toolbox(scenario)
        self._pool: Executor | None = None
        self._item_s: dict[str, float] = collections.defaultdict(lambda: _CHUNK_S)

    def stop_processes(self) -> None:
        if self._pool:
            stop_pool(self._pool)
        self._pool = None

    def close(self) -> None:
        self.stop_processes()
        self._local.close()

    def run(self, task: str, items: Sequence[Any]) -> Iterator[list[Any]]:
        """Yield the results of a ``Toolbox`` method in order, a chunk at a time."""
        parallel = self._count > 1 and len(items) > 1
        if parallel and not self._pool:
            self._pool = start_pool(self._count, _set_up, self._local.scenario)
        pending: collections.deque[Future[tuple[list[Any], float]]] = collections.deque()
        sent = 0
        while sent < len(items) or pending:
            while sent < len(items) and len(pending) < (3 * self._count if parallel else 1):
                chunk = items[sent : sent + self._chunk_size(task, len(items) - sent)]
                pending.append(self._submit(task, chunk, parallel))
                sent += len(chunk)
            results, self._item_s[task] = pending.popleft().result()
            yield results

    def _chunk_size(self, task: str, left: int) -> int:
        """Shrink chunks towards the end of a batch, so that workers finish together."""
        return max(1, min(int(_CHUNK_S / self._item_s[task]), -(-left // self._count)))

    def _submit(
        self, task: str, chunk: Sequence[Any], parallel: bool
    ) -> Future[tuple[list[Any], float]]:
        if parallel and self._pool:
            return self._pool.submit(_do, task, chunk)
        done: Future[tuple[list[Any], float]] = Future()
        done.set_result(self._local.do(task, chunk))
        return done
