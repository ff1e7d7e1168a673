"""What a column holds, and in what unit, however its heading is spelt."""

import functools
import math
import re
from collections.abc import Iterable, Mapping, Sequence

from cpsched.clock import UNIT_S, parse_duration

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_CLOCK = re.compile(r"(\d{1,6}):[0-5]\d(:00)?")
_LONGEST = 80  # letters of a heading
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


@functools.lru_cache(maxsize=1024)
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


def is_clock(cell: str) -> bool:
    """Tell whether ``cell`` is like 7:30, or like the 7:30:00 into which Excel turns that.

    0:07:00 is not: it is how a spreadsheet holds seven minutes, however it shows them.
    """
    clock = _CLOCK.fullmatch(cell)
    return bool(clock and (int(clock[1]) or not clock[2]))


def says_minutes_and_seconds(caption: str) -> bool | None:
    """Tell whether ``caption`` gives the layout mm:ss, or h:mm. It is None if it gives neither."""
    if re.search(r"(?<![:m])m+:ss|min:s", caption.lower()):
        return True
    return False if "h:mm" in caption.lower() else None


def are_minutes_and_seconds(caption: str, cells: Iterable[str]) -> bool:
    """Tell whether those ``cells`` that are like 7:30 are minutes and seconds.

    They are if their ``caption`` says so. Otherwise they are tasks of some minutes each, so 7:30 is
    not hours and minutes, and a column of nothing but 0:07 and the like is. So is 1:30:00.
    """
    stated = says_minutes_and_seconds(caption)
    if stated is not None:
        return stated
    if unit_s(caption) not in (None, UNIT_S["min"]):
        return False
    clocks = filter(None, map(_CLOCK.fullmatch, cells))
    return any(int(clock[1]) >= (2 if clock[2] else 1) for clock in clocks)


def find_columns(header: Sequence[str], names: Mapping[str, str]) -> dict[str, list[int]]:
    """Return the positions in ``header`` of the columns of each role that has any.

    ``names`` holds each role's ``plain`` headings, between spaces and with the likeliest first.
    Each may be a regular expression.
    """
    found: dict[str, list[tuple[int, int]]] = {}
    for role, spellings in names.items():
        pattern = _any_of(spellings)
        for position, name in enumerate(map(plain, header)):
            if match := pattern.fullmatch(name[:_LONGEST]):
                found.setdefault(role, []).append((match.lastindex or 0, position))
    return {role: [position for _, position in sorted(ranks)] for role, ranks in found.items()}


@functools.cache
def _any_of(spellings: str) -> re.Pattern[str]:
    """The group that closes last is the whole spelling, so its number is that spelling's rank."""
    return re.compile("|".join(f"({spelling})" for spelling in spellings.split()) or "(?!)")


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
