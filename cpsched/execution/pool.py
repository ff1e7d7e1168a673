"""Worker processes that each hold a toolbox, and are replaced when they die."""

import logging
from collections.abc import Sequence
from typing import Any

from cpsched.execution.batch import Chunk
from cpsched.execution.processes import Died, Worker, answered
from cpsched.execution.toolbox import Toolbox
from cpsched.problem.scenario import Scenario

_FAILED_STARTS = 3  # in a row, for each worker: one may be bad luck

log = logging.getLogger(__name__)


_toolbox: Toolbox  # set in worker processes only


def _set_up(scenario: Scenario, warm_up: bool) -> None:
    global _toolbox
    _toolbox = Toolbox(scenario)
    if warm_up:
        _toolbox.do("simulate", [(scenario.done, scenario.settings)])


def _do(task: str, items: Sequence[Any]) -> tuple[list[Any], float]:
    return _toolbox.do(task, items)


class Pool:
    def __init__(self, scenario: Scenario, count: int) -> None:
        self._scenario, self._count = scenario, count
        self._starting: list[Worker] = []
        self._idle: list[Worker] = []
        self._busy: dict[Worker, Chunk] = {}
        self._failed_starts = self.deaths = 0

    @property
    def is_started(self) -> bool:
        return bool(self._starting) or self.is_ready

    @property
    def is_ready(self) -> bool:
        return bool(self._idle or self._busy)

    @property
    def has_room(self) -> bool:
        return bool(self._idle)

    def start(self, warm_up: bool = False) -> None:
        """Start the missing workers, and do not wait. A warm one takes no work until it is fast."""
        while (alive := len(self._starting) + len(self._idle) + len(self._busy)) < self._count:
            if self._failed_starts >= _FAILED_STARTS * self._count:
                log.warning("Worker processes cannot be started. Going on without them.")
                self._count = alive
                return
            try:
                self._starting.append(Worker(_set_up, self._scenario, warm_up))
            except (OSError, AssertionError):  # a daemon, such as Dask's worker, may start none
                self._failed_starts += 1

    def stop(self) -> None:
        for chunk in self._busy.values():
            chunk.is_out = False
        for worker in [*self._starting, *self._idle, *self._busy]:
            worker.stop()
        self._starting, self._idle, self._busy = [], [], {}

    def send(self, chunk: Chunk) -> None:
        worker = self._idle[-1]  # the last to be used has the most tools loaded
        self._busy[worker], chunk.is_out = chunk, True
        self._idle.pop().call(_do, chunk.task, chunk.items)

    def collect(self, wait: bool) -> None:
        """Put the results that have come into their chunks."""
        for worker in answered([*self._starting, *self._idle, *self._busy], wait):
            try:
                self._accept(worker, worker.result())
            except Died:
                self._replace(worker)
            except Exception:
                self.stop()
                raise

    def _accept(self, worker: Worker, answer: Any) -> None:
        self._idle.append(worker)
        if chunk := self._busy.pop(worker, None):
            chunk.results, chunk.item_s = answer
        else:
            self._starting.remove(worker)
            self._failed_starts = 0

    def _replace(self, worker: Worker) -> None:
        worker.stop()
        if chunk := self._busy.pop(worker, None):
            chunk.is_lost = True
        elif worker in self._starting:
            self._starting.remove(worker)
            self._failed_starts += 1
        else:
            self._idle.remove(worker)
        if not self.deaths:
            log.warning("A worker process died. Another takes over its work.")
        self.deaths += 1
        self.start()
