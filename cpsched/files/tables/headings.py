"""What a column holds, and in what unit, however its heading is spelt."""

import math
import re
from collections.abc import Mapping, Sequence

from cpsched.clock import UNIT_S, parse_duration

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_SURE_UNITS = {"sec": 1, "secs": 1, "seconds": 1, "mins": 60, "minutes": 60}


def words(heading: str) -> list[str]:
    """Split a ``heading`` such as ``OpenFor_h`` or ``open for (h)`` into lower-case words."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower())


def remark(heading: str) -> str:
    """Return what ``heading`` has in brackets, in lower case."""
    return " ".join(_BRACKETS.findall(heading)).strip().lower()


def without_remark(heading: str) -> str:
    """Return ``heading`` without what it has in brackets."""
    return _BRACKETS.sub("", heading).strip()


def plain(heading: str) -> str:
    """Spell a ``heading`` such as ``Link ID (text)`` as ``linkid``."""
    return "".join(words(without_remark(heading)))


def unit_s(heading: str) -> int | None:
    """Return the seconds in the unit that ``heading`` ends on: ``time_s``, ``Time (min)``."""
    last = words(remark(heading)) or words(heading)
    return UNIT_S.get(last[-1]) if last and ":" not in remark(heading) else None


def stated_unit_s(title: str) -> int | None:
    """Return the seconds in the unit that ``title`` states. "Off-peak hours" states none."""
    sure = [_SURE_UNITS[word] for word in words(title) if word in _SURE_UNITS]
    named = re.findall(r"(?:\bin |[(\[])([a-z]+)(?:[)\].,]|$)", title.lower())
    units = {*sure, *(UNIT_S[word] for word in named if word in UNIT_S)}
    return units.pop() if len(units) == 1 else None


def find_columns(header: Sequence[str], names: Mapping[str, str]) -> dict[str, list[int]]:
    """Return the positions in ``header`` of the columns of each role that has any.

    ``names`` holds each role's ``plain`` headings, between spaces and with the likeliest first.
    """
    positions: dict[str, list[int]] = {}
    for position, heading in enumerate(header):
        positions.setdefault(plain(heading), []).append(position)
    found = {
        role: [position for name in spellings.split() for position in positions.get(name, ())]
        for role, spellings in names.items()
    }
    return {role: columns for role, columns in found.items() if columns}


def cell_seconds(cell: str, unit: int | None) -> float:
    """Return the seconds in ``cell``, or raise ``ValueError``.

    It holds a time with its own unit, or a bare number of units of ``unit`` seconds each.
    """
    try:
        number = float(cell)
    except ValueError:
        return parse_duration(cell)
    if unit is None or not math.isfinite(number * unit):
        return parse_duration(cell)
    if number < 0:
        raise ValueError(f"must be 0 or more, not {cell}.")
    # A fraction of an hour or a day stands for a whole number of seconds.
    return round(number * unit) if unit > UNIT_S["min"] else number * unit
