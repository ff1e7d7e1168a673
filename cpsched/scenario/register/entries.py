"""The rows of a register, as they stand before the model is consulted."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from cpsched import limits
from cpsched.clock import UNIT_S
from cpsched.errors import InputError
from cpsched.scenario import headings
from cpsched.scenario.defaults import read_coefficient
from cpsched.scenario.fields import Fields
from cpsched.scenario.notices import Notices
from cpsched.scenario.register import vocabulary
from cpsched.scenario.register.vocabulary import COLUMNS, NO, UNSURE, YES
from cpsched.scenario.sheet import Sheet, is_blank

EXPECTED = 'the columns "type" and "id", or "link" or "node", or "x" and "y"'
_IDS = ("link", "node", "model_id", "device", "id")
_WKT = re.compile(r"(?:multi)?point[ zm]*\(+ *([^ (),]+) ([^ (),]+)[^,]*", re.I)


class Entry(NamedTuple):
    """One row: its cells by role, without the blank ones."""

    sheet: Sheet
    line: int
    cells: dict[str, str]
    headings: dict[str, str]

    def text(self, role: str) -> str:
        return " ".join(self.cells.get(role, "").split())

    @property
    def label(self) -> str:
        """What its owner would call it."""
        ids = (self.text(role) for role in ("asset", "id", "device", "model_id", "link", "node"))
        return ", ".join(list(dict.fromkeys(filter(None, ids)))[:2])

    def flag(self, role: str, default: bool) -> bool:
        if (cell := self.text(role).lower()) in YES or cell in NO:
            return cell in YES
        if cell and cell not in UNSURE:
            self.sheet.fail(self.line, f'{self.headings[role]}: expected yes or no, not "{cell}".')
        return default

    @property
    def operable(self) -> bool:
        in_use = not vocabulary.OUT_OF_USE.search(self.text("status"))
        return in_use and self.flag("operable", True) and not self.flag("inoperable", False)

    def point(self) -> tuple[float, float] | None:
        pair = [self.sheet.decimal(self.line, self.cells[r]) for r in "xy" if r in self.cells]
        if not pair and (wkt := _WKT.fullmatch(self.text("wkt"))):
            pair = list(wkt.groups())
        try:
            x, y = map(float, pair)
        except ValueError:
            return None
        return (x, y) if math.hypot(x, y) < 1e12 else None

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
        cells = {}
        for role, found in columns.items():
            # A model may well have a node called NA.
            given = [row[c] for c in found if row[c] and (role in _IDS or not is_blank(row[c]))]
            if given:
                cells[role] = "; ".join(given) if role in vocabulary.SEVERAL else given[0]
        yield Entry(sheet, line, cells, names)


def _columns(sheet: Sheet) -> dict[str, list[int]]:
    columns = headings.find_columns(sheet.header, COLUMNS)
    for found in columns.values():
        spelt = [headings.plain(sheet.header[column]) for column in found]
        if len(set(spelt)) < len(spelt) and spelt[0] == spelt[1]:
            raise InputError(f'{sheet.label}: the column "{sheet.header[found[0]]}" appears twice.')
    if "asset" in columns or "id" in columns:
        columns.pop("serial", None)
    several = (
        *vocabulary.SEVERAL,
        "asset",
    )  # valves and hydrants may each have their own ID column
    return {role: found if role in several else found[:1] for role, found in columns.items()}
