"""Workers that each keep a toolbox, and are replaced when they die."""

import logging
import threading
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future
from typing import Any

from cpsched.execution.batch import Chunk
from cpsched.execution.processes import Backend, wait_for_any
from cpsched.execution.toolbox import Toolbox

_FAILED_STARTS = 3  # in a row, for each worker: one may be bad luck

log = logging.getLogger(__name__)


class Pool:
    """Up to ``count`` executors of ``backend``, each of which does one chunk at a time.

    A worker calls ``new_toolbox`` once and keeps the result, so the scenario does not travel with
    every chunk. A worker that turns out to have no toolbox, as a cluster's may, is sent it then.
    """

    def __init__(self, new_toolbox: Callable[[], Toolbox], count: int, backend: Backend) -> None:
        self.deaths = 0
        """How many workers have died."""
        self._new_toolbox = new_toolbox
        self._count = count
        self._backend = backend
        self._key = uuid.uuid4().hex
        self._starting: dict[Future[Any], Executor] = {}
        self._idle: list[Executor] = []
        self._busy: dict[Future[Any], tuple[Executor, Chunk]] = {}
        self._failed_starts = 0

    @property
    def is_started(self) -> bool:
        """Whether there is any worker, even one that is still loading."""
        return bool(self._starting) or self.is_ready

    @property
    def is_ready(self) -> bool:
        """Whether any worker has loaded."""
        return bool(self._idle or self._busy)

    @property
    def has_room(self) -> bool:
        """Whether a worker is free for a chunk."""
        return bool(self._idle)

    def resize(self, count: int) -> None:
        """Use ``count`` workers from now on. Any that are too many go once they are idle."""
        self._count = count
        while self._idle and len(self._executors) > count:
            self._idle.pop().shutdown(cancel_futures=True)

    def start(self, warm_up: bool = False) -> None:
        """Start the missing workers, and do not wait for them.

        With ``warm_up`` each simulates once before it takes work, so that no chunk waits for the
        simulator to load.
        """
        while len(self._executors) < self._count:
            if self._failed_starts >= _FAILED_STARTS * self._count:
                log.warning("Worker processes cannot be started. Going on without them.")
                self._count = len(self._executors)
                return
            try:
                executor = self._backend.new_executor()
                call = executor.submit(_load, self._key, self._new_toolbox, warm_up)
            # A daemon process asserts that it starts none, and some systems lack semaphores.
            except (OSError, AssertionError, NotImplementedError, self._backend.death):
                self._failed_starts += 1
            else:
                self._starting[call] = executor

    def stop(self) -> None:
        """Stop every worker at once. Their chunks can be handed out again."""
        executors = self._executors
        for _, chunk in self._busy.values():
            chunk.is_out = False
        self._starting, self._idle, self._busy = {}, [], {}
        for executor in executors:
            executor.shutdown(cancel_futures=True)

    def send(self, chunk: Chunk, with_toolbox: bool = False) -> None:
        """Give ``chunk`` to a free worker. ``with_toolbox`` sends the means to build one too."""
        executor = self._idle[-1]  # the last to be used has the most tools loaded
        new_toolbox = self._new_toolbox if with_toolbox else None
        try:
            call = executor.submit(_do, self._key, new_toolbox, chunk.task, chunk.items)
        except self._backend.death:  # it died while idle, so the chunk is not to blame
            self._replace(self._idle.pop())
        else:
            self._busy[call] = self._idle.pop(), chunk
            chunk.is_out = True

    def collect(self, wait: bool) -> None:
        """Put the results that have come into their chunks. With ``wait``, wait briefly for one.

        What a task raised is raised here, and stops the pool.
        """
        if wait:
            wait_for_any([*self._starting, *self._busy])
        try:
            for call in [call for call in self._starting if call.done()]:
                self._finish_start(call)
            for call in [call for call in self._busy if call.done()]:
                self._finish_chunk(call)
        except Exception:
            self.stop()
            raise

    @property
    def _executors(self) -> list[Executor]:
        busy = [executor for executor, _ in self._busy.values()]
        return [*self._starting.values(), *self._idle, *busy]

    def _finish_start(self, call: Future[None]) -> None:
        if call.cancelled():  # by a cluster that has lost its scheduler
            del self._starting[call]
            return
        try:
            call.result()
        except self._backend.death:
            self._failed_starts += 1
            self._replace(self._starting.pop(call))
        else:
            self._failed_starts = 0
            self._idle.append(self._starting.pop(call))

    def _finish_chunk(self, call: Future[tuple[list[Any], float] | None]) -> None:
        executor, chunk = self._busy.pop(call)
        chunk.is_out = False
        if call.cancelled():
            return
        if isinstance(call.exception(), self._backend.death):
            chunk.deaths += 1
            if len(chunk.items) == 1 and chunk.deaths >= self._backend.attempts:
                chunk.give_up()
            self._replace(executor)
            return
        self._idle.append(executor)
        answer = call.result()
        if answer is None:
            self.send(chunk, with_toolbox=True)
        else:
            chunk.results, chunk.item_s = answer

    def _replace(self, executor: Executor) -> None:
        executor.shutdown(cancel_futures=True)
        if not self.deaths:
            log.warning("A worker process died. Another takes over its work.")
        self.deaths += 1
        self.start()


# The rest runs in the workers. A cluster's may have several threads, which cannot share EPANET.
_kept = threading.local()


def _toolbox(key: str, new_toolbox: Callable[[], Toolbox] | None) -> Toolbox | None:
    """Return this thread's toolbox for the pool ``key``, if it has one or can build one."""
    if getattr(_kept, "key", None) != key:
        if new_toolbox is None:
            return None
        if hasattr(_kept, "toolbox"):
            _kept.toolbox.close()
        _kept.toolbox = new_toolbox()
        _kept.key = key
    return _kept.toolbox


def _load(key: str, new_toolbox: Callable[[], Toolbox], warm_up: bool) -> None:
    toolbox = _toolbox(key, new_toolbox)
    if toolbox and warm_up:
        scenario = toolbox.scenario
        toolbox.evaluator(scenario.settings).impact_of(scenario.progress.done)


def _do(
    key: str, new_toolbox: Callable[[], Toolbox] | None, task: str, items: Sequence[Any]
) -> tuple[list[Any], float] | None:
    toolbox = _toolbox(key, new_toolbox)
    return toolbox.do(task, items) if toolbox else None
