"""The cells of an .xlsx workbook, as text that says what Excel shows, but unrounded."""

import datetime
import functools
import io
import operator
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from cpsched import limits
from cpsched.errors import InputError

Rows = list[tuple[int, list[str]]]
"""The number and the cells of each row that is not empty."""
UNCALCULATED = "#UNCALCULATED"
"""Stands for a formula that was saved by a program which does not calculate."""

# openpyxl streams neither which rows are hidden, nor a formula together with its value.
_HIDDEN_ROW = re.compile(rb'row (?=[^<>]*?\bhidden="(?:1|true)")[^<>]*?\br="(\d+)"')
_FORMULA = re.compile(
    rb'c ([^<>]*?\br="([A-Z]+\d+)"[^<>]*)>\s*<(?:\w+:)?f\b[^<>]*>(?:[^<]*</[\w:]+>)?\s*'
    rb"(?:<(?:\w+:)?v>([^<]*))?"
)
_CALCULATE_ON_LOAD = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_FORMAT_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|general|e[-+]|.', re.I)
_CONDITION = re.compile(r"\[(<=|>=|<|>|=)(-?\d*\.?\d+)\]")
_COMPARE = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Tab(NamedTuple):
    """One worksheet: its ``name``, its ``rows``, and the numbers of those that are ``hidden``."""

    name: str
    rows: Rows
    hidden: frozenset[int]


def worksheets(path: Path, data: bytes) -> list[Tab]:
    """Return each visible sheet in ``data``, the content of ``path``.

    A formula gives its saved value, or else ``UNCALCULATED``.
    """
    import openpyxl

    try:
        awaits_excel = _check_archive(path, data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions that openpyxl drops
            book = openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True, keep_links=False
            )
            with closing(book):
                return list(_visible(path, book.worksheets, awaits_excel))
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(
            f"{path}: not a readable .xlsx workbook ({str(error)[:100]}). Save it again, or as CSV."
        ) from error


def _check_archive(path: Path, data: bytes) -> bool:
    """Refuse what is no workbook or too large. Tell whether it leaves its formulas to Excel."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        # zipfile unpacks no more than a member declares.
        if sum(member.file_size for member in members) > limits.WORKBOOK_BYTES:
            raise InputError(
                f"{path}: unpacks to more than the limit of {limits.WORKBOOK_BYTES // 2**20} MB. "
                "Save just the sheet that is needed, as CSV."
            )
        if not any(member.filename == "[Content_Types].xml" for member in members):
            raise InputError(
                f"{path}: this is a zip archive, not an .xlsx workbook. "
                "Unpack it, or save the table as .xlsx or CSV."
            )
        books = (archive.read(m) for m in members if m.filename.endswith("workbook.xml"))
        return any(map(_CALCULATE_ON_LOAD.search, books))


def _visible(path: Path, sheets: Iterable[Any], awaits_excel: bool) -> Iterator[Tab]:
    count = 0
    for sheet in (sheet for sheet in sheets if sheet.sheet_state == "visible"):
        sheet.reset_dimensions()  # some programs state them wrongly
        hidden, uncalculated = _hidden_and_uncalculated(sheet, awaits_excel)
        rows = []
        for number, row in enumerate(sheet.iter_rows(), 1):
            count += len(row) + 1
            if count > limits.CELLS:
                raise InputError(f"{path}: more cells than the limit of {limits.CELLS:,}.")
            cells = [
                UNCALCULATED
                if uncalculated and getattr(cell, "coordinate", "") in uncalculated
                else _text(cell)
                for cell in row
            ]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append((number, cells))
        yield Tab(sheet.title, rows, hidden)


def _hidden_and_uncalculated(sheet: Any, awaits_excel: bool) -> tuple[frozenset[int], set[str]]:
    """Return the hidden rows, and the formulas that have no value or a placeholder of 0."""
    with sheet._get_source() as source:
        xml = source.read()
    uncalculated = {
        address.decode()
        for attributes, address, value in _FORMULA.findall(xml)
        if (value == b"0" and awaits_excel) or not (value or b't="str"' in attributes)
    }
    return frozenset(map(int, _HIDDEN_ROW.findall(xml))), uncalculated


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, int | float) and not isinstance(value, bool):
        return _as_shown(value, cell.number_format)
    if isinstance(value, str) and "_x" in value:
        from openpyxl.utils.escape import unescape

        value = " ".join(unescape(value).encode(errors="replace").decode().split())
    return "" if value is None else str(value).strip()


def _as_shown(number: float, number_format: str) -> str:
    """Write ``number`` with any word, unit or sign of comparison that its format adds."""
    text = f"{number:.15g}" if isinstance(number, float) else str(number)
    if number_format == "General":
        return text
    sections = _sections(number_format)
    if sections[0][0]:
        holds = (
            layout
            for condition, layout in sections
            if not condition or _COMPARE.get(condition[1], operator.eq)(number, float(condition[2]))
        )
        layout = next(holds, "\x00")
    else:
        layout = sections[2 if number == 0 and sections[2:] else 0][1]
    if not re.search(r"[^\W\d_]|[<>\u2264\u2265]", layout):
        return text
    return layout.replace("\x00", text).strip()


@functools.lru_cache(maxsize=256)
def _sections(number_format: str) -> list[tuple[re.Match[str] | None, str]]:
    """Return each section's condition, if any, and its literal text with NUL for the number."""
    sections: list[tuple[re.Match[str] | None, str]] = [(None, "")]
    for token in _FORMAT_TOKEN.findall(number_format):
        condition, layout = sections[-1]
        if token == ";":
            sections.append((None, ""))
        elif token[0] == "[":
            sections[-1] = _CONDITION.fullmatch(token) or condition, layout
        elif token.lower() in ("general", "e+", "e-", *"0#?.,@"):
            sections[-1] = condition, layout if "\x00" in layout else layout + "\x00"
        elif token[0] not in "_*":
            sections[-1] = condition, layout + token.strip('"').removeprefix("\\")
    return sections
