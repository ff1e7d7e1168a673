"""Driving times as routing tools and spreadsheets write them: a square, a triangle or a list."""

import logging
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from cpsched import limits
from cpsched.clock import UNIT_S
from cpsched.errors import InputError, did_you_mean, some
from cpsched.files.tables import headings
from cpsched.files.tables.ids import canonical_name, is_device_name
from cpsched.files.tables.sheet import Sheet, is_blank, read_sheet
from cpsched.files.travel.labels import DEPOT, Places
from cpsched.problem.devices import KINDS
from cpsched.problem.scenario import Scenario

Table = dict[str, dict[str, float]]
"""Minutes by origin and goal."""

_NAMES = ", ".join(f"{kind.kind}:<{'link' if kind.on_link else 'node'}>" for kind in KINDS)
_EXPECTED = f"a row naming depot, {_NAMES}; or the columns from, to and minutes"
_TIMES = (
    "",
    "travel",
    "drive",
    "driving",
    "total",
    "time",
    "duration",
    "traveltime",
    "drivetime",
    "drivingtime",
    "totaltime",
    "totaltraveltime",
)
_LIST_COLUMNS = {
    # A routing tool's IDs are often just the numbers of its rows, so names come first.
    "from": "from fromname originname origin fromid originid source start inputid",
    "to": "to toname destinationname destination toid destinationid dest target targetid end",
    "both": "name route trip",
    "time": " ".join(
        time + unit for unit in (*UNIT_S, "") for time in _TIMES[::-1] if len(time + unit) > 2
    ),
}
_DISTANCE = re.compile(r"\b(km|kilomet\w+|met(er|re)s|miles?|feet|ft|distances?)\b")
_BETWEEN = re.compile(r"\s(?:-|\u2013|\uff0d|->|to)\s")
_SURELY_DAYS = 0.1  # minutes: no whole table of drives is this short
_AMBIGUOUS_HOURS = 2  # from which 5:30 is likelier to be minutes and seconds

log = logging.getLogger(__name__)


class _Trip(NamedTuple):
    line: int
    origin: str
    goal: str
    cell: str


def read_table(
    path: Path,
    scenario: Scenario,
    starts: Sequence[str],
    goals: Sequence[str],
    encoding: str | None,
) -> Table:
    """Read the minutes of all drives between known places.

    A triangle or a list may give a drive one way only, and it then holds for both.

    Args:
        path: The table's file.
        scenario: Whose places its labels name.
        starts: The places from which it must give a drive to every goal.
        goals: The devices between all of which it must give drives.
        encoding: The file's code page, or None to detect it.
    """
    places = Places(scenario)
    sheet = read_sheet(path, encoding, lambda c: _is_list(c) or places.in_header(c), _lack)
    listed = _is_list(sheet.header)
    trips, caption = _list(sheet, places) if listed else _square(sheet, places)
    table = _minutes(sheet, trips, caption)
    one_way = not any(a in table.get(b, ()) for a, row in table.items() for b in row)
    if one_way or listed:
        mirrored = _mirror(table)
        if mirrored and not one_way:
            log.warning(
                "%s: taking the way back for drives that are not given: %s.", path, some(mirrored)
            )
    for origin in (*starts, *goals):
        for goal in goals:
            if goal != origin and goal not in table.get(origin, ()):
                raise _missing(sheet, places, trips, origin, goal)
    return table


def _lack(cells: list[str]) -> str:
    if not _list_columns(cells).keys() >= {"from", "to"}:
        return f"Expected {_EXPECTED}."
    return (
        "Which of them is the driving time, and in what unit? End its heading with the unit, as in "
        f'"{cells[-1][:60]} (seconds)" or "{cells[-1][:60]} (minutes)".'
    )


def _list_columns(cells: list[str]) -> dict[str, list[int]]:
    """Find each role's columns. Failing a known heading, one with a unit of time is the time."""
    columns = headings.find_columns(cells, _LIST_COLUMNS)
    timed = [c for c, cell in enumerate(cells) if headings.unit_s(cell)]
    timed = [c for c in timed if headings.words(cells[c])[-1] != "m"]  # which may be metres
    return ({"time": timed} if len(timed) == 1 else {}) | columns


def _is_list(cells: list[str]) -> bool:
    roles = _list_columns(cells).keys()
    if roles >= {"from", "to", "time"}:
        return True
    return roles >= {"both", "time"} and not any(map(is_device_name, cells))


def _list(sheet: Sheet, places: Places) -> tuple[list[_Trip], str]:
    """Take the ends of the trips from whichever columns name the most places."""
    columns = {role: c[0] for role, c in _list_columns(sheet.header).items()}
    readings = []
    if "both" in columns:
        readings.append([_ends(cells[columns["both"]], places) for _, cells in sheet.rows])
    if "from" in columns and "to" in columns:
        readings.append([(row[columns["from"]], row[columns["to"]]) for _, row in sheet.rows])
    labels = [{label for pair in reading for label in pair} for reading in readings]
    known = [sum(map(places.is_known, own)) / max(len(own), 1) for own in labels]
    # Row numbers can pass for a model's IDs, so names need not fit as well as they do.
    best = 0 if 2 * known[0] >= known[-1] and known[0] else -1
    names = places.resolve(sheet, labels[best])
    trips = [
        _Trip(line, origin, goal, cells[columns["time"]])
        for (line, cells), (first, second) in zip(sheet.rows, readings[best], strict=True)
        for origin in names[first]
        for goal in names[second]
    ]
    return trips, sheet.header[columns["time"]]


def _ends(name: str, places: Places) -> tuple[str, str]:
    """Split a trip's ``name`` as ArcGIS writes it, "depot - P3". An end may hold a dash too."""
    splits = [
        (name[: at.start()].strip(), name[at.end() :].strip()) for at in _BETWEEN.finditer(name)
    ]
    return max(splits, key=lambda ends: sum(map(places.is_known, ends)), default=("", ""))


def _square(sheet: Sheet, places: Places) -> tuple[list[_Trip], str]:
    filled = (c for c in range(len(sheet.header)) if any(cells[c] for _, cells in sheet.rows))
    margin = next(filled, 0)
    across = sheet.header[margin + 1 :]
    down = [cells[margin] for _, cells in sheet.rows]
    names = places.resolve(sheet, {*across, *down})
    for kind, labels in (("column", across), ("row", down)):
        counts = Counter(name for label in labels for name in names[label])
        twice = [name for name, count in counts.items() if count > 1]
        if twice:
            raise InputError(f'{sheet.label}: more than one {kind} for "{twice[0]}".')
    trips = [
        _Trip(line, origin, goal, cell)
        for line, cells in sheet.rows
        for origin in names[cells[margin]]
        for label, cell in zip(across, cells[margin + 1 :], strict=True)
        for goal in names[label]
    ]
    remarks = [f"({remark})" for remark in map(headings.remark, across) if remark]
    return trips, " ".join([sheet.header[margin], *dict.fromkeys(remarks)]).strip()


def _minutes(sheet: Sheet, trips: Sequence[_Trip], caption: str) -> Table:
    unit = (
        headings.unit_s(caption)
        or headings.stated_unit_s(caption)
        or headings.stated_unit_s(sheet.title)
    )
    if not unit and _DISTANCE.search(" ".join(headings.words(caption))):
        raise InputError(f'{sheet.label}: "{caption}" is a distance. Give driving times.')
    layout = f"{caption} {sheet.title}".lower()
    if unit == UNIT_S["min"] and headings.says_minutes_and_seconds(layout) is None:
        clocks = [trip.cell for trip in trips if headings.is_clock(trip.cell)]
        too_long = [cell for cell in clocks if int(cell.partition(":")[0]) >= _AMBIGUOUS_HOURS]
        if too_long:
            log.warning(
                "%s: reading %s as minutes and seconds. If it is not, write h:mm in the header.",
                sheet.label,
                too_long[0],
            )
            layout = "mm:ss"
    table: Table = {}
    for line, origin, goal, cell in trips:
        if origin == goal or is_blank(cell):
            continue
        try:
            minutes = _seconds(sheet.decimal(line, cell), unit, layout) / 60
            if table.setdefault(origin, {}).setdefault(goal, minutes) != minutes:
                raise ValueError("an earlier row gives another time.")
        except ValueError as error:
            if goal == DEPOT:  # nobody drives back, so that cell may hold anything
                continue
            if isinstance(error, InputError):
                raise
            raise InputError(f"{_trip(sheet, line, origin, goal)}: {error}") from None
    longest = max((max(row.values()) for row in table.values()), default=0)
    if not unit and 0 < longest < _SURELY_DAYS:
        raise InputError(
            f"{sheet.label}: every drive is under {_SURELY_DAYS} minutes. If these are "
            'fractions of a day, format the cells as h:mm:ss, or write "days" in the header.'
        )
    return table


def _seconds(cell: str, unit: int | None, layout: str) -> float:
    clock = re.fullmatch(r"(\d{1,6}):[0-5]\d", cell)
    as_mm_ss = headings.says_minutes_and_seconds(layout)
    if as_mm_ss and headings.is_clock(cell):
        return headings.cell_seconds(cell, None) / 60
    if clock and int(clock[1]) >= _AMBIGUOUS_HOURS and as_mm_ss is None:
        raise ValueError(f'"{cell}" could be hours or minutes. Write it as h:mm:ss.')
    seconds = headings.cell_seconds(cell, unit or 60)
    if seconds > 60 * limits.LEG_MINUTES:
        raise ValueError(f"{cell} is above the limit of {limits.LEG_MINUTES} minutes.")
    return seconds


def _mirror(table: Table) -> list[str]:
    """Fill in each drive that is given only the other way round, and name those filled in."""
    gaps = [
        (b, a, minutes)
        for a, row in table.items()
        for b, minutes in row.items()
        if a not in table.get(b, ())
    ]
    for origin, goal, minutes in gaps:
        table.setdefault(origin, {})[goal] = minutes
    return [
        f"{origin} to {goal}"
        for origin, goal, _ in gaps
        if ":" in goal and not goal.startswith("node:")
    ]


def _trip(sheet: Sheet, line: int, origin: str, goal: str) -> str:
    return f"{sheet.path}: {sheet.item(line)}, from {origin} to {goal}"


def _missing(
    sheet: Sheet, places: Places, trips: Sequence[_Trip], origin: str, goal: str
) -> InputError:
    for trip in trips:
        if (trip.origin, trip.goal) == (origin, goal):
            return InputError(f"{_trip(sheet, trip.line, origin, goal)}: the cell is empty.")
    kind, name = ("row", origin) if any(trip.goal == goal for trip in trips) else ("column", goal)
    if _is_list(sheet.header):
        fault = f'no row from "{origin}" to "{goal}".'
    else:
        fault = f'no {kind} for "{name}".'
    return InputError(
        f"{sheet.label}: {fault}{did_you_mean(name, map(canonical_name, places.unknown))}"
    )
