"""What samples have shown so far, and how many clean ones it takes to lift a notice."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Clearance:
    """The keys of ``[clearance]``. Several US states ask its defaults after a boil notice.

    Attributes:
        rounds: The clean samples at each of an area's sampling points, since its last positive one.
        apart_s: The least time from the first of them to the last.
    """

    rounds: int = 2
    apart_s: int = 24 * 3600

    def lacking(self, clean_s: Sequence[int]) -> int:
        """Count the samples that a point still needs, after clean ones at these sorted seconds."""
        if len(clean_s) < self.rounds:
            return self.rounds - len(clean_s)
        return int(self.rounds > 1 and clean_s[-1] - clean_s[0] < self.apart_s)


@dataclass(frozen=True)
class Sampled:
    """What all the tables of readings have shown. Times are in seconds from the model's start.

    Attributes:
        positives: Each node at which a reading was positive, with the time of the last such.
        negatives: Each node with clean readings since then, with their times in order.
        highest: The most that any reading found, and its unit.
        earliest_s: The earliest start of the source that they make likely.
    """

    positives: tuple[tuple[str, int], ...] = ()
    negatives: tuple[tuple[str, tuple[int, ...]], ...] = ()
    highest: tuple[float, str] | None = None
    earliest_s: int | None = None
