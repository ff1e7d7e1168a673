"""Simulations and projections, in this process or spread over several."""

import contextlib
import functools
import logging
import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from cpsched.execution.batch import Batch, Chunk
from cpsched.execution.pool import Pool
from cpsched.execution.processes import LOCAL, Backend, all_cores
from cpsched.execution.toolbox import Toolbox
from cpsched.problem.scenario import Scenario

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Pacing:
    """When work is shared, and in what portions. None of this can change a result.

    Attributes:
        longest_chunk_s: The most seconds of work in a chunk of several items. Little is lost with
            one, and progress is seen between them.
        shortest_chunk_s: The least. Sending a chunk and storing its results take about a tenth
            of this.
        worth_sharing_s: Workers start for a batch of this many seconds. That is little, but nothing
            waits for them.
        worth_sharing_items: They also start after this many items: a search that gets past its
            first batch asks for thousands.
    """

    longest_chunk_s: float = 0.1
    shortest_chunk_s: float = 0.008
    worth_sharing_s: float = 0.1
    worth_sharing_items: int = 24


class Workers:
    """Does a search's tasks: here until workers are worth starting, and while they start.

    After a crash, which any item may repeat, this process does no work of its own. Nor does it
    beside a cluster. While the cluster has no workers, this machine stands in for it.

    Args:
        scenario: What the tasks are about.
        count: The most workers to use. With 1, no local one is started unless there was a crash.
        cache: The folder in which to leave word of a crash for the next run, if any.
        pacing: When to share work, and in what portions.
        backend: Where the workers run.
    """

    def __init__(
        self,
        scenario: Scenario,
        count: int,
        cache: Path | None = None,
        pacing: Pacing = Pacing(),
        backend: Backend = LOCAL,
    ) -> None:
        self._most = count
        self._count = count
        self._pacing = pacing
        self._local = Toolbox(scenario)
        new_toolbox = functools.partial(Toolbox, scenario)
        self._cluster_threads = backend.threads
        self._pool = self._first_pool = Pool(new_toolbox, count, backend)
        self._stand_in = Pool(new_toolbox, 0, LOCAL)
        self._mark = _CrashMark(cache, scenario.network.digest)
        self._item_s: dict[str, float] = {}
        self._loaded: set[str] = set()
        self._asked = 0

    @property
    def available(self) -> int:
        """How many items can be worked on at once."""
        return min(self._most, self._cluster_threads()) if self._cluster_threads else self._most

    def stop_processes(self) -> None:
        """Stop the workers, and drop their work. They start again when that is worth it."""
        self._pool.stop()
        self._asked = 0

    def close(self) -> None:
        """Stop the workers, and free this process's simulators."""
        self.stop_processes()
        self._local.close()
        if self._deaths:
            self._mark.place()  # the same work could crash the next run's own process
        else:
            self._mark.remove()

    def run(self, task: str, items: Sequence[Any]) -> Iterator[list[Any]]:
        """Yield what the ``Toolbox`` method ``task`` gives for ``items``: in order, some at a time.

        The result is None for an item that two workers died with.
        """
        batch = Batch(task, items)
        self._asked += len(items)
        while not batch.is_over:
            self._follow_cluster()
            if self._needs_processes(batch):
                self._pool.start(warm_up=not self._has_crashed)
            self._pool.collect(wait=False)
            if self._pool.is_ready or (self._pool.is_started and self._only_delegates):
                self._share(batch)
            else:
                self._do_here(batch)
            done = batch.take_done()
            if done:
                self._note_pace(done[-1])
                yield [result for chunk in done for result in chunk.results or ()]

    @property
    def _has_crashed(self) -> bool:
        return self._mark.found_crash or self._deaths > 0

    @property
    def _deaths(self) -> int:
        return self._first_pool.deaths + self._stand_in.deaths

    @property
    def _only_delegates(self) -> bool:
        is_on_cluster = self._cluster_threads is not None and self._pool is self._first_pool
        return is_on_cluster or self._has_crashed

    def _follow_cluster(self) -> None:
        """Keep one call on each thread of a cluster, or on each core here while it has none."""
        if self._cluster_threads is None:
            return
        threads = self._cluster_threads()
        pool = self._first_pool if threads else self._stand_in
        is_change = pool is not self._pool
        if is_change:
            if not threads:
                log.warning("No worker of the cluster answers. Using this machine until one does.")
            self._pool.stop()
            self._pool = pool
        if threads or is_change:
            self._count = min(self._most, threads or all_cores())
            pool.resize(self._count)

    def _needs_processes(self, batch: Batch) -> bool:
        is_long = self._item_s.get(batch.task, 0.0) * batch.unsent >= self._pacing.worth_sharing_s
        is_worth_it = is_long or self._asked >= self._pacing.worth_sharing_items
        return self._only_delegates or (self._count > 1 and batch.unsent > 1 and is_worth_it)

    def _note_pace(self, chunk: Chunk) -> None:
        """The first use of a task loads its tools, and says nothing of its pace."""
        if chunk.task in self._loaded and chunk.item_s:
            self._item_s[chunk.task] = chunk.item_s
        self._loaded.add(chunk.task)

    def _share(self, batch: Batch) -> None:
        self._hand_out(batch)
        if not batch.has_results:
            self._pool.collect(wait=True)
            self._hand_out(batch)  # so that the workers are busy while results are stored

    def _hand_out(self, batch: Batch) -> None:
        size = self._chunk_size(batch, self._count)
        while self._pool.has_room:
            chunk = batch.next_chunk(size)
            if chunk is None:
                return
            self._pool.send(chunk)

    def _do_here(self, batch: Batch) -> None:
        chunk = batch.next_chunk(self._chunk_size(batch, 1))
        if chunk is None:
            return
        if chunk.deaths:  # no worker can be started, and it may be what killed one
            chunk.give_up()
            return
        self._mark.place()
        chunk.results, chunk.item_s = self._local.do(chunk.task, chunk.items)

    def _chunk_size(self, batch: Batch, shares: int) -> int:
        """Shrink chunks towards the end of a batch, so that workers finish together."""
        pacing = self._pacing
        item_s = self._item_s.get(batch.task, pacing.longest_chunk_s)
        wanted = max(batch.unsent / shares, pacing.shortest_chunk_s / item_s)
        return max(1, min(math.ceil(wanted), int(pacing.longest_chunk_s / item_s)))


class _CrashMark:
    """An empty file in the cache's folder, which a process removes if all goes well.

    One that is left tells the next run on that model that EPANET or CP-SAT may have crashed.
    """

    def __init__(self, folder: Path | None, model_digest: str) -> None:
        stem = f".running-{model_digest[:16]}"
        self._own = folder / f"{stem}.{os.getpid()}" if folder else None
        self._is_placed = False
        self._stale = [
            mark
            for mark in (folder.glob(f"{stem}.*") if folder else ())
            if mark.suffix[1:].isdecimal() and not psutil.pid_exists(int(mark.suffix[1:]))
        ]

    @property
    def found_crash(self) -> bool:
        return bool(self._stale)

    def place(self) -> None:
        if self._own and not self._is_placed:
            self._is_placed = True
            with contextlib.suppress(OSError):
                self._own.touch()

    def remove(self) -> None:
        for mark in filter(None, [self._own, *self._stale]):
            with contextlib.suppress(OSError):
                mark.unlink()
