"""The crews' steps and the notices as one workbook, in which an ID stays what it is.

A spreadsheet that opens a CSV file guesses each cell's type, and so turns IDs such as ``1-2``,
``1E5`` and ``007`` into dates and numbers. Here each cell states its type.
"""

import datetime
import io
import re
import zipfile
from collections.abc import Mapping, Sequence
from typing import Any

WORKBOOK = "plan.xlsx"
Table = Sequence[Sequence[object]]
"""A header, and then the rows. A cell is text, a number or None."""

_TEXT = "@"  # the format in which what a user types stays text too
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_WIDEST = 50  # characters
_UNDATED = datetime.datetime(1980, 1, 1)  # so that the same plan gives the same bytes


def workbook(tables: Mapping[str, Table]) -> bytes:
    """Return an .xlsx file with a sheet for each of ``tables``, by its name and in that order."""
    import openpyxl
    from openpyxl.writer.excel import ExcelWriter

    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    book.properties.creator = "cpsched"
    book.properties.created = book.properties.modified = _UNDATED
    for name, table in tables.items():
        sheet = book.create_sheet(name)
        _fill(sheet, table)
        _lay_out(sheet, table)
    saved = io.BytesIO()
    ExcelWriter(book, zipfile.ZipFile(saved, "w")).save()  # book.save would date it
    return _undated(saved)


def _fill(sheet: Any, table: Table) -> None:
    for row, values in enumerate(table, 1):
        for column, value in enumerate(values, 1):
            if isinstance(value, str) and value:
                cell = sheet.cell(row, column, _NOT_IN_XML.sub(" ", value))
                cell.data_type = "s"  # openpyxl would take "=A1" for a formula
                cell.number_format = _TEXT
            elif value not in (None, ""):
                sheet.cell(row, column, value)


def _lay_out(sheet: Any, table: Table) -> None:
    """Keep the header in view, fit the columns, and format those of text as such to the bottom."""
    from openpyxl.styles import Font

    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = sheet.dimensions
    bold = Font(name="Calibri", size=11, bold=True)
    for heading, values in zip(sheet[1], zip(*table, strict=True), strict=True):
        heading.font = bold
        column = sheet.column_dimensions[heading.column_letter]
        longest = max(len(str(value or "")) for value in values)
        column.width = min(longest, _WIDEST) + 3  # room for the filter's button
        if any(isinstance(value, str) for value in values[1:]):
            column.number_format = _TEXT


def _undated(archive: io.BytesIO) -> bytes:
    """Pack ``archive`` again, without the time and the system on which it was made."""
    packed = io.BytesIO()
    with zipfile.ZipFile(archive) as source, zipfile.ZipFile(packed, "w") as target:
        for name in source.namelist():
            member = zipfile.ZipInfo(name)
            member.create_system = 0
            target.writestr(member, source.read(name), zipfile.ZIP_DEFLATED)
    return packed.getvalue()
