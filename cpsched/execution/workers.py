"""Simulations and projections, in this process or spread over several."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cpsched.execution.batch import Batch, Chunk
from cpsched.execution.crash_mark import CrashMark
from cpsched.execution.pool import Pool
from cpsched.execution.toolbox import Toolbox
from cpsched.problem.scenario import Scenario


@dataclass(frozen=True)
class Pacing:
    longest_chunk_s: float = 0.05
    """Little is lost with a chunk, and progress is seen between chunks."""
    shortest_chunk_s: float = 0.002
    """Sending a chunk and storing its results take about a tenth of this."""
    worth_sharing_s: float = 0.1
    """Workers start for a batch this long. That is little, but nothing waits for them."""
    worth_sharing_items: int = 24
    """Or after this many items: a search that gets past its first batch asks for thousands."""


class Workers:
    """This process does the work until others are worth starting, and while they start."""

    def __init__(
        self,
        scenario: Scenario,
        count: int,
        cache: Path | None = None,
        pacing: Pacing = Pacing(),
    ) -> None:
        self._count, self._pacing = count, pacing
        self._local, self._pool = Toolbox(scenario), Pool(scenario, count)
        self._mark = CrashMark(cache, scenario.network.digest)
        self._item_s: dict[str, float] = {}
        self._loaded: set[str] = set()
        self._asked = 0

    def stop_processes(self) -> None:
        self._pool.stop()
        self._asked = 0

    def close(self) -> None:
        self.stop_processes()
        self._local.close()
        if self._pool.deaths:
            self._mark.place()  # the same work could crash the next run's own process
        else:
            self._mark.remove()

    def run(self, task: str, items: Sequence[Any]) -> Iterator[list[Any]]:
        """Yield the results of a ``Toolbox`` method in order, some at a time.

        The result is None for an item that two workers died with.
        """
        batch = Batch(task, items)
        self._asked += len(items)
        while not batch.is_over:
            if self._needs_processes(batch):
                self._pool.start(warm_up=not self._is_wary)
            if self._pool.is_started:
                self._pool.collect(wait=False)
            if self._pool.is_ready or (self._pool.is_started and self._is_wary):
                self._share(batch)
            elif chunk := batch.next_chunk(self._chunk_size(batch, 1)):
                self._do_here(chunk)
            if done := batch.take_done():
                self._note_pace(done[-1])
                yield [result for chunk in done for result in chunk.results or ()]

    @property
    def _is_wary(self) -> bool:
        """After a crash, which any item may repeat, this process does no work of its own."""
        return self._mark.found_crash or self._pool.deaths > 0

    def _needs_processes(self, batch: Batch) -> bool:
        is_long = self._item_s.get(batch.task, 0.0) * batch.unsent >= self._pacing.worth_sharing_s
        is_worth_it = is_long or self._asked >= self._pacing.worth_sharing_items
        return self._is_wary or (self._count > 1 and batch.unsent > 1 and is_worth_it)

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
        while self._pool.has_room and (
            chunk := batch.next_chunk(self._chunk_size(batch, self._count))
        ):
            self._pool.send(chunk)

    def _do_here(self, chunk: Chunk) -> None:
        if chunk.is_retry:  # no worker can be started, and it may be what killed one
            chunk.results = [None]
            return
        self._mark.place()
        chunk.results, chunk.item_s = self._local.do(chunk.task, chunk.items)

    def _chunk_size(self, batch: Batch, shares: int) -> int:
        """Shrink chunks towards the end of a batch, so that workers finish together."""
        pacing = self._pacing
        item_s = self._item_s.get(batch.task, pacing.longest_chunk_s)
        wanted = max(batch.unsent / shares, pacing.shortest_chunk_s / item_s)
        return max(1, min(math.ceil(wanted), int(pacing.longest_chunk_s / item_s)))
