"""The engine's public face, which checks its arguments."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

from cpsched.errors import InputError, require_choice
from cpsched.feasibility.engine import project
from cpsched.feasibility.problem import ENGINES, Request
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import NEVER, Schedule

_EFFORTS = (1.0, 8.0)
_SMALL = 20  # up to this many devices, more effort on a hard case is cheap and ends in a proof
_LARGEST = 10**9

log = logging.getLogger(__name__)


def nearest_schedule(
    travel: Sequence[Sequence[int]],
    crews: int,
    target: Sequence[int],
    fixed: Mapping[int, int] | None = None,
    engine: str = "cpsat",
) -> Schedule | None:
    """Return the feasible schedule with the least sum of absolute differences from ``target``.

    Effort is limited, so a large instance may get a schedule that is not proved optimal. Its gap is
    then logged.

    Args:
        travel: Whole minutes from row to column, each operation included, with the depot first.
        crews: How many there are. Each operates at least one device, and none waits.
        target: For each device, its wanted time in minutes after the departure.
        fixed: Required times, by position in ``target``.
        engine: ``"cpsat"`` or ``"milp"``.

    Returns:
        The schedule, or None if none is feasible.

    Raises:
        InputError: An argument has the wrong size or range, or is not in whole numbers.
        RuntimeError: The instance could neither be solved nor be proved infeasible.
    """
    require_choice("engine", engine, ENGINES)
    # Every device is operated here, so even the largest target is a time.
    wanted = tuple(min(_whole(time, f"target[{i}]"), NEVER - 1) for i, time in enumerate(target))
    fleet = Fleet(_travel(travel, len(wanted)), _whole(crews, "crews"))
    pins = {_whole(d, "fixed"): _whole(time, f"fixed[{d}]") for d, time in (fixed or {}).items()}
    for device in pins:
        if not 0 <= device < len(wanted):
            raise InputError(f"fixed: {device} is not a position in the target.")
    if fleet.crews < 1:
        raise InputError("crews: must be at least 1.")
    if fleet.crews > len(wanted):
        return None
    best = None
    for effort in _EFFORTS:
        request = Request(wanted, fixed=tuple(sorted(pins.items())), hint=best, effort=effort)
        best, proved, bound = project(fleet, request, engine)
        if proved or (best and len(wanted) > _SMALL):
            break
    if best and not proved:
        log.info(
            "Distance %d, not proved optimal; none is below %d.",
            request.cost(request.times_in(best)),
            bound,
        )
    if not best and not proved:
        raise RuntimeError("No schedule was found within the effort limit, though one may exist.")
    return best.schedule(fleet.devices) if best else None


def _whole(value: Any, item: str) -> int:
    try:
        if value == int(value) and abs(value) <= _LARGEST:
            return int(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{item}: expected a whole number, not {value!r}.")


def _travel(travel: Sequence[Sequence[int]], devices: int) -> tuple[tuple[int, ...], ...]:
    if len(travel) != devices + 1 or any(len(row) != devices + 1 for row in travel):
        raise InputError(
            f"travel: {devices} devices need {devices + 1} rows and columns, depot first."
        )

    def leg(i: int, j: int) -> int:
        if j in (0, i):
            return 0
        minutes = _whole(travel[i][j], f"travel[{i}][{j}]")
        if minutes < 1:
            raise InputError(f"travel[{i}][{j}]: must be at least 1 minute.")
        return minutes

    return tuple(tuple(leg(i, j) for j in range(devices + 1)) for i in range(devices + 1))
