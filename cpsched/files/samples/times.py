"""When each reading was taken, in seconds from the model's start."""

import contextlib
import datetime
import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.arrays import Ints
from cpsched.clock import format_clock, parse_moment
from cpsched.dates import split_date
from cpsched.files.tables import headings
from cpsched.files.tables.sheet import Sheet

DAY_S = 86400
_HOUR_S = 3600
_BARE = re.compile(r"\d\d?:\d\d(:\d\d)?")
_OF_DAY = re.compile(r"(?!.*day\s*\d)(.*\d\s*[ap]\.?\s?m\.?|noon|midday|midnight)")
_ZONE = re.compile(r"(?<=:\d\d)\s*(z|utc|gmt|[-+]\d\d:?\d\d)$")
_FRACTION = re.compile(r"(?<=:\d\d:\d\d)[.,]\d+")
_SERIAL = re.compile(r"[45]\d{4}([.,]\d+)?")
_SERIAL_ZERO = datetime.datetime(1899, 12, 30)
_DISORDER_S = 3 * _HOUR_S  # by how much a log's rows may be out of order
_QUIET_S = 16 * _HOUR_S  # so long without a reading is before the incident, not within it


class RowTimes(NamedTuple):
    """The times of a table's rows.

    Attributes:
        seconds: For each row, from midnight of ``first_day`` if there is one, and else from the
            model's start.
        first_day: The earliest date, if the rows have dates.
        are_of_day: Whether all are times of day with no day, so that they may be on any.
        notices: What had to be assumed, in whole sentences.
    """

    seconds: Ints
    first_day: datetime.date | None
    are_of_day: bool
    notices: list[str]


def read_times(
    sheet: Sheet,
    cells: Sequence[str],
    dates: Sequence[str],
    heading: str,
    places: Sequence[str],
    start_clock_s: int,
    near: datetime.date | None,
) -> RowTimes:
    """Read the time of each row of ``sheet``.

    Args:
        sheet: The table.
        cells: Each row's time, with or without a date.
        dates: Each row's cell in a column of dates. All are blank if there is none.
        heading: That of the times. It may give a unit, or say that they are times of day.
        places: Each row's place.
        start_clock_s: When the model starts, in seconds from midnight.
        near: A day that is known to be near the readings.
    """
    lines = [line for line, _ in sheet.rows]
    cells = [_FRACTION.sub("", cell.lower()) for cell in cells]
    notices = []
    if any(map(_ZONE.search, set(cells))):
        notices.append(
            "time zones are ignored: each time is taken as written, on the model's clock."
        )
        cells = [_ZONE.sub("", cell) for cell in cells]
    says_clock = bool(re.search(r"ofday|clock|local", "".join(headings.words(heading))))
    unit_s = None if says_clock else headings.unit_s(heading) or headings.stated_unit_s(sheet.title)
    dates = [_from_serial(date) for date in dates]
    if not unit_s and not all(map(str.isdigit, cells)):  # whole numbers might be seconds
        cells = [_from_serial(cell) for cell in cells]
    split = _split_dates(sheet, lines, cells, dates, near)
    if any(day for day, _ in split):
        return RowTimes(*_dated(sheet, lines, split), False, notices)
    known: dict[str, int] = {}
    for line, cell in zip(lines, cells, strict=True):
        if cell not in known:
            known[cell] = _undated_s(sheet, line, cell, unit_s, says_clock, start_clock_s)
    seconds = np.array([known[cell] for cell in cells], int)
    bare = {cell for cell in known if _BARE.fullmatch(cell)}
    of_day = {cell for cell in known if _OF_DAY.fullmatch(cell)} | (bare if says_clock else set())
    if start_clock_s and bare - of_day:
        notices.append(
            f'a time such as "{min(bare)}" counts from the start of the model, at '
            f'{format_clock(start_clock_s)}. For times of day, head the column "time of day".'
        )
    if bare | of_day == set(known) and seconds.max() < DAY_S:
        days = _days_passed(seconds, places)
        seconds = seconds + DAY_S * days
        notices += _of_days(sheet, seconds, places)
    return RowTimes(seconds, None, of_day == set(known), notices)


def _from_serial(cell: str) -> str:
    """Spell out a date of these decades that a spreadsheet has saved as its count of days."""
    if not _SERIAL.fullmatch(cell):
        return cell
    seconds = round(float(cell.replace(",", ".")) * DAY_S)
    return str(_SERIAL_ZERO + datetime.timedelta(seconds=seconds))


def _undated_s(
    sheet: Sheet, line: int, cell: str, unit_s: int | None, says_clock: bool, start_clock_s: int
) -> int:
    if not cell:
        sheet.fail(line, "the time is missing.")
    number = sheet.decimal(line, cell)
    try:
        if says_clock and _BARE.fullmatch(cell):
            return (_second_of_day(cell) - start_clock_s) % DAY_S
        if unit_s and re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d+)?", number):
            seconds = headings.cell_seconds(number, unit_s)
        else:
            seconds = parse_moment(cell, start_clock_s)
        return round(min(seconds, 1000 * DAY_S))  # far past any limit, but still a machine integer
    except (ValueError, OverflowError) as error:
        sheet.fail(line, f"time: {error}")


def _second_of_day(text: str) -> int:
    if re.fullmatch(r"24:00(:00)?", text):
        return DAY_S
    try:
        return parse_moment(f"day 1 {text}", 0)
    except ValueError:
        raise ValueError(f'"{text[:60]}" is not a time of day, such as 09:30 or 9:30 am.') from None


def _split_dates(
    sheet: Sheet,
    lines: Sequence[int],
    cells: Sequence[str],
    dates: Sequence[str],
    near: datetime.date | None,
) -> list[tuple[datetime.date | None, str]]:
    """Return each row's date, from its time or else from its column of dates, and its time."""
    first_lines: dict[str, int] = {}
    for line, cell, date in zip(lines, cells, dates, strict=True):
        first_lines.setdefault(cell, line)
        first_lines.setdefault(date, line)
    near = near or _a_certain_date(list(first_lines))
    known = {}
    for text, line in first_lines.items():
        try:
            known[text] = split_date(text, near)
        except ValueError as error:
            sheet.fail(line, f"{error} Or give the day on which the incident began with --date.")
    for date in set(dates):
        if date and known[date][0] is None:
            sheet.fail(first_lines[date], f'"{date[:60]}" is not a date. Write it as "2026-03-14".')
    return [
        (known[cell][0] or known[date][0], known[cell][1])
        for cell, date in zip(cells, dates, strict=True)
    ]


def _a_certain_date(texts: Sequence[str]) -> datetime.date | None:
    """Find a date that can be read just one way, to settle whether others put the month first."""
    for text in texts:
        with contextlib.suppress(ValueError):
            date = split_date(text)[0]
            if date:
                return date
    return None


def _dated(
    sheet: Sheet, lines: Sequence[int], split: Sequence[tuple[datetime.date | None, str]]
) -> tuple[Ints, datetime.date]:
    """Count from midnight of the earliest date. A row without a date has that of the row above."""
    first_day = min(day for day, _ in split if day)
    known: dict[str, int] = {}
    seconds: list[int] = []
    day = None
    for line, (own_day, time) in zip(lines, split, strict=True):
        day = own_day or day
        if day is None:
            sheet.fail(line, "the date is missing, though later rows have one.")
        if not time:
            sheet.fail(line, "there is a date but no time of day.")
        if time not in known:
            try:
                known[time] = _second_of_day(time)
            except ValueError as error:
                sheet.fail(line, f"time: {error}")
        second = (day - first_day).days * DAY_S + known[time]
        if own_day is None and second < seconds[-1] - DAY_S // 2:
            day, second = day + datetime.timedelta(1), second + DAY_S
        seconds.append(second)
    return np.array(seconds, int), first_day


def _days_passed(seconds: Ints, places: Sequence[str]) -> Ints:
    """Count the midnights before each row, where the times alone name no day.

    In a log, which is in order of time, the clock falls back at midnight. In a table in any other
    order, readings late and early in the day with none between are of one night.
    """
    steps = np.diff(seconds)
    falls = steps < -DAY_S // 2
    is_log = (falls | ((steps >= -_DISORDER_S) & (steps <= DAY_S // 2))).all()
    if falls.any() and is_log and not _is_by_place(places, falls):
        return np.append(0, falls.cumsum())
    rising = np.unique(seconds)
    gaps = np.diff(rising)
    if (steps < 0).any() and gaps.max() >= _QUIET_S:
        return (seconds <= rising[gaps.argmax()]).astype(int)
    return np.zeros(len(seconds), int)


def _of_days(sheet: Sheet, seconds: Ints, places: Sequence[str]) -> list[str]:
    """Say on which day rows were put, where the times alone leave that in doubt."""
    advice = 'If it is not, give dates, or write times such as "day 2 06:00".'
    if seconds.max() >= DAY_S:
        item = sheet.item(sheet.rows[int(np.argmax(seconds >= DAY_S))][0])
        return [f"the times run past midnight, so {item} is taken to be on the next day. {advice}"]
    falls = np.diff(seconds) < -_DISORDER_S
    if falls.sum() == 1 and not _is_by_place(places, falls):
        item = sheet.item(sheet.rows[int(falls.argmax()) + 1][0])
        return [
            f"{item} is hours before the row above, and is taken to be on the same day. {advice}"
        ]
    return []


def _is_by_place(places: Sequence[str], falls: NDArray[np.bool_]) -> bool:
    """Tell whether the clock only ``falls`` where one sensor's series ends and the next begins."""
    series = [len(list(rows)) for _, rows in itertools.groupby(places)]
    is_grouped = len(series) == len(set(places)) and len(places) >= 2 * len(series)
    return is_grouped and all(
        places[row] != places[row + 1] for row in np.flatnonzero(falls).tolist()
    )
