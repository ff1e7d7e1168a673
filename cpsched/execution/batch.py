"""The items of one task on their way through the workers, in order.

``Executor.map`` would fix the size of the chunks beforehand, and lose them all to one death.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(eq=False)
class Chunk:
    """Consecutive items of a batch, which travel to a worker together.

    Attributes:
        task: The name of the ``Toolbox`` method that does one item.
        items: Its arguments.
        deaths: How many workers have died with exactly these items.
        is_out: Whether a worker has it now.
        results: One for each item, once it is done.
        item_s: The seconds that one item took.
    """

    task: str
    items: Sequence[Any]
    deaths: int = 0
    is_out: bool = False
    results: list[Any] | None = None
    item_s: float = 0.0

    def give_up(self) -> None:
        """Set the items aside, with None for their results."""
        self.results = [None] * len(self.items)


class Batch:
    """Cuts ``items`` into chunks for ``task``, and hands back the finished ones in order."""

    def __init__(self, task: str, items: Sequence[Any]) -> None:
        self.task = task
        self.unsent = len(items)
        """How many items are in no chunk yet."""
        self._items = items
        self._chunks: list[Chunk] = []

    @property
    def is_over(self) -> bool:
        """Whether every result has been taken."""
        return not (self.unsent or self._chunks)

    @property
    def has_results(self) -> bool:
        """Whether ``take_done`` has anything to return."""
        return bool(self._chunks) and self._chunks[0].results is not None

    def next_chunk(self, size: int) -> Chunk | None:
        """Return a chunk to do again, else up to ``size`` new items, else nothing."""
        self._chunks = [part for chunk in self._chunks for part in _split_if_lost(chunk)]
        for chunk in self._chunks:
            if chunk.results is None and not chunk.is_out:
                return chunk
        if not self.unsent:
            return None
        start = len(self._items) - self.unsent
        chunk = Chunk(self.task, self._items[start : start + size])
        self._chunks.append(chunk)
        self.unsent -= len(chunk.items)
        return chunk

    def take_done(self) -> list[Chunk]:
        """Remove and return the finished chunks that no unfinished one comes before."""
        done = []
        while self.has_results:
            done.append(self._chunks.pop(0))
        return done


def _split_if_lost(chunk: Chunk) -> list[Chunk]:
    """Items that a worker died with are tried one by one, to find which is to blame."""
    if chunk.deaths and len(chunk.items) > 1:
        return [Chunk(chunk.task, [item]) for item in chunk.items]
    return [chunk]
