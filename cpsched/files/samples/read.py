"""Read a table of readings, or a measurement file of the Water Security Toolkit (WST)."""

import datetime
import itertools
import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from cpsched import limits
from cpsched.clock import format_clock
from cpsched.dates import date_and_time
from cpsched.epanet.network import Network
from cpsched.errors import InputError, argument, flag, some, some_of
from cpsched.files.samples.layout import SampleColumns
from cpsched.files.samples.results import alarm_rule, read_alarm
from cpsched.files.samples.rows import (
    OTHER_ANALYTE,
    SamplePlaces,
    SampleRow,
    require_one_result_a_sample,
    sample_rows,
)
from cpsched.files.samples.units import split_unit
from cpsched.files.tables.layers import is_gis_file
from cpsched.files.tables.meanings import (
    FOR_READINGS,
    POSITIVE,
    TABLE,
    Meanings,
    how_to_say,
    overruled,
)
from cpsched.files.tables.outcomes import Reason, RowWarnings
from cpsched.files.tables.sheet import Sheet, read_sheets
from cpsched.files.tables.times import DAY_S, read_times
from cpsched.files.tables.zones import zone_named
from cpsched.problem.contaminant import MG_L, Contaminant
from cpsched.problem.devices import Device
from cpsched.problem.readings import ReadingOptions
from cpsched.problem.scenario import Readings
from cpsched.reading import ZIP, decode, read_bytes

ERROR_RATE = Readings.error_rate
LONGEST_S = limits.HORIZON_S - 3 * DAY_S
"""From the model's start to the last reading. It leaves a plan the time that it needs."""

_WST_ROW = re.compile(r"[^\s,;]+\s+\d[\d.]*\s+\d[-+\d.eE]*")
_TOO_EARLY = Reason("as a negative from before the model starts")
_MOST_MISTAKES = 5  # in one error
_MANY_POSITIVES = 20
_A_SERIES = 10  # readings a place. Sensors that never read 0 hardly measure a contaminant


class Reading(NamedTuple):
    """One result, at a place and a time.

    Attributes:
        node: The ID of the node at its place.
        second: When it was taken, from the model's start.
        is_positive: Whether the contaminant was found.
        amount: How much was found or, for a negative, the limit of detection. NaN if not stated.
        place: As the user wrote it.
        item: How a message names the row, such as ``line 3``.
        unit: That of the amount: mg/L, or a count such as ``CFU/100 mL``.
    """

    node: str
    second: int
    is_positive: bool
    amount: float
    place: str
    item: str
    unit: str = MG_L


@dataclass(frozen=True)
class Samples:
    """The readings of one file, on the model's clock.

    Attributes:
        path: The file.
        readings: In order of time. At least one is positive.
        date: The calendar day on which the model starts, if that is known.
        is_movable: Whether nothing fixes the day of the model on which the readings fall: they
            have dates and the model has none, or they are all times of day.
        notices: What was left out or had to be assumed, in whole sentences.
    """

    path: Path
    readings: tuple[Reading, ...]
    date: datetime.date | None = None
    is_movable: bool = False
    notices: tuple[str, ...] = ()

    @property
    def unit(self) -> str | None:
        """That of their amounts, which are all masses or all counts. None if there are none."""
        return next((reading.unit for reading in self.readings if reading.amount > 0), None)

    def comparable_to(self, contaminant: Contaminant) -> "Samples":
        """Keep only whether each is positive, if they are counts and ``contaminant`` is a mass.

        And the other way round.
        """
        if self.unit is None or (self.unit != MG_L) == contaminant.is_count:
            return self
        return replace(self, readings=tuple(r._replace(amount=math.nan) for r in self.readings))

    def later(self, days: int) -> "Samples":
        """Return them on the clock of a model that starts so many ``days`` earlier."""
        readings = tuple(r._replace(second=r.second + days * DAY_S) for r in self.readings)
        date = self.date and self.date - datetime.timedelta(days)
        return replace(self, readings=readings, date=date)


@dataclass(frozen=True)
class SamplesOutcome:
    """What became of a table of readings.

    Attributes:
        columns: The table, and what its columns were taken for.
        rows: Each of its results.
        remarks: Sentences on how it was read as a whole.
        date: As for ``Samples``.
        is_movable: Likewise.
    """

    columns: SampleColumns
    rows: list[SampleRow]
    remarks: list[str]
    date: datetime.date | None
    is_movable: bool

    def samples(self, needs_positive: bool = True) -> Samples:
        """Return the readings.

        Raises:
            InputError: If a row is not understood or, with ``needs_positive``, none is positive.
        """
        sheet = self.columns.sheet
        mistakes: dict[Reason, int] = {}
        left_out = RowWarnings(sheet)
        for row in self.rows:
            if row.reason and row.reason.is_mistake:
                mistakes.setdefault(row.reason, row.line)
            elif row.reason and row.reason is not OTHER_ANALYTE:
                left_out.add(f"left out, {row.reason.cause}", row.line, "", row.reason.advice, True)
        if mistakes:
            raise InputError(f"{sheet.path}: {_listed(sheet, mistakes)}")
        readings = [
            Reading(
                row.node,
                row.second,
                *row.result[:2],
                row.place,
                sheet.item(row.line),
                row.result.unit,
            )
            for row in self.rows
            if row.result and row.second is not None and not row.reason
        ]
        if needs_positive and not any(reading.is_positive for reading in readings):
            count = f"all {len(readings):,} are negative" if readings else "there are no results"
            cause = (
                f"{sheet.label}: no reading is positive ({count}), so there is no source to "
                "locate. Add the complaint, alarm or sample that raised the concern."
            )
            raise InputError("\n    ".join([cause, *left_out.sentences()]))
        readings.sort(key=lambda reading: (reading.second, reading.node, reading.is_positive))
        notices = [f"{sheet.label}: {each}" for each in (*self.remarks, *left_out.sentences())]
        return Samples(sheet.path, tuple(readings), self.date, self.is_movable, tuple(notices))


def read_samples(
    path: Path,
    network: Network,
    devices: Iterable[Device] = (),
    date: datetime.date | None = None,
    encoding: str | None = None,
    options: ReadingOptions | None = None,
) -> Samples:
    """Read the readings in a file. The arguments are those of ``match_samples``.

    Raises:
        InputError: If a row cannot be read, there are too many, or none is positive.
    """
    return match_samples(path, network, devices, date, encoding, options).samples()


def match_samples(
    path: Path,
    network: Network,
    devices: Iterable[Device] = (),
    date: datetime.date | None = None,
    encoding: str | None = None,
    options: ReadingOptions | None = None,
    longest_s: int = LONGEST_S,
) -> SamplesOutcome:
    """Work out what becomes of every row of a file of readings, even if some are not understood.

    Args:
        path: A CSV, a workbook, a GIS file, or WST's rows of node, seconds and result.
        network: The model.
        devices: Those whose assets and addresses may be named as places.
        date: The day on which the model starts. Without it, dated rows set that day: it is the
            first reading's, but no earlier than the day before the first positive one.
        encoding: The file's code page, or None to detect it.
        options: What the user says of the file.
        longest_s: The limit on the time from the model's start to a reading.
    """
    options, devices = options or ReadingOptions(), list(devices)
    require_valid(options)
    places = SamplePlaces(network, devices)
    meanings = Meanings(overruled(options.meanings, options.own_meanings), bool(devices))
    columns = _columns(path, encoding, meanings, places, options.analyte)
    rows, remarks = sample_rows(columns, places, options)
    used = [row for row in rows if not row.reason]
    remarks += alarm_rule(options)
    if idle := meanings.idle(columns.sheet.header, FOR_READINGS):
        subjects = some([f'"{subject}"' for subject in idle])
        remarks.append(f"no column has the name in the meaning of {subjects}.")
    if columns.is_of_complaints:
        remarks.append("it is a log of complaints, so every row is a positive.")
    elif len(used) >= _MANY_POSITIVES and all(
        r.result and r.result.amount > 0 and r.result.is_positive for r in used
    ):
        remark = (
            "every result is above 0, and so a positive. If they are of something that clean water "
            f"has too, give {flag('alarm_below')} or {flag('alarm_above')}."
        )
        if 1 < len({row.node for row in used}) <= len(used) / _A_SERIES and not options.analyte:
            raise InputError(
                f"{columns.sheet.label}: {remark} If not, name the contaminant with "
                f"{flag('analyte')}."
            )
        remarks.append(remark)
    if not used:
        return SamplesOutcome(columns, rows, remarks, date, False)
    timing = read_times(
        columns,
        [(row.line, row.cells) for row in used],
        [row.place for row in used],
        network.start_clock_s,
        date,
        options.time_zone,
    )
    is_movable = date is None and (timing.are_of_day or timing.first_day is not None)
    seconds = timing.seconds
    if timing.first_day:
        seconds = seconds - network.start_clock_s
        date = date or timing.first_day + datetime.timedelta(_first_day(used, seconds.tolist()))
        seconds -= (date - timing.first_day).days * DAY_S
    for row, second in zip(used, seconds.tolist(), strict=True):
        row.second, row.reason = second, _outside_the_model(row, second, network, date, longest_s)
    require_one_result_a_sample(columns, used)
    return SamplesOutcome(columns, rows, [*remarks, *timing.remarks], date, is_movable)


def require_valid(options: ReadingOptions, spelt: Callable[[str], str] = argument) -> None:
    """Raise ``InputError`` if one of ``options`` could suit no file. It is named as ``spelt``."""
    checks = {"alarm_below": read_alarm, "alarm_above": read_alarm, "time_zone": zone_named}
    for name, check in checks.items():
        try:
            if text := getattr(options, name):
                check(text)
        except ValueError as error:
            raise InputError(f"{spelt(name)}: {error}") from None


def _columns(
    path: Path, encoding: str | None, meanings: Meanings, places: SamplePlaces, analyte: str
) -> SampleColumns:
    def columns_of(sheet: Sheet) -> SampleColumns:
        return SampleColumns(sheet, meanings, places.knows, analyte)

    def lacking(cells: list[str]) -> list[str]:
        return columns_of(Sheet(path, "", cells, [])).lacking()

    def is_header(cells: list[str]) -> bool:
        if len(cells) < 2 or lacking(cells):
            return False
        return not any(re.search(r"\d", date_and_time(cell)[0]) for cell in cells)  # a title's

    def lack(cells: list[str]) -> str:
        roles = lacking(cells) or ["place", "time", "result"]
        advice = " ".join(how_to_say("HEADING", None, role) for role in roles)
        text = f"None is known to hold the {some_of(roles)}. Say which does: {advice}."
        if roles == ["result"]:
            text += f" If each row is a complaint: {how_to_say(TABLE, path.stem, POSITIVE)}."
        return text

    data = ZIP if is_gis_file(path) else read_bytes(path, limits.TABLE_BYTES)
    if not data.startswith(ZIP):
        lines = enumerate(decode(path, data, encoding).splitlines(), 1)
        rows = ((line, text.partition("#")[0].strip()) for line, text in lines)
        rows = (row for row in rows if row[1])
        top = list(itertools.islice(rows, 2))
        if top and all(_WST_ROW.fullmatch(text) for _, text in top):
            return columns_of(_wst_sheet(path, itertools.chain(top, rows)))
    first, *others = read_sheets(path, encoding, is_header, lack)
    if any(other.rows for other in others):
        raise InputError(
            f'{path}: the sheets "{first.tab}" and "{others[0].tab}" both hold readings. '
            "Put them all in one, or hide those that are not to be read."
        )
    columns = columns_of(first)
    joined = None if columns.of("unit") else _with_units_in_the_header(first)
    return columns_of(joined) if joined else columns


def _with_units_in_the_header(sheet: Sheet) -> Sheet | None:
    """Join to the headings a row below them that holds only their units, as loggers write it."""
    cells = sheet.rows[0][1] if sheet.rows else []
    others = [cell for cell in cells if not split_unit(cell)[1] or split_unit(cell)[0]]
    if len(others) == len(cells) or re.search(r"\d|noon|midnight", " ".join(others)):
        return None
    header = [
        f"{h} ({c})" if split_unit(c)[1] else h for h, c in zip(sheet.header, cells, strict=True)
    ]
    return replace(sheet, header=header, rows=sheet.rows[1:])


def _wst_sheet(path: Path, texts: Iterable[tuple[int, str]]) -> Sheet:
    rows = [(line, text.split()) for line, text in texts]
    sheet = Sheet(path, " ", ["node", "seconds", "result"], rows)
    for line, cells in rows:
        if len(cells) != len(sheet.header):
            sheet.fail(line, "expected a node, the seconds from the model's start, and 0 or 1.")
    return sheet


def _first_day(rows: Sequence[SampleRow], seconds: Sequence[int]) -> int:
    """Return the day of the first reading, but at most one before that of the first positive."""
    positives = [s for row, s in zip(rows, seconds, strict=True) if row.result and row.result[0]]
    return max(min(seconds) // DAY_S, min(positives or seconds) // DAY_S - 1)


def _outside_the_model(
    row: SampleRow, second: int, network: Network, date: datetime.date | None, longest_s: int
) -> Reason | None:
    if 0 <= second <= longest_s:
        return None
    start = f"{date or 'day 1'} at {format_clock(network.start_clock_s)}"
    if second > 0:
        cause = f"as it is more than the limit of {longest_s // DAY_S} days after the model starts"
        advice = "Check its time, and the first positive reading's."
    elif row.result and row.result.is_positive:
        cause = "as it is a positive from before the model starts"
        advice = f"Check its date, or plan afresh with an earlier {argument('date')}."
    else:
        return _TOO_EARLY
    return Reason(f"{cause}, on {start}", advice, is_mistake=True)


def _listed(sheet: Sheet, mistakes: dict[Reason, int]) -> str:
    """Word the first few ``mistakes``, each with the first line that has it."""
    lines = [
        f"{sheet.item(line)}: {reason.cause.removeprefix('as ')}. {reason.advice}".strip()
        for reason, line in itertools.islice(mistakes.items(), _MOST_MISTAKES)
    ]
    if len(mistakes) > _MOST_MISTAKES:
        lines.append(f"cpsched check, with {flag('samples')} and {flag('out')}, lists the others.")
    return "\n    ".join(lines)
