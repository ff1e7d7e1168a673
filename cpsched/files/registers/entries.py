"""The rows of a register, as they stand before the model is consulted."""

import math
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from cpsched import limits
from cpsched.clock import UNIT_S
from cpsched.errors import InputError
from cpsched.files.defaults import read_coefficient
from cpsched.files.fields import Fields
from cpsched.files.registers import vocabulary
from cpsched.files.registers.vocabulary import COLUMNS, NO, SEVERAL, YES
from cpsched.files.tables import headings
from cpsched.files.tables.sheet import Sheet, is_blank
from cpsched.files.tables.warnings import Notices

EXPECTED = 'the columns "type" and "id", or "link" or "node", or "x" and "y"'
_IDS = ("link", "node", "model_id", "device", "id")
_FARTHEST = 1e12  # a GIS writes a huge number for no value
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_WKT = re.compile(r"(?:multi)?point[ zm]*\(+ *([^ (),]+) ([^ (),]+)[^,]*", re.I)


class Entry(NamedTuple):
    """One row of a register. A role is a key of ``vocabulary.COLUMNS``.

    Attributes:
        sheet: Its table.
        line: Its number there.
        cells: Its cells by role, without the blank ones.
        headings: Each role's heading, as the file spells it.
    """

    sheet: Sheet
    line: int
    cells: dict[str, str]
    headings: dict[str, str]

    def text(self, role: str) -> str:
        """Return the cell of ``role`` as one line that any page or sheet can show."""
        cell = self.cells.get(role)
        if not cell:
            return ""
        return unicodedata.normalize("NFC", " ".join(_CONTROLS.sub(" ", cell).split()))

    @property
    def label(self) -> str:
        """What its owner would call it."""
        ids = (self.text(role) for role in ("asset", "id", "device", "model_id", "link", "node"))
        return ", ".join(list(dict.fromkeys(filter(None, ids)))[:2])

    def flag(self, role: str) -> bool | None:
        """Read the cell of ``role`` as yes or no. It is None if it is neither."""
        cell = self.text(role).lower()
        return cell in YES if cell in YES or cell in NO else None

    @property
    def operable(self) -> bool:
        """Whether nothing in the row says that the asset is broken or out of use."""
        in_use = not vocabulary.OUT_OF_USE.search(f"{self.text('status')} {self.text('operable')}")
        return in_use and self.flag("operable") is not False and not self.flag("inoperable")

    def point(self) -> tuple[float, float] | None:
        """Return the row's x and y, from their columns or from well-known text (WKT), if usable."""
        pair = [self.cells[role] for role in "xy" if role in self.cells]
        wkt = None if pair else _WKT.fullmatch(self.text("wkt"))
        if wkt:
            pair = list(wkt.groups())
        try:
            x, y = (float(self.sheet.decimal(self.line, cell)) for cell in pair)
        except ValueError:
            return None
        return (x, y) if math.hypot(x, y) < _FARTHEST else None

    def seconds(self, role: str, unit: int | None = None, most: int = limits.HORIZON_S) -> float:
        """Return the duration in the cell of ``role``, which may not exceed ``most`` seconds.

        A bare number is in the heading's unit, or else in units of ``unit`` seconds.
        """
        heading = self.headings[role]
        cell = self.sheet.decimal(self.line, self.cells[role])
        try:
            seconds = headings.cell_seconds(cell, headings.unit_s(heading) or unit)
        except ValueError as error:
            self.sheet.fail(self.line, f"{heading}: {error}")
        if seconds > most:
            self.sheet.fail(self.line, f"{heading}: {cell} is over {most // UNIT_S['d']} days.")
        return seconds

    def minutes(self) -> int | None:
        """Return the whole minutes that working the asset takes, if the row says."""
        if "minutes" not in self.cells:
            return None
        seconds = self.seconds("minutes", 60, 60 * limits.LEG_MINUTES)
        return math.ceil(round(seconds / 60, 6))

    def coefficient(self) -> float:
        """Return a hydrant's L/s per square root of a metre of pressure."""
        value = {"coefficient": self.sheet.decimal(self.line, self.cells["coefficient"])}
        return read_coefficient(Fields(value, self.sheet.path, self.sheet.item(self.line)))


def is_header(cells: list[str]) -> bool:
    """Tell whether ``cells`` name enough columns to place an asset."""
    roles = headings.find_columns(cells, COLUMNS).keys()
    located = roles & {"link", "node", "model_id", "device", "wkt"}
    return bool(located) or roles >= {"type", "id"} or roles >= {"x", "y"}


def read_entries(sheet: Sheet, notices: Notices) -> Iterator[Entry]:
    """Yield the rows of ``sheet``. Unused columns and unclear cells go to ``notices``."""
    columns = _columns(sheet)
    notices.ignore_columns({column for found in columns.values() for column in found})
    names = {role: sheet.header[found[0]] for role, found in columns.items()}
    if re.search(
        r"gpm|gal|psi|bar|kpa|m3|m³|cfs|l/m", headings.remark(names.get("coefficient", ""))
    ):
        raise InputError(
            f'{sheet.label}: the column "{names["coefficient"]}" must be in L/s per square root of '
            "a metre of pressure. Convert it."
        )
    for line, row in sheet.rows:
        entry = _entry(sheet, line, row, columns, names)
        _note_unclear_flags(entry, notices)
        yield entry


def _entry(
    sheet: Sheet, line: int, row: list[str], columns: dict[str, list[int]], names: dict[str, str]
) -> Entry:
    cells = {}
    for role, found in columns.items():
        # A model may well have a node called NA.
        filled = [c for c in found if row[c] and (role in _IDS or not is_blank(row[c]))]
        if not filled:
            continue
        cells[role] = "; ".join(row[c] for c in filled) if role in SEVERAL else row[filled[0]]
        heading = sheet.header[filled[0]]
        if role in ("type", "asset") and heading != names[role]:
            names = names | {role: heading}  # a copy, since most rows share theirs
    return Entry(sheet, line, cells, names)


def _note_unclear_flags(entry: Entry, notices: Notices) -> None:
    for role in ("operable", "inoperable", "required"):
        if role in entry.cells and entry.flag(role) is None and entry.operable:
            cause = f'taking "{entry.headings[role]}" as blank where it is neither yes nor no'
            notices.add(cause, entry.line, entry.text(role))


def _columns(sheet: Sheet) -> dict[str, list[int]]:
    columns = headings.find_columns(sheet.header, COLUMNS)
    for role in (*_IDS, "type", "minutes", "coefficient", "open_for"):
        titles = [sheet.header[column] for column in columns.get(role, ())]
        if titles[1:] and headings.words(titles[0]) == headings.words(titles[1]):
            raise InputError(f'{sheet.label}: the column "{titles[0]}" appears twice.')
    if "asset" in columns or "id" in columns:
        columns.pop("serial", None)
    several = (*SEVERAL, "asset")  # valves and hydrants may each have their own ID column
    return {role: found if role in several else found[:1] for role, found in columns.items()}
