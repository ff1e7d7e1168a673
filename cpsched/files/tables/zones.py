"""Times that were written in several zones, or across a change of the clocks, on one clock.

The model's clock is the local one at the latest row. Earlier rows keep their true distance from
it, and the times that a user types next, such as the departure, are those on the wall.
"""

import datetime
import functools
import re
import zoneinfo
from collections.abc import Callable, Sequence
from typing import NoReturn

import numpy as np
from dateutil import parser

from cpsched.arrays import Ints
from cpsched.errors import argument, did_you_mean

OFFSET = r"(?:utc|gmt)? ?[-+\u2212]\d\d?(?::?\d\d)?"
_UNIVERSAL = ("z", "utc", "gmt", "ut")
_AMERICAN = ("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles")
_QUARTER_S = 900  # clocks change on a quarter hour
_HOUR_S = 3600

Fail = Callable[[int, str], NoReturn]


def zone_named(name: str) -> datetime.tzinfo:
    """Return the zone ``America/New_York``, ``UTC`` or ``-04:00``, or raise ``ValueError``."""
    key = name.strip().lower()
    if key in _UNIVERSAL:
        return datetime.UTC
    if re.fullmatch(OFFSET, key) or re.fullmatch(r"\d\d?", key):
        signed = key.lstrip("utcgm ").replace("\u2212", "-")
        offset = parser.parse(f"0:00 {signed if signed[0] in '+-' else '+' + signed}").utcoffset()
        return datetime.timezone(offset or datetime.timedelta())
    if key.replace(" ", "_") not in _regions():
        hint = did_you_mean(name, _regions().values()) or ' Write one such as "America/New_York".'
        raise ValueError(f'no time zone is called "{name[:60]}".{hint}')
    return zoneinfo.ZoneInfo(_regions()[key.replace(" ", "_")])


def on_one_clock(
    written_s: Ints,
    zones: Sequence[str],
    first_day: datetime.date,
    series: Sequence[str],
    time_zone: str,
    fail: Fail,
) -> tuple[Ints, list[str]]:
    """Return each row's seconds on the model's clock, and sentences on what was assumed.

    Args:
        written_s: Each row's time as it is written, in seconds from midnight of ``first_day``.
        zones: The zone that each row states, in lower case, or blank.
        first_day: The day from which both count.
        series: What each row is of. Within one, their order tells an hour from its repeat.
        time_zone: The local zone. If it is blank, it is the one that the rows state besides UTC.
        fail: Raises an error, given a row's position and the cause.
    """
    if not (time_zone or any(zones)):
        return written_s, []
    midnight = datetime.datetime.combine(first_day, datetime.time())
    local = zone_named(time_zone) if time_zone else None
    stated = [name for name in dict.fromkeys(zones) if name]
    ask = f"Name the zone of the model's clock, as in {argument('time_zone', 'America/New_York')}."
    known: dict[str, datetime.tzinfo] = {}
    for name in stated:
        try:
            known[name] = _stated_zone(name, local, midnight.year, len(stated) == 1)
        except ValueError as error:
            fail(zones.index(name), f"{error} {'' if local else ask}".strip())
    universal = [name for name in stated if known[name] == datetime.UTC]
    if "bst" in stated:  # where that is the summer's time, GMT is the winter's
        universal = [name for name in universal if name != "gmt"]
    is_local = np.array([bool(name) and name not in universal for name in zones])
    if local is None and not is_local.any():
        fail(zones.index(stated[0]), f"this time is in UTC, and no row is in a local zone. {ask}")
    known[""] = local or known[zones[int(np.where(is_local, written_s, -1).argmax())]]
    offsets_s = _offsets_s(written_s, [known[name] for name in zones], midnight, series, fail)
    utc_s = written_s - offsets_s
    in_order = np.flatnonzero(is_local)[np.argsort(utc_s[is_local], kind="stable")]
    steps = np.diff(offsets_s[in_order])
    if local is None and np.abs(steps).sum() > _HOUR_S:
        fail(int(in_order[np.flatnonzero(steps)[0] + 1]), f"the rows are in several zones. {ask}")
    first, last = (
        (midnight + datetime.timedelta(seconds=int(second))).replace(tzinfo=datetime.UTC)
        for second in (utc_s.min(), utc_s.max())
    )
    clock = last.astimezone(known[""])
    has_changed = first.astimezone(known[""]).utcoffset() != clock.utcoffset()
    remarks = []
    if has_changed or (local is None and steps.any()):
        remarks.append(
            f"the clocks change within these rows. All are put on the later clock, UTC{clock:%z}."
        )
    return utc_s + _seconds(clock.utcoffset()), remarks


def _offsets_s(
    written_s: Ints,
    zones: Sequence[datetime.tzinfo],
    midnight: datetime.datetime,
    series: Sequence[str],
    fail: Fail,
) -> Ints:
    """Return how far ahead of UTC each row's clock is."""

    @functools.cache
    def either_side(zone: datetime.tzinfo, quarter: int) -> list[int]:
        moment = midnight + datetime.timedelta(seconds=quarter * _QUARTER_S)
        return [_seconds(zone.utcoffset(moment.replace(fold=fold))) for fold in (0, 1)]

    before, after = np.array(list(map(either_side, zones, (written_s // _QUARTER_S).tolist()))).T
    for row in np.flatnonzero(before < after)[:1].tolist():
        fail(row, f"the clocks of {zones[row]} skip this time. Check it, and its zone.")
    repeated: dict[str, list[int]] = {}
    for row in np.flatnonzero(before > after)[:: -1 if written_s[0] > written_s[-1] else 1]:
        repeated.setdefault(series[row], []).append(int(row))
    for rows in repeated.values():
        falls = np.flatnonzero(np.diff(written_s[rows]) <= 0)
        if len(falls) != 1:
            zone = zones[rows[0]]
            fail(rows[0], f"the clocks of {zone} show this time twice. Add its offset from UTC.")
        second_pass = rows[falls[0] + 1 :]
        before[second_pass] = after[second_pass]
    return before


def _stated_zone(
    name: str, local: datetime.tzinfo | None, year: int, is_alone: bool
) -> datetime.tzinfo:
    """Read a row's zone, which may be an abbreviation such as EDT.

    Several countries share some of those. The local zone's use comes first, and then that of the
    United States, which the mail standard and the EPA's WQX both follow.
    """
    if name in _UNIVERSAL or not name.isalpha():
        return zone_named(name)
    american, every = (map(zoneinfo.ZoneInfo, names) for names in (_AMERICAN, _regions().values()))
    for regions in ([local] if local else [], american, every):
        moments = (datetime.datetime(year, m, 1, tzinfo=zone) for zone in regions for m in (1, 7))
        offsets = {each.utcoffset() for each in moments if (each.tzname() or "").lower() == name}
        if len(offsets) == 1 or (offsets and is_alone and not local):
            return datetime.timezone(max(filter(None, offsets), default=datetime.timedelta()))
    if offsets:
        raise ValueError(f'"{name.upper()}" is the name of several time zones.')
    return zone_named(name)


def _seconds(offset: datetime.timedelta | None) -> int:
    return int(offset.total_seconds()) if offset else 0


@functools.cache
def _regions() -> dict[str, str]:
    return {name.lower(): name for name in zoneinfo.available_timezones()}
