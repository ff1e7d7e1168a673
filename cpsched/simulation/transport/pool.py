"""The memory in which transport keeps its slugs and signals.

A plume across a city needs about 100 MB, and a process keeps a dozen simulators open. A thread runs
only one of them at a time, and nothing in the pool outlasts a run, so they all share one. A new
simulator then also need not find out, by a run that fails, how large the pool must be.
"""

import threading
import weakref

import numpy as np

from cpsched.simulation.transport import state

_GROWTH = 4
_of_thread = threading.local()


class SlugPool:
    """Room for slugs and signals. Its size changes no result.

    Attributes:
        water: The slugs. The first stands for none.
        beside: For each slug, its neighbours in its vessel.
        signals: Three arrays of pieces, as a ``Workspace`` needs them.
    """

    def __init__(self) -> None:
        self._allocate(1, 0)

    @staticmethod
    def of_this_thread() -> "SlugPool":
        """Return the calling thread's pool, which is freed once no simulator holds it."""
        reference = getattr(_of_thread, "pool", None)
        pool = reference() if reference else None
        if pool is None:
            pool = SlugPool()
            _of_thread.pool = weakref.ref(pool)
        return pool

    def reserve(self, slugs: int, spare_pieces: int) -> None:
        """Have room for so many ``slugs``, and in a signal for as many and ``spare_pieces``."""
        if slugs > len(self.water) or spare_pieces > self._spare_pieces:
            self._allocate(max(slugs, len(self.water)), max(spare_pieces, self._spare_pieces))

    def grow(self) -> None:
        """Make room for several times the slugs. Those that it held are lost."""
        self._allocate(_GROWTH * len(self.water), self._spare_pieces)

    def _allocate(self, slugs: int, spare_pieces: int) -> None:
        # Few runs use much of these arrays, and the part that is never written takes no memory.
        self.water, self.beside = np.empty(slugs, state.SLUG), np.empty((slugs, 2), np.int32)
        self.water[0], self.beside[0] = 0, 0
        self.signals = [np.empty(slugs + spare_pieces, state.PIECE) for _ in range(3)]
        self._spare_pieces = spare_pieces
