"""What becomes of each row of a table of readings: whether it counts, what it found, and where."""

import contextlib
import functools
import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from cpsched.epanet.network import Network
from cpsched.errors import InputError, argument, some, some_of
from cpsched.files.crs import reproject
from cpsched.files.fields import Fields
from cpsched.files.places import PlaceFinder, is_point
from cpsched.files.samples import vocabulary
from cpsched.files.samples.layout import SampleColumns, Series, is_named, name_words, split_place
from cpsched.files.samples.results import ResultReader, SampleResult
from cpsched.files.tables.columns import yes_or_no
from cpsched.files.tables.geojson import X
from cpsched.files.tables.ids import Ids
from cpsched.files.tables.meanings import (
    IGNORE,
    NEGATIVE,
    POSITIVE,
    UNUSABLE,
    how_to_ignore,
    how_to_say,
)
from cpsched.files.tables.outcomes import Reason
from cpsched.files.tables.sheet import is_blank
from cpsched.problem.contaminant import MG_L
from cpsched.problem.devices import Device
from cpsched.problem.readings import ReadingOptions

MOST_ROWS = 250_000
"""A week of 100 sensors, each read every 5 minutes, is 201,600."""
OTHER_ANALYTE = Reason("as of another analyte")
_HIDDEN = Reason("as the workbook hides the row", "To use it, unhide it or clear the filter.")
_NOTE = Reason("as it is a note, with only one cell")
_NO_ANALYTE = Reason("as it names no analyte, and other rows name several", is_mistake=True)
_MAY_TELL = ("qualifier", "detected", "undetected")  # of a non-detect whose result is blank
_MOST_HINTS = 5  # each searches all the names of the model


@dataclass(slots=True)
class SampleRow:
    """One result on its way to becoming a reading. A row of a wide table has several.

    Attributes:
        line: The number of its row.
        cells: That row.
        series: Its columns.
        place: As the table names it.
        analyte: Likewise, if it does.
        reason: Why it is left out or, if that is a mistake, why the table cannot be used.
        result: What it found.
        node: The ID of the node at its place.
        second: When it was taken, from the model's start.
    """

    line: int
    cells: list[str]
    series: Series
    place: str
    analyte: str
    reason: Reason | None = None
    result: SampleResult | None = None
    node: str = ""
    second: int | None = None


class SamplePlaces:
    """Finds the nodes of ``network`` that readings name, also by the assets of ``devices``."""

    def __init__(self, network: Network, devices: Iterable[Device]) -> None:
        devices = list(devices)
        self.network = network
        self._finder, self._ids = PlaceFinder(network, devices), Ids(network.nodes)
        self._outlets = PlaceFinder(network, [device for device in devices if not device.on_link])
        self.knows = functools.cache(self._knows)

    def _knows(self, place: str) -> bool:
        return bool(place) and (self._finder.knows(place) or self._ids.find(place) is not None)

    def node(self, place: str, fields: Fields) -> str:
        """Return the ID of the node at ``place``, or raise the error of ``fields``."""
        if not self._finder.knows(place) and (altered := self._ids.find(place)):
            return altered  # a spreadsheet makes 7 of 007
        try:
            return self._finder.find(place, fields, "place")
        except InputError:
            # A sample is drawn from the hydrant at an address, not from the valve beside it.
            with contextlib.suppress(InputError):
                return self._outlets.find(place, fields, "place")
            raise


def sample_rows(
    columns: SampleColumns, places: SamplePlaces, options: ReadingOptions
) -> tuple[list[SampleRow], list[str]]:
    """Return each result under ``columns`` without its time, and sentences on what was assumed.

    Raises:
        InputError: If only the user can tell which results are of the contaminant.
    """
    sheet = columns.sheet
    _require_known_sensors(columns, options.analyte)
    rows = _entries(columns, places, options.analyte)
    analyte, remarks = _keep_one_analyte(columns, rows, options)
    chosen = [row for row in rows if not row.reason]
    about = vocabulary.ABOUT_AN_INDICATOR.search(f"{sheet.title} {sheet.path.stem}")
    indicator = analyte if vocabulary.is_indicator(analyte) else ""
    cells = {row.cells[column] for row in chosen for column in row.series.results}
    reader = ResultReader(columns, options, cells, about[0] if about and not analyte else indicator)
    for row in chosen:
        result = reader.read(row.series, row.line, row.cells, row.analyte)
        row.reason, row.result = (result, None) if isinstance(result, Reason) else (None, result)
    _place(columns, places, [row for row in rows if not row.reason])
    _require_one_kind_of_unit(columns, rows)
    _require_no_unread_flag(columns, rows)
    return rows, remarks


def _require_known_sensors(columns: SampleColumns, analyte: str) -> None:
    """Refuse a table with a column for each sensor, if one is at no known place or time."""
    if columns.has_places:
        return
    header = columns.sheet.header
    for one, other in itertools.combinations(columns.of("time"), 2):
        if header[one] == header[other]:
            for line, cells in columns.sheet.rows:
                if cells[one] != cells[other]:
                    columns.sheet.fail(
                        line,
                        f'the columns headed "{header[one]}" differ. Export the sensors at the '
                        "same times, or with a row for each reading.",
                    )
    are_named = analyte and all(series.analyte for series in columns.series)
    unknown = [
        header[column] or f"column {column + 1}"
        for column in columns.unread()
        if (header[column] or column) and any(cell[-1].isdigit() for cell in columns.values(column))
        if is_named(header[column], analyte) or not are_named
    ]
    if unknown:
        names = some([f'"{heading}"' for heading in unknown])
        raise InputError(
            f"{columns.sheet.label}: there is a column for each sensor, but no node, asset or "
            f"address is called {names}. Start each heading with one. If a column is no sensor: "
            f"{how_to_say(unknown[0], None, IGNORE)}."
        )


def _entries(columns: SampleColumns, places: SamplePlaces, wanted: str) -> list[SampleRow]:
    """List the results, with the place and the analyte that each names."""
    sheet, named = columns.sheet, columns.places()
    is_wide = len(columns.series) > 1
    asked = columns.series
    if any(is_named(series.analyte, wanted) for series in asked):
        asked = [each for each in asked if not each.analyte or is_named(each.analyte, wanted)]
    telling = {
        series.results: [*series.results, *(c for role in _MAY_TELL for c in series.beside[role])]
        for series in asked
    }
    filled = (
        (line, cells, series)
        for line, cells in sheet.rows
        for series in asked
        if not is_wide or any(cells[column] for column in telling[series.results])
    )
    tag = functools.cache(lambda name: split_place(name, places.knows))
    rows: list[SampleRow] = []
    for line, cells, series in filled:
        if len(rows) == MOST_ROWS:
            raise InputError(
                f"{sheet.label}: {MOST_ROWS + 1 + sum(1 for _ in filled):,} readings are more than "
                f"the limit of {MOST_ROWS:,}. Keep those from a day before the first positive one."
            )
        place = series.place or next((cells[column] for column in named if cells[column]), "")
        analyte = series.analyte or next((cells[c] for c in columns.of("analyte") if cells[c]), "")
        if not (analyte or " " in place or places.knows(place)) and tag(place)[0]:
            place, analyte = tag(place)
        row = SampleRow(line, cells, series, place, analyte)
        if line in sheet.hidden:
            row.reason = _HIDDEN
        elif cells.count("") == len(cells) - 1:
            row.reason = _NOTE
        rows.append(row)
    return rows


def _keep_one_analyte(
    columns: SampleColumns, rows: Sequence[SampleRow], options: ReadingOptions
) -> tuple[str, list[str]]:
    """Leave out the rows of other analytes. Return the one that is kept, and any remark on it."""
    sheet, wanted = columns.sheet, options.analyte
    spelt = functools.cache(lambda name: "".join(name_words(name)))
    cells = {row.analyte for row in rows if not row.reason} - {""}
    said = {c: columns.value(column, c).said for column in columns.of("analyte")[:1] for c in cells}
    names = {
        spelt(cell): cell for cell in sorted(cells) if said.get(cell) not in (UNUSABLE, POSITIVE)
    }
    fitting = [name for name in names.values() if not wanted or is_named(name, wanted)]
    fitting = [name for name in fitting if spelt(name) == spelt(wanted)] or fitting
    if fitting[1:] or (names and not fitting):
        listing = some_of([f'"{name}"' for name in fitting or names.values()], 20)
        if not fitting:
            listing += f', and none of "{wanted}"'
        example = min(fitting or names.values(), key=vocabulary.is_indicator)
        advice = f"Name one, as in {argument('analyte', example)}."
        for column in columns.of("analyte")[:1]:
            advice += f" If all rows count: {how_to_say(sheet.header[column], None, IGNORE)}."
            if columns.is_of_complaints:
                other = how_to_say(sheet.header[column], "VALUE", UNUSABLE)
                advice += f" If only some do, also give {other} for each of the rest."
        raise InputError(f"{sheet.label}: the results are of {listing}. {advice}")
    kept = fitting[0] if fitting else wanted
    others = names.keys() - {spelt(kept)}
    for row in rows:
        if spelt(row.analyte) in others:
            row.reason = OTHER_ANALYTE
        elif others and not (row.analyte or row.reason) and row.series.results:
            is_amount = row.cells[row.series.results[0]][-1:].isdigit()
            row.reason = _NO_ANALYTE if is_amount else None
    is_heading = any(series.analyte for series in columns.series)
    is_inexact = spelt(kept) != spelt(wanted) and (wanted or is_heading)
    is_alarmed = options.alarm_below or options.alarm_above
    if is_inexact and not is_alarmed:
        return kept, [f'"{kept}" is taken to be the contaminant: any amount of it is a positive.']
    return kept, []


def _place(columns: SampleColumns, places: SamplePlaces, rows: Sequence[SampleRow]) -> None:
    """Give each row its node: by the names that it has and the model knows, or else its point."""
    sheet, named = columns.sheet, columns.places()
    fields = Fields({}, sheet.path)
    hints = 0

    @functools.cache
    def node_of(place: str) -> str | Reason:
        nonlocal hints
        if vocabulary.is_quality_control(place) and not places.knows(place):
            return Reason(f'as "{place[:80]}" is a sample for quality control')
        cause = f'place: no node, asset or address "{place}".' if place else "the place is missing."
        hints += not places.knows(place)
        if place and (places.knows(place) or hints <= _MOST_HINTS):
            try:
                return places.node(place, fields)
            except InputError as error:
                cause = str(error).removeprefix(f"{sheet.path}: ")
        first, _, advice = cause.partition(". ")
        return Reason(first.removesuffix("."), advice, is_mistake=True)

    for row in rows:
        owner = next((f"{row.cells[column]}-" for column in columns.of("owner")), "")
        names = [row.place, *(row.cells[column] for column in named)]
        names += [name.removeprefix(owner) for name in names if owner]  # the Portal's own prefix
        known = [name for name in dict.fromkeys(names) if places.knows(name)]
        known = [name for name in known if not is_point(name)] or known[:1]
        is_control = not known and vocabulary.is_quality_control(row.place)
        row.place = (
            next(iter(known), "" if is_control else _point(columns, places, row)) or row.place
        )
        node = node_of(row.place)
        others = [name for name in known[1:] if node_of(name) != node and name in row.cells]
        if isinstance(node, Reason):
            row.reason = node
        elif others and not columns.of("node") and isinstance(node_of(others[0]), str):
            heading = sheet.header[next(c for c in named if row.cells[c] == others[0])]
            advice = f"If the second is right: {how_to_say(heading, None, 'place')}. If not: "
            cause = f'as "{row.place}" and "{others[0]}" are at different nodes'
            row.reason = Reason(
                cause, f"{advice}{how_to_say(heading, None, IGNORE)}.", is_mistake=True
            )
        else:
            row.node = node


def _point(columns: SampleColumns, places: SamplePlaces, row: SampleRow) -> str:
    """Return a row's point as the place ``X,Y``, or nothing if it has none."""
    sheet, crs = columns.sheet, places.network.crs
    for x, y in zip(columns.of("x"), columns.of("y"), strict=False):
        if not (is_blank(row.cells[x]) or is_blank(row.cells[y])):
            point = [sheet.decimal(row.line, row.cells[column]) for column in (x, y)]
            if sheet.crs and crs and sheet.header[x] == X:
                point = [f"{axis:.10g}" for axis in reproject(point, sheet.crs, crs).tolist()]
            return ",".join(point)
    return ""


def _require_one_kind_of_unit(columns: SampleColumns, rows: Sequence[SampleRow]) -> None:
    measured = (row for row in rows if row.result and row.result.amount > 0 and not row.reason)
    kinds = {row.result.unit == MG_L: row.line for row in measured if row.result}
    if len(kinds) > 1:
        columns.sheet.fail(
            kinds[False],
            f"this result is a count, and that of {columns.sheet.item(kinds[True])} is a mass. "
            "Keep the results of one contaminant.",
        )


def _require_no_unread_flag(columns: SampleColumns, rows: Sequence[SampleRow]) -> None:
    """Refuse a column of yes and no that is not understood, if the positives differ in it.

    Under a heading that nobody could foresee, it may say which were detected, or which count.
    """
    positives = [row for row in rows if row.result and row.result.is_positive and not row.reason]
    for column in () if columns.is_of_complaints else columns.unread():
        if any(yes_or_no(cell) is None for cell in columns.values(column)):
            continue
        sides = {bool(yes_or_no(row.cells[column])): row for row in reversed(positives)}
        heading = columns.sheet.header[column]
        if heading and len(sides) > 1:
            cells = sorted(row.cells[column] for row in sides.values() if row.cells[column])
            negative, unusable = (
                " or ".join(how_to_say(heading, cell, meaning) for cell in cells)
                for meaning in (NEGATIVE, UNUSABLE)
            )
            columns.sheet.fail(
                max(row.line for row in sides.values()),
                f'"{heading}" is yes for some positives and no for others. If it marks '
                f"non-detects: {negative}. If it marks rows that do not count: {unusable}. "
                f"{how_to_ignore(heading)}",
            )


def require_one_result_a_sample(columns: SampleColumns, rows: Sequence[SampleRow]) -> None:
    """Refuse results of one place and time that differ by a column which is not understood.

    It names their analytes, or the kind of sample, under a heading that nobody could foresee.
    """
    first: dict[tuple[str, int | None], SampleRow] = {}
    pairs = [
        (row, other)
        for row in (rows if columns.has_places else ())
        if (other := first.setdefault((row.place, row.second), row)) is not row
        if repr(row.result) != repr(other.result)
    ]
    for column in columns.unread() if pairs else ():
        values, heading = columns.values(column), columns.sheet.header[column]
        are_names = len(values) <= len(columns.sheet.rows) / 2 or len(values) == 2
        if heading and are_names and all(a.cells[column] != b.cells[column] for a, b in pairs):
            columns.sheet.fail(
                pairs[0][0].line,
                f'results of one place and time differ, and so does "{heading}". If it says what '
                f"was measured: {how_to_say(heading, None, 'analyte')}. If it qualifies the "
                f"result: {how_to_say(heading, None, 'qualifier')}. {how_to_ignore(heading)}",
            )
