"""The rows of a register, as they stand before the model is consulted."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from cpsched import limits
from cpsched.clock import UNIT_S
from cpsched.files.defaults import read_coefficient
from cpsched.files.fields import Fields
from cpsched.files.registers.columns import IDS, RegisterColumns
from cpsched.files.registers.vocabulary import kind_in_heading
from cpsched.files.tables import headings
from cpsched.files.tables.columns import Value, one_line
from cpsched.files.tables.sheet import Sheet, is_blank


class Entry(NamedTuple):
    """One row of a register. A role is a key of ``vocabulary.COLUMNS``.

    Attributes:
        columns: Those of its table.
        line: Its number there.
        row: Its cells.
    """

    columns: RegisterColumns
    line: int
    row: list[str]

    @property
    def sheet(self) -> Sheet:
        """Its table."""
        return self.columns.sheet

    def filled(self, role: str) -> list[int]:
        """Return the positions of the columns of ``role`` in which it has something."""
        filled = []
        for column in self.columns.roles.get(role, ()):
            cell = self.row[column]
            if cell and (role in IDS or not is_blank(cell)):  # a model may have a node called NA
                filled.append(column)
        return filled

    def cell(self, role: str) -> str:
        """Return the first cell of ``role`` that holds something, or nothing."""
        filled = role in self.columns.roles and self.filled(role)
        return self.row[filled[0]] if filled else ""

    def heading(self, role: str) -> str:
        """Return the heading above that cell, which must exist."""
        return self.sheet.header[self.filled(role)[0]]

    def text(self, role: str) -> str:
        """Return that cell as one line that any page or sheet can show."""
        return one_line(self.cell(role))

    def value(self, column: int) -> Value:
        """Return the cell at position ``column``, with all that is known of its meaning."""
        return self.columns.value(column, self.row[column])

    def values(self, role: str) -> Iterator[Value]:
        """Yield the cells of ``role`` that hold something."""
        return map(self.value, self.filled(role))

    def asset_id(self, kind: str) -> str:
        """Return the utility's ID for an asset of this ``kind``. A hydrant's is not its valve's."""
        for column in self.filled("asset"):
            if not kind or kind_in_heading(self.sheet.header[column]) in ("", kind):
                return one_line(self.row[column])
        return ""

    @property
    def note(self) -> str:
        """All that its columns of notes hold."""
        return "; ".join(one_line(self.row[column]) for column in self.filled("note"))

    def label(self, kind: str = "") -> str:
        """Return what its owner would call it, if it is of this ``kind``."""
        ids = [self.asset_id(kind), *map(self.text, ("id", "device", "model_id", "link", "node"))]
        return ", ".join(list(dict.fromkeys(filter(None, ids)))[:2]) or self.text("serial")

    def seconds(self, role: str, unit: int | None = None, most: int = limits.HORIZON_S) -> float:
        """Return the duration in the cell of ``role``, which may not exceed ``most`` seconds.

        A bare number is in the heading's unit, or else in units of ``unit`` seconds.
        """
        heading = self.heading(role)
        cell = self.sheet.decimal(self.line, self.cell(role))
        try:
            seconds = headings.cell_seconds(cell, headings.unit_s(heading) or unit)
        except ValueError as error:
            self.sheet.fail(self.line, f"{heading}: {error}")
        if seconds > most:
            self.sheet.fail(self.line, f"{heading}: {cell} is over {most // UNIT_S['d']} days.")
        return seconds

    def minutes(self, as_minutes_and_seconds: bool) -> int | None:
        """Return the whole minutes that working the asset takes, if the row says.

        ``as_minutes_and_seconds`` tells how its column means a cell such as 7:30.
        """
        if not self.cell("minutes"):
            return None
        seconds = self.seconds("minutes", 60, 60 * limits.LEG_MINUTES)
        if as_minutes_and_seconds and headings.is_clock(self.cell("minutes")):
            seconds /= 60
        return math.ceil(round(seconds / 60, 6))

    def coefficient(self) -> float:
        """Return a hydrant's L/s per square root of a metre of pressure."""
        value = {"coefficient": self.sheet.decimal(self.line, self.cell("coefficient"))}
        return read_coefficient(Fields(value, self.sheet.path, self.sheet.item(self.line)))
