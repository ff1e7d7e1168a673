"""One device for each link or junction that a register names, with its places in the street."""

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from cpsched.epanet.network import Network
from cpsched.errors import InputError, flag, some
from cpsched.files.defaults import Defaults
from cpsched.files.registers.columns import EXPECTED, RegisterColumns, is_header
from cpsched.files.registers.entries import Entry
from cpsched.files.registers.kinds import KindReader, kind_of_table
from cpsched.files.registers.matching import Matcher
from cpsched.files.registers.outcomes import RowOutcome, TableOutcome
from cpsched.files.registers.points import table_points
from cpsched.files.registers.sizes import leave_out_small_valves
from cpsched.files.registers.status import StatusReader
from cpsched.files.registers.vocabulary import NEITHER, VALVE
from cpsched.files.tables import headings
from cpsched.files.tables.columns import yes_or_no
from cpsched.files.tables.meanings import FOR_REGISTERS, Meanings, how_to_say
from cpsched.files.tables.sheet import Sheet, read_sheets
from cpsched.problem.devices import Asset, Device, Hydrant, Valve, in_order_of_kind

_ON_MEANINGS = (
    f'In a scenario, {how_to_say("A", None, "b")} is the line "A" = "b" under [meanings]. '
    f'"unusable" settles a value the other way. cpsched check with {flag("out")} lists every row.'
)

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class RegisterOutcome:
    """What became of the registers of a scenario.

    Attributes:
        paths: Their files.
        tables: Each table in them, row by row.
        idle_meanings: The subjects of meanings that name no column of any table.
    """

    paths: tuple[Path, ...]
    tables: tuple[TableOutcome, ...]
    idle_meanings: tuple[str, ...]

    def rows(self) -> Iterator[RowOutcome]:
        """Yield the rows of all the tables."""
        for table in self.tables:
            yield from table.rows

    def devices(self) -> tuple[Device, ...]:
        """Return the valves, then the hydrants, and warn of all that was left out or assumed.

        Raises:
            InputError: If no row can be used, or if a required one cannot.
        """
        places: dict[str, list[Device]] = {}
        for row in self.rows():
            if row.device:
                places.setdefault(row.device.name, []).append(row.device)
            elif _is_required(row.entry) and not row.site:
                cause = f"{row.label} is required, but is left out, {row.reasons[0].cause}."
                row.entry.sheet.fail(row.entry.line, f"{cause} {row.reasons[0].advice}".strip())
        files = ", ".join(map(str, self.paths))
        if self.idle_meanings:
            subjects = some([f'"{subject}"' for subject in self.idle_meanings])
            log.warning("%s: no column has the name in the meaning of %s.", files, subjects)
        if not places:
            raise InputError(f"{files}: {self._why_none()}")
        self._warn()
        return in_order_of_kind(map(_merged, places.values()))

    def _why_none(self) -> str:
        lines = [
            f"{table.columns.sheet.label}: {sentence}" if self.tables[1:] else sentence
            for table in self.tables
            for sentence in table.warnings().sentences()
        ]
        if not lines:
            return "there are no devices below the header."
        return "\n    ".join(["no row can be used:", *lines, *self._last_words()])

    def _warn(self) -> None:
        for table in self.tables:
            warnings = table.warnings()
            warnings.ignore_columns(table.read)
            for remark in table.remarks:
                log.warning("%s: %s", table.columns.sheet.label, remark)
            warnings.warn()
            if not any(row.device for row in table.rows):
                log.warning("%s: none of its rows is used.", table.columns.sheet.label)
        for sentence in self._last_words():
            log.warning("%s", sentence)

    def _last_words(self) -> list[str]:
        advice = (reason.advice for row in self.rows() for reason in row.reasons)
        return [_ON_MEANINGS] if any(flag("meaning") in each for each in advice) else []


def read_register(
    paths: Path | Sequence[Path],
    network: Network,
    encoding: str | None = None,
    defaults: Defaults | None = None,
    meanings: Meanings | None = None,
) -> tuple[Device, ...]:
    """Return the valves of one or more registers, then their hydrants, each kind in file order.

    Rows at the same link or junction become the assets of one device, each with its own minutes.
    Warnings give the rows that are left out. The arguments are those of ``match_registers``.
    """
    return match_registers(paths, network, encoding, defaults, meanings).devices()


def match_registers(
    paths: Path | Sequence[Path],
    network: Network,
    encoding: str | None = None,
    defaults: Defaults | None = None,
    meanings: Meanings | None = None,
) -> RegisterOutcome:
    """Work out what becomes of every row of one or more registers, even if none can be used.

    Args:
        paths: Tables or GIS files, as for ``read_sheets``.
        network: The model to which their rows are matched.
        encoding: The files' code page, or None to detect it.
        defaults: The values for blank cells.
        meanings: What the user says that columns and values mean.
    """
    files = tuple(dict.fromkeys([paths] if isinstance(paths, Path) else paths))
    meanings = meanings or Meanings()
    reader = _TableReader(network, defaults or Defaults(), meanings)
    tables = [table for file in files for table in reader.read_file(file, encoding)]
    idle = meanings.idle((h for table in tables for h in table.columns.sheet.header), FOR_REGISTERS)
    return RegisterOutcome(files, tuple(tables), tuple(idle))


class _TableReader:
    """Reads one table after another, and remembers their assets so that none counts twice."""

    def __init__(self, network: Network, defaults: Defaults, meanings: Meanings) -> None:
        self._network, self._defaults, self._meanings = network, defaults, meanings
        self._matcher = Matcher(network, defaults.snap_m)
        self._seen: set[tuple[str, str, Asset]] = set()

    def read_file(self, path: Path, encoding: str | None) -> list[TableOutcome]:
        has_header = partial(is_header, meanings=self._meanings)
        sheets = read_sheets(path, encoding, has_header, EXPECTED, self._may_hold_devices)
        return [self._read(sheet) for sheet in sheets]

    def _may_hold_devices(self, layer: str) -> bool:
        return kind_of_table([layer], self._meanings) != NEITHER

    def _read(self, sheet: Sheet) -> TableOutcome:
        columns = RegisterColumns(sheet, self._meanings)
        where = table_points(columns, self._network, lambda: self._matcher.drawing)
        rows = [
            RowOutcome(Entry(columns, line, cells), None if math.isnan(x) else (x, y))
            for (line, cells), (x, y) in zip(sheet.rows, where.points.tolist(), strict=True)
        ]
        kinds, status = KindReader(columns, self._meanings), StatusReader(columns)
        idle = []
        for row in rows:
            kinds.read(row, self._matcher.kind_by_site(row.entry))
            is_known = not row.reasons
            status.read(row)
            if is_known and row.reasons and status.is_on_a_main(row):
                idle.append(replace(row, reasons=()))
            # Nobody need explain the values of a row that is out for a plain reason.
            plain = [reason for reason in row.reasons if not reason.unclear]
            row.reasons = tuple(plain[:1]) or row.reasons
        by_id = self._matcher.place([row for row in rows if not row.reasons], where.fault)
        self._matcher.place(idle, where.fault, by_id)
        has_sizes = leave_out_small_valves([*rows, *idle], self._network)
        remarks = [where.remark, *self._make_devices(columns, rows), self._by_position(rows)]
        remarks.append(self._mark_shut(idle, status))
        if columns.schema.name:
            remarks.insert(0, f"read by the data model of {columns.schema.name}.")
        unused = ("x", "y", "wkt", *(() if has_sizes else ("diameter",)))
        others = [found for role, found in columns.roles.items() if role not in unused]
        read = frozenset().union(*others, where.read, status.watched, columns.stated)
        if not (columns.of("asset") or columns.of("id")) and any(row.by_point for row in rows):
            advice = how_to_say("COLUMN", None, "asset id")
            remarks.append(f"no column is known to hold the assets' IDs. If one does: {advice}.")
        if where.fault:
            for row in rows:
                row.point = None
        valves = [row for row in (*rows, *idle) if row.kind == VALVE and not row.reasons]
        return TableOutcome(columns, read, rows, list(filter(None, remarks)), valves)

    def _mark_shut(self, valves: Sequence[RowOutcome], status: StatusReader) -> str:
        """Note which ``valves`` are shut. Return a sentence on any such that has no link."""
        network = self._network
        for row in valves:
            is_controlled = not row.reasons and network.controlled[network.links[row.site]]
            row.is_shut = status.is_shut(row, bool(is_controlled))
        lost = some([row.label for row in valves if row.is_shut and row.reasons])
        return lost and f"shut, but on no link of the model, so nothing is closed for them: {lost}."

    def _make_devices(self, columns: RegisterColumns, rows: Sequence[RowOutcome]) -> list[str]:
        """Give each placed row its device. Return sentences on what was assumed."""
        as_mm_ss, remarks = _layout_of_minutes(columns)
        assumed: set[str] = set()
        for row in rows:
            if row.reasons:
                continue
            if (row.kind, row.site, row.asset) in self._seen:
                row.leave_out("as a repeat of an earlier row")
                continue
            if row.entry.line in columns.sheet.hidden:
                row.add_caveat("used, although the workbook hides the row")
            self._seen.add((row.kind, row.site, row.asset))
            row.device = _device(row, row.entry.minutes(as_mm_ss), self._defaults)
            assumed.update(_defaults_used(row, self._defaults))
            for value in row.entry.values("required"):
                if yes_or_no(value.cell) is None:
                    cause = f'taking "{value.heading}" as blank where it is neither yes nor no'
                    row.add_caveat(cause, what=value.cell)
        if assumed:
            remarks.append(f"where a row gives none, using {', '.join(sorted(assumed))}.")
        return remarks

    def _by_position(self, rows: Sequence[RowOutcome]) -> str:
        metres = [row.metres for row in rows if row.device and row.by_point]
        if not metres:
            return ""
        return (
            f"placed {len(metres):,} by position, up to {max(metres):.0f} m from the model's pipe "
            f"or junction (snap_metres = {self._defaults.snap_m:g})."
        )


def _layout_of_minutes(columns: RegisterColumns) -> tuple[bool, list[str]]:
    """Tell whether a cell such as 7:30 is minutes and seconds, with a remark if that is a guess."""
    if not columns.of("minutes"):
        return False, []
    (column,) = columns.of("minutes")
    heading, cells = columns.sheet.header[column], columns.values(column)
    as_mm_ss = headings.are_minutes_and_seconds(heading, cells)
    unsure = [cell for cell in cells if headings.is_clock(cell)]
    if not unsure or headings.says_minutes_and_seconds(heading) is not None:
        return as_mm_ss, []
    layout, other = ("minutes and seconds", "h:mm") if as_mm_ss else ("hours and minutes", "mm:ss")
    return as_mm_ss, [
        f'reading {max(unsure)} under "{heading}" as {layout}. If it is not, end the heading with '
        f"({other})."
    ]


def _is_required(entry: Entry) -> bool:
    return bool(yes_or_no(entry.cell("required")))


def _usual_minutes(kind: str, defaults: Defaults) -> int:
    return defaults.valve_minutes if kind == VALVE else defaults.hydrant_minutes


def _defaults_used(row: RowOutcome, defaults: Defaults) -> Iterator[str]:
    if not row.entry.cell("minutes"):
        yield f"{row.kind} minutes = {_usual_minutes(row.kind, defaults)}"
    if row.kind != VALVE and not row.entry.cell("coefficient"):
        yield f"{row.kind} coefficient = {defaults.coefficient:g}"


def _device(row: RowOutcome, minutes: int | None, defaults: Defaults) -> Device:
    entry = row.entry
    required = _is_required(entry)
    assets = () if row.asset == Asset() else (row.asset,)
    if minutes is None:
        minutes = _usual_minutes(row.kind, defaults)
    elif assets:
        assets = (replace(row.asset, minutes=minutes),)
    if row.kind == VALVE:
        return Valve(row.site, minutes, required=required, assets=assets)
    open_for_s = round(entry.seconds("open_for")) if entry.cell("open_for") else defaults.open_for_s
    if open_for_s == 0:
        entry.sheet.fail(entry.line, f"{entry.heading('open_for')}: must be longer than 0:00.")
    coefficient = entry.coefficient() if entry.cell("coefficient") else defaults.coefficient
    return Hydrant(row.site, minutes, coefficient, open_for_s, required=required, assets=assets)


def _merged(places: list[Device]) -> Device:
    """A crew goes to the quickest of a device's places, and the others are its fallbacks."""
    if len(places) == 1:
        return places[0]
    places.sort(key=lambda place: (not place.required, place.minutes))
    first = places[0]
    assets = [
        # A fallback with a blank cell takes the usual time, and not that of the first place.
        asset if place.minutes == first.minutes else replace(asset, minutes=place.minutes)
        for place in places
        for asset in place.assets
    ]
    return replace(first, assets=tuple(assets))
