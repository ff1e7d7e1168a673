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
    """One row: its cells by role, without the blank ones."""

    sheet: Sheet
    line: int
    cells: dict[str, str]
    headings: dict[str, str]

    def text(self, role: str) -> str:
        """Return a cell as one line that any page or sheet can show."""
        if not (cell := self.cells.get(role)):
            return ""
        return unicodedata.normalize("NFC", " ".join(_CONTROLS.sub(" ", cell).split()))

    @property
    def label(self) -> str:
        """What its owner would call it."""
        ids = (self.text(role) for role in ("asset", "id", "device", "model_id", "link", "node"))
        return ", ".join(list(dict.fromkeys(filter(None, ids)))[:2])

    def flag(self, role: str) -> bool | None:
        cell = self.text(role).lower()
        return cell in YES if cell in YES or cell in NO else None

    @property
    def operable(self) -> bool:
        in_use = not vocabulary.OUT_OF_USE.search(f"{self.text('status')} {self.text('operable')}")
        return in_use and self.flag("operable") is not False and not self.flag("inoperable")

    def point(self) -> tuple[float, float] | None:
        pair = [self.cells[role] for role in "xy" if role in self.cells]
        if not pair and (wkt := _WKT.fullmatch(self.text("wkt"))):
            pair = list(wkt.groups())
        try:
            x, y = (float(self.sheet.decimal(self.line, cell)) for cell in pair)
        except ValueError:
            return None
        return (x, y) if math.hypot(x, y) < _FARTHEST else None

    def seconds(self, role: str, unit: int | None = None, most: int = limits.HORIZON_S) -> float:
        heading, cell = self.headings[role], self.sheet.decimal(self.line, self.cells[role])
        try:
            seconds = headings.cell_seconds(cell, headings.unit_s(heading) or unit)
        except ValueError as error:
            self.sheet.fail(self.line, f"{heading}: {error}")
        if seconds > most:
            self.sheet.fail(self.line, f"{heading}: {cell} is over {most // UNIT_S['d']} days.")
        return seconds

    def coefficient(self) -> float:
        value = {"coefficient": self.sheet.decimal(self.line, self.cells["coefficient"])}
        return read_coefficient(Fields(value, self.sheet.path, self.sheet.item(self.line)))


def is_header(cells: list[str]) -> bool:
    roles = headings.find_columns(cells, COLUMNS).keys()
    located = roles & {"link", "node", "model_id", "device", "wkt"}
    return bool(located) or roles >= {"type", "id"} or roles >= {"x", "y"}


def read_entries(sheet: Sheet, notices: Notices) -> Iterator[Entry]:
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
        # A model may well have a node called NA.
        given = {
            role: filled
            for role, found in columns.items()
            if (filled := [c for c in found if row[c] and (role in _IDS or not is_blank(row[c]))])
        }
        cells = {
            role: "; ".join(row[c] for c in filled) if role in SEVERAL else row[filled[0]]
            for role, filled in given.items()
        }
        own = {role: sheet.header[given[role][0]] for role in ("type", "asset") if role in given}
        own = {role: heading for role, heading in own.items() if heading != names[role]}
        yield _checked(Entry(sheet, line, cells, names | own if own else names), notices)


def _checked(entry: Entry, notices: Notices) -> Entry:
    for role in ("operable", "inoperable", "required"):
        if role in entry.cells and entry.flag(role) is None and entry.operable:
            cause = f'taking "{entry.headings[role]}" as blank where it is neither yes nor no'
            notices.add(cause, entry.line, entry.text(role))
    return entry


def _columns(sheet: Sheet) -> dict[str, list[int]]:
    columns = headings.find_columns(sheet.header, COLUMNS)
    for role in (*_IDS, "type", "minutes", "coefficient", "open_for"):
        titles = [sheet.header[column] for column in columns.get(role, ())]
        if titles[1:] and headings.words(titles[0]) == headings.words(titles[1]):
            raise InputError(f'{sheet.label}: the column "{titles[0]}" appears twice.')
    if "asset" in columns or "id" in columns:
        columns.pop("serial", None)
    several = (
        *SEVERAL,
        "asset",
    )  # valves and hydrants may each have their own ID column
    return {role: found if role in several else found[:1] for role, found in columns.items()}
