"""When each row of a table was recorded, in seconds from the model's start."""

import datetime
import functools
import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from cpsched.arrays import Ints
from cpsched.clock import UNIT_S, format_clock, parse_moment, second_of_day
from cpsched.dates import AmbiguousDateError, Calendar, date_and_time
from cpsched.errors import InputError, argument
from cpsched.files.tables import headings
from cpsched.files.tables.columns import Columns
from cpsched.files.tables.meanings import how_to_ignore, how_to_say
from cpsched.files.tables.sheet import Sheet, is_blank
from cpsched.files.tables.workbook import Rows
from cpsched.files.tables.zones import OFFSET, on_one_clock

_USUAL_ZONES = "utc|gmt|[ecmp][sd]t|bst|ces?t"
_OF_TIME = f"date|time|stamp|day|local|clock|dt|start|hhmm|{_USUAL_ZONES}|when|was|the|of|and|at|on"
_OF_SAMPLING = (
    "sampl(e|ed|ing)|samp|collect(ed|ion)?|coll|taken|drawn|activity|observ(ed|ation)|reading"
    "|measure(d|ment)|incident|event"
)
_SAMPLED = f"(?=.*(date|time|dt|ed|taken|drawn|when))({_OF_TIME})*(({_OF_SAMPLING})({_OF_TIME})*)+"
_STAMPED = f"t?({_OF_TIME})*stamp({_OF_TIME})*"
TIME_COLUMNS = {
    "time": f"{_SAMPLED} (?!.*stamp)(?=.*(date|time|day|clock|when|^at$|utc|elapsed))"
    f"({_OF_TIME}|elapsed)+({'|'.join(UNIT_S)})? seconds|minutes|hours? {_STAMPED}",
    "date": "",
    "zone": f"({_OF_TIME}|{_OF_SAMPLING})*(timezone|tz)(code|cd|name|id)? (utc|gmt)offset",
}
"""The vocabulary of times. Their cells show which has the date, and which the time of day."""
COMPLAINT_TIMES = (
    f"(?=.*(date|time|ed))({_OF_TIME})*((created?|received|reported|opened|logged|call(ed)?"
    f"|complaint|request(ed)?|contact)({_OF_TIME})*)+"
)
"""When a report came in. That is the time of a complaint, and never of a sample."""

DAY_S = 86400
_HOUR_S = 3600
_BARE = re.compile(r"\d\d?:\d\d(:\d\d)?")
_OF_DAY = re.compile(r"(?!.*day\s*\d)(.*\d\s*[ap]\.?\s?m\.?|noon|midday|midnight)")
_HALF_OF_DAY = re.compile(r"[ap]\.?m\.?", re.I)
_ZONED = re.compile(
    r"((?:\d\d?:\d\d(?::\d\d)?|\d{4})(?: ?[ap]m)?|\d\d? ?[ap]m) ?"
    rf"\(?({OFFSET}|z|utc|[a-z]{{1,4}}t|[a-z]+/[a-z_/-]+)\)?"
)
_NAMES_A_ZONE = re.compile(rf"(?<![a-z])((?:utc|gmt) ?[-+][\d:]+|{_USUAL_ZONES})(?![a-z])")
_FRACTION = re.compile(r"(?<=:\d\d:\d\d)[.,]\d+")
_SERIAL = re.compile(r"[45]\d{4}([.,]\d+)?")  # a spreadsheet's count of days, in these decades
_EPOCH = re.compile(r"([12]\d{9})(\d{3}|\.\d+)?")  # a historian's count of seconds
_NO_DATE = re.compile("1899|1900")  # which a spreadsheet or a database puts before a time of day
_DISORDER_S = 3 * _HOUR_S  # by how much a log's rows may be out of order
_QUIET_S = 16 * _HOUR_S  # so long without a reading is before the incident, not within it


class RowTimes(NamedTuple):
    """The times of a table's rows.

    Attributes:
        seconds: For each row, from midnight of ``first_day`` if there is one, and else from the
            model's start.
        first_day: The earliest date, if the rows have dates.
        are_of_day: Whether all are times of day with no day, so that they may be on any.
        remarks: What had to be assumed, in whole sentences.
    """

    seconds: Ints
    first_day: datetime.date | None
    are_of_day: bool
    remarks: list[str]


class _Stamp(NamedTuple):
    """A row's time, as text in lower case. Any part may be blank."""

    date: str
    time: str
    zone: str


def read_times(
    columns: Columns,
    rows: Rows,
    series: Sequence[str],
    start_clock_s: int,
    near: datetime.date | None,
    time_zone: str = "",
) -> RowTimes:
    """Read the time of each of some rows.

    Args:
        columns: Those of their table, whose vocabulary has ``TIME_COLUMNS``. Their roles are
            narrowed to the columns that are read.
        rows: In the table's order. One may come several times.
        series: What each is of, such as its place.
        start_clock_s: When the model starts, in seconds from midnight.
        near: A day that is known to be near them.
        time_zone: That of the model's clock, if the user gave it.
    """
    sheet, lines = columns.sheet, [line for line, _ in rows]
    parts = _settle_roles(columns)
    heading = sheet.header[columns.of("time")[0]]
    says_clock = bool(re.search(r"ofday|clock|local|hhmm", "".join(headings.words(heading))))
    unit_s = None if says_clock else headings.unit_s(heading) or headings.stated_unit_s(sheet.title)
    texts = [tuple("" if c is None else cells[c] for c in parts) for _, cells in rows]
    first_lines = dict(zip(reversed(texts), reversed(lines), strict=True))
    are_counts = bool(unit_s) or all(text[0].isdigit() for text in first_lines)
    zone = _zone_in(" ".join(sheet.header[c] for c in parts[:2] if c is not None), sheet.title)
    known = {}
    for text, line in first_lines.items():
        try:
            known[text] = _stamp(text, zone, are_counts)
        except ValueError as error:
            sheet.fail(line, f"{error} {how_to_ignore(sheet.header[parts[1] or 0])}")
    stamps = [known[text] for text in texts]

    def fail(row: int, cause: str) -> NoReturn:
        sheet.fail(lines[row], cause)

    zones = [stamp.zone for stamp in stamps]
    if any(stamp.date for stamp in known.values()):
        written_s, first_day = _dated(sheet, lines, stamps, near)
        seconds, remarks = on_one_clock(written_s, zones, first_day, series, time_zone, fail)
        return RowTimes(seconds, first_day, False, remarks)
    _require_no_dates(columns)
    if len(set(zones) - {""}) > 1 or {"utc", "gmt", "z"} & set(zones) - {time_zone.lower()}:
        fail(zones.index(max(zones)), "a time in UTC, or in another zone, needs its date.")
    cells = [stamp.time for stamp in stamps]
    return _undated(sheet, lines, cells, series, unit_s, says_clock, start_clock_s)


def _settle_roles(columns: Columns) -> list[int | None]:
    """Return the positions of the time, the date, AM or PM, and the zone, where there are such."""
    found = [*columns.of("time"), *columns.of("date")]
    if any(re.fullmatch(_SAMPLED, columns.name(c)) or c in columns.stated for c in found):
        # Beside a time of sampling, a timestamp is when the form was filled in.
        found = [c for c in found if c in columns.stated or not re.match(_STAMPED, columns.name(c))]

    def has(part: int, column: int) -> bool:
        parted = (date_and_time(_spelt_out(cell))[part] for cell in columns.values(column))
        if part == 0:
            return any(date and not _NO_DATE.search(date) for date in parted)
        return any(re.search("[1-9]|noon|mid", time) for time in parted)

    def is_of_dates(column: int) -> bool:
        name = columns.name(column)
        if column in columns.stated:
            return column in columns.of("date")
        return bool(re.search("date|day", name)) and "time" not in name

    time = min(found, key=lambda column: (not has(1, column), is_of_dates(column)))
    others = [column for column in found if column != time]
    dates = [*columns.of("date"), *(column for column in others if has(0, column))]
    if not has(0, time):
        dates += filter(is_of_dates, others)

    def holding(pattern: re.Pattern[str]) -> list[int]:
        unread = [column for column in columns.unread() if columns.values(column)]
        return [c for c in unread if all(pattern.fullmatch(v.lower()) for v in columns.values(c))]

    chosen = {
        "time": [time],
        "date": [column for column in dates if column != time][:1],
        "half_of_day": holding(_HALF_OF_DAY)[:1],
        "zone": (columns.of("zone") or holding(_NAMES_A_ZONE))[:1],
    }
    columns.roles.update(chosen)
    return [next(iter(positions), None) for positions in chosen.values()]


def _zone_in(heading: str, title: str) -> str:
    """Return the zone that a ``heading`` gives all the times, or else that a ``title`` does."""
    of_times = re.findall(r"\b(?:time(?:stamp)?s|time ?zone)\b.{0,30}", title.lower())
    zone = _NAMES_A_ZONE.search(" ".join([heading.lower(), *of_times]))
    return zone[1] if zone else "utc" if headings.plain(heading).endswith("utc") else ""


def _stamp(cells: Sequence[str], usual_zone: str, is_count: bool) -> _Stamp:
    """Put a row's cells together. ``is_count`` tells that its time is no spreadsheet's date."""
    time, date, half, zone = cells
    if epoch := _EPOCH.fullmatch(time):
        moment = datetime.datetime.fromtimestamp(int(epoch[1]), datetime.UTC)
        return _Stamp(str(moment.date()), str(moment.time()), "utc")
    own_date, time = date_and_time(_FRACTION.sub("", time if is_count else _spelt_out(time)))
    if not own_date or _NO_DATE.search(own_date):
        own_date = date_and_time(_spelt_out(date))[0]
        if not (own_date or is_blank(date)):
            raise ValueError(f'"{date[:60]}" is not a date. Write it as "2026-03-14".')
    if zoned := _ZONED.fullmatch(time):
        time, zone = zoned.groups()
    if not (is_blank(half) or _OF_DAY.fullmatch(time)):
        time = f"{time} {half.lower()}"
    return _Stamp(own_date, time, usual_zone if is_blank(zone) else zone.lower())


def _spelt_out(cell: str) -> str:
    """Spell out a date that a spreadsheet has saved as its count of days."""
    if not _SERIAL.fullmatch(cell):
        return cell
    from openpyxl.utils.datetime import from_excel

    days = float(cell.replace(",", ".")) + 0.5 / DAY_S  # to round to the second
    return f"{from_excel(days):%Y-%m-%d %H:%M:%S}"


def _require_no_dates(columns: Columns) -> None:
    """Refuse to put on one day rows that a column which is not understood puts on several."""
    for column in columns.unread():
        if len({date_and_time(cell)[0] for cell in columns.values(column)} - {""}) > 1:
            heading = columns.sheet.header[column]
            raise InputError(
                f'{columns.sheet.label}: the times have no date, and "{heading}" holds several. '
                f"If those are their dates: {how_to_say(heading, None, 'date')}. "
                f"{how_to_ignore(heading)}"
            )


def _undated(
    sheet: Sheet,
    lines: Sequence[int],
    cells: Sequence[str],
    series: Sequence[str],
    unit_s: int | None,
    says_clock: bool,
    start_clock_s: int,
) -> RowTimes:
    known: dict[str, int] = {}
    for line, cell in zip(lines, cells, strict=True):
        if cell not in known:
            known[cell] = _undated_s(sheet, line, cell, unit_s, says_clock, start_clock_s)
    seconds = np.array([known[cell] for cell in cells], int)
    bare = {cell for cell in known if _BARE.fullmatch(cell) or (says_clock and cell.isdigit())}
    of_day = {cell for cell in known if _OF_DAY.fullmatch(cell)} | (bare if says_clock else set())
    remarks = []
    if start_clock_s and bare - of_day:
        remarks.append(
            f'a time such as "{min(bare)}" counts from the start of the model, at '
            f'{format_clock(start_clock_s)}. For times of day, head the column "time of day".'
        )
    if bare | of_day == set(known) and seconds.max() < DAY_S:
        seconds = seconds + DAY_S * _days_passed(seconds, series)
        remarks += _of_days(sheet, lines, seconds, series)
    return RowTimes(seconds, None, of_day == set(known), remarks)


def _undated_s(
    sheet: Sheet, line: int, cell: str, unit_s: int | None, says_clock: bool, start_clock_s: int
) -> int:
    if not cell:
        sheet.fail(line, "the time is missing.")
    number = sheet.decimal(line, cell)
    try:
        if says_clock and (_BARE.fullmatch(cell) or cell.isdigit()):
            return (_second_of_day(cell) - start_clock_s) % DAY_S
        if unit_s and re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d+)?", number):
            seconds = headings.cell_seconds(number, unit_s)
        else:
            seconds = parse_moment(cell, start_clock_s)
        return round(min(seconds, 1000 * DAY_S))  # far past any limit, but still a machine integer
    except (ValueError, OverflowError) as error:
        sheet.fail(line, f"time: {error}")


def _second_of_day(text: str) -> int:
    """Read a time of day, also as a laboratory's 1300 or a spreadsheet's fraction of a day."""
    if re.fullmatch(r"0?[.,]\d{3,}", text):
        return round(float(text.replace(",", ".")) * DAY_S)
    spelt = re.sub(r"^(\d\d?)h?(\d\d)(?: ?h(?:rs)?)?(?=$| ?[ap])", r"\1:\2", text)
    second = DAY_S if re.fullmatch(r"24:00(:00)?", spelt) else second_of_day(spelt)
    if second is None:
        raise ValueError(f'"{text[:60]}" is not a time of day, such as 09:30 or 9:30 am.')
    return second


def _dated(
    sheet: Sheet, lines: Sequence[int], stamps: Sequence[_Stamp], near: datetime.date | None
) -> tuple[Ints, datetime.date]:
    """Count from midnight of the earliest date. A row without a date has that of the row above."""
    date_of = functools.cache(Calendar({stamp.date for stamp in stamps} - {""}, near).date)
    second_of = functools.cache(_second_of_day)
    seconds: list[int] = []
    day = None
    for line, (date, time, _) in zip(lines, stamps, strict=True):
        if not (date or day):
            sheet.fail(line, "the date is missing, though later rows have one.")
        if not time:
            sheet.fail(line, "there is a date but no time of day.")
        try:
            day = date_of(date).toordinal() if date else day or 0
            second = day * DAY_S + second_of(time)
        except AmbiguousDateError as error:
            sheet.fail(
                line, f"{error} Or give the day that the model starts with {argument('date')}."
            )
        except ValueError as error:
            sheet.fail(line, f"time: {error}")
        if not date and second < seconds[-1] - DAY_S // 2:
            day, second = day + 1, second + DAY_S
        seconds.append(second)
    first = min(seconds) // DAY_S
    return np.array(seconds, np.int64) - first * DAY_S, datetime.date.fromordinal(first)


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


def _of_days(sheet: Sheet, lines: Sequence[int], seconds: Ints, places: Sequence[str]) -> list[str]:
    """Say on which day rows were put, where the times alone leave that in doubt."""
    advice = 'If it is not, give dates, or write times such as "day 2 06:00".'
    if seconds.max() >= DAY_S:
        item = sheet.item(lines[int(np.argmax(seconds >= DAY_S))])
        return [f"the times run past midnight, so {item} is taken to be on the next day. {advice}"]
    falls = np.diff(seconds) < -_DISORDER_S
    if falls.sum() == 1 and not _is_by_place(places, falls):
        item = sheet.item(lines[int(falls.argmax()) + 1])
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
