"""Read a table of readings, or a measurement file of the Water Security Toolkit (WST)."""

import contextlib
import datetime
import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cpsched import limits
from cpsched.clock import format_clock
from cpsched.epanet.network import Network
from cpsched.errors import InputError, some_of
from cpsched.files.crs import reproject
from cpsched.files.fields import Fields
from cpsched.files.places import PlaceFinder
from cpsched.files.samples.results import SampleResult, read_findings, split_unit, unit_mg_l
from cpsched.files.samples.times import DAY_S, RowTimes, read_times
from cpsched.files.tables import headings
from cpsched.files.tables.ids import Ids
from cpsched.files.tables.layers import is_gis_file
from cpsched.files.tables.outcomes import RowWarnings
from cpsched.files.tables.sheet import Sheet, is_blank, read_sheets
from cpsched.problem.devices import Device
from cpsched.problem.scenario import Readings
from cpsched.reading import ZIP, decode, read_bytes

ERROR_RATE = Readings.error_rate
MOST_ROWS = 250_000
"""A week of 100 sensors, each read every 5 minutes, is 201,600."""
LONGEST_S = limits.HORIZON_S - 3 * DAY_S
"""From the model's start to the last reading. It leaves a plan the time that it needs."""

_EXPECTED = "the columns place, time and result"
_COLUMNS = {
    "place": "place node nodeid nodename junction junctionid location locationid site siteid "
    "samplepoint samplingpoint samplelocation samplesite sensor sensorid station stationid asset "
    "assetid hydrant hydrantid address where",
    "x": "geometryx x easting longitude lon long",
    "y": "geometryy y northing latitude lat",
    "time": "time timeofday clocktime clock localtime datetime dateandtime timestamp sampletime "
    "sampledatetime sampledat sampled timesampled collectiontime timecollected collectedat "
    "collected takenat taken when at elapsed elapsedtime seconds minutes hours hour",
    "date": "date sampledate datesampled collectiondate datecollected",
    "result": "result results labresult testresult sampleresult concentration conc reading value "
    "measurement cij detected detection positive finding outcome",
    "unit": "unit units resultunit resultunits",
    "qualifier": "qualifier resultqualifier",
    "analyte": "analyte parameter",
}
_UNDER_LIMIT = {"<", "u", "nd"}  # the qualifiers with which a laboratory reports its limit
_WST_ROW = re.compile(r"[^\s,;]+\s+\d[\d.]*\s+\d[-+\d.eE]*")


class Reading(NamedTuple):
    """One row.

    Attributes:
        node: The ID of the node at its place.
        second: When it was taken, from the model's start.
        is_positive: Whether the contaminant was found.
        mg_l: How much was found or, for a negative, the limit of detection. NaN if not stated.
        place: As the user wrote it.
        item: How a message names the row, such as ``line 3``.
    """

    node: str
    second: int
    is_positive: bool
    mg_l: float
    place: str
    item: str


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

    def later(self, days: int) -> "Samples":
        """Return them on the clock of a model that starts so many ``days`` earlier."""
        readings = tuple(r._replace(second=r.second + days * DAY_S) for r in self.readings)
        date = self.date and self.date - datetime.timedelta(days)
        return replace(self, readings=readings, date=date)


def read_samples(
    path: Path,
    network: Network,
    devices: Iterable[Device] = (),
    date: datetime.date | None = None,
    encoding: str | None = None,
) -> Samples:
    """Read the readings in a file.

    Args:
        path: A CSV, a workbook, a GIS file, or WST's rows of node, seconds and result.
        network: The model.
        devices: Those whose assets and addresses may be named as places.
        date: The day on which the model starts. Without it, dated rows set that day: it is the
            first reading's, but no earlier than the day before the first positive one.
        encoding: The file's code page, or None to detect it.

    Raises:
        InputError: If a row cannot be read, there are too many, or none is positive.
    """
    sheet = _sheet(path, encoding)
    if len(sheet.rows) > MOST_ROWS:
        raise InputError(
            f"{sheet.label}: {len(sheet.rows):,} readings are more than the limit of "
            f"{MOST_ROWS:,}. Keep those from a day before the first positive one."
        )
    columns = _columns(sheet.header)
    notices = RowWarnings(sheet)
    sheet, findings = _with_results(sheet, columns, notices)
    places = _places(sheet, columns, network)
    nodes = _nodes(sheet, places, network, devices)
    time_column = columns["time"][0]
    timing = read_times(
        sheet,
        _cells(sheet, [time_column]),
        _cells(sheet, columns.get("date", [])),
        sheet.header[time_column],
        places,
        network.start_clock_s,
        date,
    )
    is_movable = date is None and (timing.are_of_day or timing.first_day is not None)
    seconds, date = _on_the_clock(timing, findings, network.start_clock_s, date)
    readings = []
    for row, (line, _) in enumerate(sheet.rows):
        if seconds[row] < 0 and not findings[row].is_positive:
            notices.add("negative readings from before the model starts are left out", line)
            continue
        _require_simulated(sheet, line, seconds[row], network, date)
        item = sheet.item(line)
        readings.append(Reading(nodes[row], seconds[row], *findings[row], places[row], item))
    readings.sort(key=lambda reading: (reading.second, reading.node, reading.is_positive))
    warnings = [*_of_substance(sheet, columns), *timing.notices, *notices.sentences()]
    sentences = [f"{sheet.label}: {each}" for each in warnings]
    return Samples(path, tuple(readings), date, is_movable, tuple(sentences))


def _sheet(path: Path, encoding: str | None) -> Sheet:
    data = ZIP if is_gis_file(path) else read_bytes(path, limits.TABLE_BYTES)
    if not data.startswith(ZIP):
        lines = enumerate(decode(path, data, encoding).splitlines(), 1)
        rows = ((line, text.partition("#")[0].strip()) for line, text in lines)
        rows = (row for row in rows if row[1])
        top = list(itertools.islice(rows, 2))
        if top and all(_WST_ROW.fullmatch(text) for _, text in top):
            return _wst_sheet(path, itertools.chain(top, rows))
    first, *others = read_sheets(path, encoding, _is_header, _EXPECTED)
    if any(other.rows for other in others):
        raise InputError(
            f'{path}: the sheets "{first.tab}" and "{others[0].tab}" both hold readings. '
            "Put them all in one, or hide those that are not to be read."
        )
    return first


def _wst_sheet(path: Path, texts: Iterable[tuple[int, str]]) -> Sheet:
    rows = [(line, text.split()) for line, text in texts]
    sheet = Sheet(path, " ", ["node", "seconds", "result"], rows)
    for line, cells in rows:
        if len(cells) != len(sheet.header):
            sheet.fail(line, "expected a node, the seconds from the model's start, and 0 or 1.")
    return sheet


def _columns(header: Sequence[str]) -> dict[str, list[int]]:
    """Find each role's columns, though a heading ends on a unit or is nothing but one."""
    columns = headings.find_columns([_without_unit(heading) for heading in header], _COLUMNS)
    if "time" not in columns and "date" in columns:
        columns["time"] = columns.pop("date")
    amounts = [column for column, heading in enumerate(header) if split_unit(heading)[1]]
    if "result" not in columns and len(amounts) == 1:  # such as "Benzene (ug/L)"
        columns["result"] = amounts
    return columns


def _without_unit(heading: str) -> str:
    name, unit = split_unit(headings.without_remark(heading))
    if unit:
        return name or "result"
    parts = headings.words(headings.without_remark(heading))
    return "".join(parts[:-1]) if parts[1:] and _ends_on_time_unit(parts) else heading


def _ends_on_time_unit(parts: Sequence[str]) -> bool:
    return parts[-2] != "of" and headings.unit_s(parts[-1]) is not None


def _is_header(cells: list[str]) -> bool:
    roles = set(_columns(cells))
    return {"time", "result"} <= roles and ("place" in roles or {"x", "y"} <= roles)


def _cells(sheet: Sheet, columns: Sequence[int]) -> list[str]:
    """Return each row's first cell in these ``columns`` that is not empty."""
    return [next(filter(None, (row[c] for c in columns)), "") for _, row in sheet.rows]


def _with_results(
    sheet: Sheet, columns: dict[str, list[int]], notices: RowWarnings
) -> tuple[Sheet, list[SampleResult]]:
    """Return the rows that have a result, and those results."""
    headed = {column: _unit_of(sheet.header[column]) for column in columns["result"]}
    # A row that has both a concentration and a verdict is read by its concentration.
    ordered = sorted(headed, key=lambda column: not headed[column])
    own_units = _cells(sheet, columns.get("unit", []))
    qualifiers = _cells(sheet, columns.get("qualifier", []))
    cells, units = [], []
    for (_, row), unit, qualifier in zip(sheet.rows, own_units, qualifiers, strict=True):
        column = next((column for column in ordered if row[column]), ordered[0])
        is_limit = qualifier.lower() in _UNDER_LIMIT and not row[column].startswith("<")
        cells.append(f"ND {row[column]}" if is_limit else row[column])
        units.append(headed[column] if is_blank(unit) else unit)
    rows, findings = [], []
    for numbered, finding in zip(sheet.rows, read_findings(sheet, cells, units), strict=True):
        if finding is None:
            notices.add("rows with no result are left out", numbered[0])
        else:
            rows.append(numbered)
            findings.append(finding)
    if not any(finding.is_positive for finding in findings):
        count = f"all {len(findings):,} are negative" if findings else "there are no results"
        raise InputError(
            f"{sheet.label}: no reading is positive ({count}), so there is no source to locate. "
            "Add the complaint, alarm or sample that raised the concern."
        )
    return replace(sheet, rows=rows), findings


def _unit_of(heading: str) -> str:
    """Return a heading's unit. One that is not of concentration is refused where it is used."""
    remark = headings.remark(heading)
    is_foreign = re.fullmatch(r".+/\s*\d*\s*m?l|ntu", remark) and not unit_mg_l(remark)
    return remark if is_foreign else split_unit(heading)[1]


def _of_substance(sheet: Sheet, columns: dict[str, list[int]]) -> list[str]:
    """Warn where the results may be of something else, such as the chlorine residual."""
    analytes = sorted({cell.lower() for cell in _cells(sheet, columns.get("analyte", []))} - {""})
    if len(analytes) > 1:
        return [
            f"the results are for {some_of(analytes, 5)}, and all are taken to be the "
            "contaminant. Remove the rows that are not."
        ]
    heading = sheet.header[columns["result"][0]]
    if headings.plain(_without_unit(heading)) not in _COLUMNS["result"].split():
        return [f'"{heading}" is taken to be the contaminant: any amount of it is a positive.']
    return []


def _places(sheet: Sheet, columns: dict[str, list[int]], network: Network) -> list[str]:
    """Return each row's place. One that names none has its point, as ``X,Y``."""
    places = _cells(sheet, columns.get("place", []))
    xs, ys = (_cells(sheet, columns.get(axis, [])) for axis in "xy")
    for row, (line, _) in enumerate(sheet.rows):
        if not places[row] and xs[row] and ys[row]:
            places[row] = f"{sheet.decimal(line, xs[row])},{sheet.decimal(line, ys[row])}"
            if (
                sheet.crs
                and network.crs
                and headings.plain(sheet.header[columns["x"][0]]) == "geometryx"
            ):
                x, y = reproject([float(xs[row]), float(ys[row])], sheet.crs, network.crs).tolist()
                places[row] = f"{x:.10g},{y:.10g}"
        if not places[row]:
            sheet.fail(line, "the place is missing.")
    return places


def _nodes(
    sheet: Sheet, places: Sequence[str], network: Network, devices: Iterable[Device]
) -> list[str]:
    devices = list(devices)
    finder, ids = PlaceFinder(network, devices), Ids(network.nodes)
    outlets = PlaceFinder(network, [device for device in devices if not device.on_link])

    def find(place: str, row: Fields) -> str:
        try:
            return finder.find(place, row, "place")
        except InputError:
            # A sample is drawn from the hydrant at an address, not from the valve beside it.
            with contextlib.suppress(InputError):
                return outlets.find(place, row, "place")
            altered = ids.find(place)  # a spreadsheet makes 7 of 007
            if altered is None or altered == place:
                raise
            return altered

    known: dict[str, str] = {}
    for (line, _), place in zip(sheet.rows, places, strict=True):
        if place not in known:
            known[place] = find(place, Fields({}, sheet.path, sheet.item(line)))
    return [known[place] for place in places]


def _on_the_clock(
    timing: RowTimes,
    findings: Sequence[SampleResult],
    start_clock_s: int,
    date: datetime.date | None,
) -> tuple[list[int], datetime.date | None]:
    """Return the seconds from the model's start, and the day on which it starts."""
    if timing.first_day is None:
        return timing.seconds.tolist(), date
    seconds = timing.seconds - start_clock_s
    if date is None:
        positives = seconds[np.array([finding.is_positive for finding in findings])]
        day = max(seconds.min() // DAY_S, positives.min() // DAY_S - 1)
        date = timing.first_day + datetime.timedelta(int(day))
    return (seconds - (date - timing.first_day).days * DAY_S).tolist(), date


def _require_simulated(
    sheet: Sheet, line: int, second: int, network: Network, date: datetime.date | None
) -> None:
    if 0 <= second <= LONGEST_S:
        return
    start = f"{date or 'day 1'} at {format_clock(network.start_clock_s)}"
    if second < 0:
        sheet.fail(
            line,
            f"this positive reading is from before the model starts, on {start}. "
            "Check its date, or plan afresh with an earlier --date.",
        )
    sheet.fail(
        line,
        f"this reading is more than the limit of {LONGEST_S // DAY_S} days after the model "
        f"starts, on {start}. Check its time, and the first positive reading's.",
    )
