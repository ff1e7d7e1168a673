"""What the engine is asked, and what it answers."""

import importlib.metadata
from dataclasses import dataclass
from typing import NamedTuple

from cpsched.problem.plan import NEVER, Schedule, Times

_PACKAGES = {"cpsat": "ortools", "milp": "scipy"}
ENGINES = tuple(_PACKAGES)


def solver_version(engine: str) -> str:
    """Name the package that holds an engine's solver, and its version, without importing it."""
    return f"{_PACKAGES[engine]} {importlib.metadata.version(_PACKAGES[engine])}"


@dataclass(frozen=True)
class Request:
    """Find the schedule with the least sum of absolute differences from ``target``.

    With ``other``, find instead the one with the fewest times that are in neither vector, among
    those that equal neither. A target of ``NEVER`` asks for a device to be left out. Where crews
    may wait, a tie goes to the schedule with more devices exactly at their target.
    """

    target: Times
    other: Times | None = None
    fixed: tuple[tuple[int, int], ...] = ()
    """Pairs of a device and its required time, which may be ``NEVER``."""
    latest: int | None = None
    hint: Schedule | None = None
    """A schedule to start from. The answer is no worse, if the hint meets the request."""
    seed: int = 0
    """Chooses among equally good answers."""
    effort: float = 1.0
    """Scales every limit on work. No limit is in seconds, so answers are repeatable."""
    miss: int = 10_000
    """The cost, in minutes, of leaving out a wanted device or operating an unwanted one."""

    def cost_at(self, device: int, time: int) -> int:
        if self.other is None:
            wanted = self.target[device]
            return self.miss if (time == NEVER) != (wanted == NEVER) else abs(time - wanted)
        return int(time not in (self.target[device], self.other[device]))

    def cost(self, times: Times) -> int:
        return sum(map(self.cost_at, range(len(times)), times))

    def allows(self, times: Times) -> bool:
        if self.other is not None and times in (self.target, self.other):
            return False
        in_time = self.latest is None or all(t <= self.latest or t == NEVER for t in times)
        return in_time and all(times[device] == time for device, time in self.fixed)


class Answer(NamedTuple):
    schedule: Schedule | None
    """The best found."""
    proved: bool
    """Whether it is proved optimal or, if there is none, the request proved infeasible."""
    bound: int = 0
    """No schedule costs less."""
