"""What a column holds, and in what unit, however its heading is spelt."""

import math
import re
from collections.abc import Mapping, Sequence

from cpsched.clock import UNIT_S, parse_duration

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_SURE_UNITS = {"sec": 1, "secs": 1, "seconds": 1, "mins": 60, "minutes": 60}


def words(heading: str) -> list[str]:
    """Split ``OpenFor_h`` or ``open for (h)`` into lower-case words."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower())


def remark(heading: str) -> str:
    return " ".join(_BRACKETS.findall(heading)).strip().lower()


def without_remark(heading: str) -> str:
    return _BRACKETS.sub("", heading).strip()


def plain(heading: str) -> str:
    """Spell ``Link ID (text)`` as ``linkid``."""
    return "".join(words(without_remark(heading)))


def unit_s(heading: str) -> int | None:
    """Return the seconds in the unit that a heading ends on: ``time_s``, ``Time (min)``."""
    last = words(remark(heading)) or words(heading)
    return UNIT_S.get(last[-1]) if last and ":" not in remark(heading) else None


def stated_unit_s(title: str) -> int | None:
    """Return the unit that a sentence states. "Off-peak hours" states none."""
    sure = [_SURE_UNITS[word] for word in words(title) if word in _SURE_UNITS]
    named = re.findall(r"(?:\bin |[(\[])([a-z]+)(?:[)\].,]|$)", title.lower())
    units = {*sure, *(UNIT_S[word] for word in named if word in UNIT_S)}
    return units.pop() if len(units) == 1 else None


def find_columns(header: Sequence[str], names: Mapping[str, str]) -> dict[str, list[int]]:
    """Return each role's columns. ``names`` holds its plain headings, the likeliest first."""
    positions: dict[str, list[int]] = {}
    for position, heading in enumerate(header):
        positions.setdefault(plain(heading), []).append(position)
    found = {
        role: [position for name in spellings.split() for position in positions.get(name, ())]
        for role, spellings in names.items()
    }
    return {role: columns for role, columns in found.items() if columns}


def cell_seconds(cell: str, unit: int | None) -> float:
    """Read a number of ``unit``, or a time with its own unit. Raise ``ValueError`` for neither."""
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
