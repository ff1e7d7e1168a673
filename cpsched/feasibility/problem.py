"""What the engine is asked, and what it answers."""

import importlib.metadata
from dataclasses import dataclass
from typing import NamedTuple

from cpsched.problem.plan import NEVER, Plan, Times, times_of

_PACKAGES = {"cpsat": "ortools", "milp": "scipy"}
ENGINES = tuple(_PACKAGES)


def solver_version(engine: str) -> str:
    """Name the package that holds an engine's solver, and its version, without importing it."""
    return f"{_PACKAGES[engine]} {importlib.metadata.version(_PACKAGES[engine])}"


@dataclass(frozen=True)
class Request:
    """Asks for the plan with the least sum of absolute differences from the wanted times.

    All times are in minutes after the departure. For a fleet with deadlines, a tie goes to the
    plan whose forced endings are nearest to their deadlines, and then to the one with the least
    driving. For any other whose crews may wait, it goes to the plan with more devices exactly
    at their target.

    Attributes:
        target: For each device, when it should be operated. ``NEVER`` asks to leave it out.
        other: Makes this a crossover of two parents, ``target`` and ``other``. It asks for the
            plan with the fewest times that are in neither, among those that equal neither. The
            fleet must have no deadlines.
        fixed: Pairs of a device and the required time of its operation, which may be ``NEVER``.
        latest: No device may be operated later. Endings have the fleet's deadlines instead.
        hint: A plan to start from. The answer is no worse, if the hint meets the request.
        seed: Chooses among equally good answers.
        effort: Scales every limit on work. No limit is in seconds, so answers are repeatable.
        miss: The cost, in minutes, of leaving out a wanted visit or making an unwanted one.
        ends: For each device, when it should be restored, if the fleet has deadlines. ``NEVER``, or
            leaving this out, asks for no ending. One that the rules force all the same costs
            nothing, and goes as late as it can.
    """

    target: Times
    other: Times | None = None
    fixed: tuple[tuple[int, int], ...] = ()
    latest: int | None = None
    hint: Plan | None = None
    seed: int = 0
    effort: float = 1.0
    miss: int = 10_000
    ends: Times = ()

    def times_in(self, plan: Plan) -> Times:
        """Return when ``plan`` operates each device, to set beside ``target``."""
        return times_of(plan.response, len(self.target))

    def cost_at(self, device: int, time: int) -> int:
        """Return the cost of ``device`` at ``time``: in minutes, or 0 or 1 in a crossover."""
        if self.other is None:
            wanted = self.target[device]
            return self.miss if (time == NEVER) != (wanted == NEVER) else abs(time - wanted)
        return int(time not in (self.target[device], self.other[device]))

    def cost(self, times: Times) -> int:
        """Return the cost of operating all devices at ``times``. It leaves out the endings."""
        return sum(map(self.cost_at, range(len(times)), times))

    def allows(self, times: Times) -> bool:
        """Tell whether ``times`` keep to ``fixed`` and ``latest``, and differ from any parents."""
        if self.other is not None and times in (self.target, self.other):
            return False
        in_time = self.latest is None or all(t <= self.latest or t == NEVER for t in times)
        return in_time and all(times[device] == time for device, time in self.fixed)


class Answer(NamedTuple):
    """What the engine or a solver found.

    Attributes:
        plan: The best found, if any.
        proved: Whether its cost is proved least or, if there is none, the request proved
            infeasible.
        bound: No plan costs less, its endings included.
    """

    plan: Plan | None
    proved: bool
    bound: int = 0
