"""The items of one task on their way through the workers, in order."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(eq=False)
class Chunk:
    """Consecutive items of a batch."""

    task: str
    items: Sequence[Any]
    is_retry: bool = False
    """Whether a worker has already died with just this item."""
    is_out: bool = False
    """Whether a worker has taken it."""
    is_lost: bool = False
    """Whether that worker died."""
    results: list[Any] | None = None
    item_s: float = 0.0


class Batch:
    def __init__(self, task: str, items: Sequence[Any]) -> None:
        self.task, self._items = task, items
        self.unsent = len(items)
        self._chunks: list[Chunk] = []

    @property
    def is_over(self) -> bool:
        return not (self.unsent or self._chunks)

    @property
    def has_results(self) -> bool:
        return bool(self._chunks) and self._chunks[0].results is not None

    def next_chunk(self, size: int) -> Chunk | None:
        """Return a chunk to do again, else up to ``size`` new items, else nothing."""
        self._chunks = [part for chunk in self._chunks for part in _after_any_loss(chunk)]
        for chunk in self._chunks:
            if chunk.results is None and not chunk.is_out:
                return chunk
        if not self.unsent:
            return None
        start = len(self._items) - self.unsent
        self._chunks.append(chunk := Chunk(self.task, self._items[start : start + size]))
        self.unsent -= len(chunk.items)
        return chunk

    def take_done(self) -> list[Chunk]:
        done = list(itertools.takewhile(lambda chunk: chunk.results is not None, self._chunks))
        del self._chunks[: len(done)]
        return done


def _after_any_loss(chunk: Chunk) -> list[Chunk]:
    """Try lost items one by one, to find which is to blame. Give up on one lost alone twice."""
    if not chunk.is_lost:
        return [chunk]
    if chunk.is_retry:
        return [Chunk(chunk.task, chunk.items, results=[None])]
    return [Chunk(chunk.task, [item], is_retry=len(chunk.items) == 1) for item in chunk.items]
