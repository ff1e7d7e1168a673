"""Tables as spreadsheets and GIS tools save them: CSV, a workbook, GeoJSON or a GIS's layers."""

import contextlib
import csv
import functools
import io
import itertools
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NoReturn

from cpsched import limits
from cpsched.errors import InputError, some
from cpsched.files.tables.geojson import feature_rows
from cpsched.files.tables.layers import is_gis_file, read_layers
from cpsched.files.tables.workbook import UNCALCULATED, Rows, worksheets
from cpsched.reading import ZIP, decode, read_bytes

_SEPARATORS = ",;\t|"
_LIKELY_TITLE_ROWS = 20
_PLAIN_NUMBER = re.compile(r"-?\d*+\.?\d*+")
_DECIMAL_COMMA = re.compile(r"-?\d+(\.\d{3})*,\d+")
_SIGNS = str.maketrans("\u2212\uff0d\uff0e", "--.")  # typeset and full-width
_END = "\x00"  # which no text holds
_NOTHING = {"", "-", "\u2013", "\u2014", "n/a", "#n/a", "na", "nan", "null", "<null>", "none"}

IsHeader = Callable[[list[str]], bool]
Expected = str | Callable[[list[str]], str]
"""The header in words, or a function that says in sentences what a row lacks to be one."""


@dataclass(frozen=True)
class Sheet:
    """One table, as text.

    Attributes:
        path: Its file.
        separator: Blank unless it is a CSV.
        header: The columns' headings.
        rows: Line numbers and cells, as wide as the header.
        title: What stands above the header.
        tab: Its name in a workbook, or as a layer.
        row_word: What a message calls a row: a line, a row or a feature.
        crs: The coordinate system of its features' geometry, if the file states one.
        hidden: The numbers of the rows that a workbook hides.
    """

    path: Path
    separator: str
    header: list[str]
    rows: Rows
    title: str = ""
    tab: str = ""
    row_word: str = "line"
    crs: str = ""
    hidden: frozenset[int] = frozenset()

    @property
    def _tab_label(self) -> str:
        return f'{"layer" if self.row_word == "feature" else "sheet"} "{self.tab}"'

    @property
    def label(self) -> str:
        """How a message names the table."""
        return f"{self.path}: {self._tab_label}" if self.tab else str(self.path)

    @functools.cached_property
    def _has_decimal_commas(self) -> bool:
        cells = (cell for _, row in self.rows for cell in row)
        return self.separator in (";", "\t") and any(map(_DECIMAL_COMMA.fullmatch, cells))

    def item(self, line: int) -> str:
        """Return how a message names the row at ``line`` within the file."""
        row = f"{self.row_word} {line}"
        return f"{self._tab_label}: {row}" if self.tab else row

    def fail(self, line: int, cause: str) -> NoReturn:
        """Raise an ``InputError`` that gives ``cause`` for the row at ``line``."""
        raise InputError(f"{self.path}: {self.item(line)}: {cause}")

    def decimal(self, line: int, cell: str) -> str:
        """Respell a number in ``cell`` with a decimal point and no marks of thousands.

        Other text comes back as it is. A mark that could be either is an error at ``line``.
        """
        cell = cell.translate(_SIGNS)
        if self._has_decimal_commas and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell):
            both = f"{cell.replace('.', '')} or {cell.replace('.', ',')}"
            self.fail(line, f'"{cell}" could be {both}. Write it with no point.')
        if _PLAIN_NUMBER.fullmatch(cell):
            return cell
        if re.fullmatch(r"[-+]?\d{1,3}([ '\u2019\xa0\u202f]\d{3})+([.,]\d+)?", cell):
            return re.sub(r"[^-+\d.,]", "", cell).replace(",", ".")
        if re.fullmatch(r"[-+]?\d{1,3}(,\d{3})+(,\d{3}|\.\d+)", cell):
            return cell.replace(",", "")
        if re.fullmatch(r"[-+]?\d{1,3}(\.\d{3})+(\.\d{3}|,\d+)", cell):
            return cell.replace(".", "").replace(",", ".")
        if not re.fullmatch(r"[-+]?\d*,\d+([eE][-+]?\d+)?", cell):
            return cell
        if self.separator != ";" and re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell):
            both = f"{cell.replace(',', '')} or {cell.replace(',', '.')}"
            self.fail(line, f'"{cell}" could be {both}. Write it with no comma.')
        return cell.replace(",", ".")


def is_blank(cell: str) -> bool:
    """Tell whether ``cell`` is empty, or holds what some program writes for no value."""
    return cell.lower() in _NOTHING


def read_sheet(path: Path, encoding: str | None, is_header: IsHeader, expected: Expected) -> Sheet:
    """Return the first table that ``read_sheets`` finds with the same arguments."""
    return read_sheets(path, encoding, is_header, expected)[0]


def read_sheets(
    path: Path,
    encoding: str | None,
    is_header: IsHeader,
    expected: Expected,
    is_wanted: Callable[[str], bool] = lambda layer: True,
) -> list[Sheet]:
    """Read a file's tables, below any title and without empty rows.

    Args:
        path: A CSV with any usual separator, an .xlsx workbook, GeoJSON, a shapefile, a
            GeoPackage, a file geodatabase, or a zip of those three. Its content tells which.
        encoding: The code page of a text file, or None to detect it.
        is_header: Tells whether a row's cells are the header.
        expected: For the error if there is no header.
        is_wanted: Tells by its name whether to read a layer, where a GIS file has several.
    """
    if is_gis_file(path):
        wholes = [
            Sheet(path, "", [], rows, tab=name, row_word="feature", crs=crs)
            for name, crs, rows in read_layers(path, encoding, is_wanted)
        ]
    else:
        wholes = _wholes(path, read_bytes(path, limits.TABLE_BYTES), encoding, is_header)
    found = [sheet for whole in wholes if (sheet := _table(whole, is_header))]
    if not found:
        top = [row for whole in wholes for row in whole.rows[:_LIKELY_TITLE_ROWS]]
        cells = max((cells for _, cells in top), key=_likeness_to_a_header, default=[])
        seen = some([f'"{cell[:60]}"' for cell in cells if cell], 40) or "none"
        lack = f"Expected {expected}." if isinstance(expected, str) else expected(cells)
        raise InputError(f"{path}: no header row found. The headings seen are {seen}. {lack}")
    return found


def _likeness_to_a_header(cells: list[str]) -> int:
    return sum(map(bool, cells)) + any(cell[:1].isalpha() for cell in cells)


def _wholes(path: Path, data: bytes, encoding: str | None, is_header: IsHeader) -> list[Sheet]:
    """Return each table of a file with all its rows, those of its title and header among them."""
    if data.startswith(ZIP):
        return [
            Sheet(path, "", [], rows, tab=name, row_word="row", hidden=hidden)
            for name, rows, hidden in worksheets(path, data)
        ]
    text = decode(path, data, encoding)
    if re.match(r'\s*\{\s*["}]', text) or re.search(r'"features"\s*:\s*\[', text[:1000]):
        rows, crs = feature_rows(path, text)
        return [Sheet(path, "", [], rows, row_word="feature", crs=crs)]
    separator = _separator(path, text, is_header)
    if separator:
        comments = " ".join(re.findall(r"^# (.*)", text[:100_000], re.M))
        return [Sheet(path, separator, [], list(_rows(path, text, separator)), comments)]
    lines = text[:100_000].split("\n")[:_LIKELY_TITLE_ROWS]
    separator = max(_SEPARATORS, key="".join(lines).count)
    return [Sheet(path, separator, [], list(_rows(path, "\n".join(lines), separator)))]


def _separator(path: Path, text: str, is_header: IsHeader) -> str:
    """Return the separator that finds a header first and, of those, splits it most, if any."""
    headers = {}
    for separator in _SEPARATORS:
        with contextlib.suppress(InputError):  # quotes make no sense with the wrong separator
            top = itertools.islice(_rows(path, text, separator), limits.TITLE_ROWS)
            header = next(((line, -len(cells)) for line, cells in top if is_header(cells)), None)
            if header:
                headers[separator] = header
    return min(headers, key=headers.__getitem__, default="")


def _rows(path: Path, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(f"{text}\n{_END}"), delimiter=separator, skipinitialspace=True)
    line, count = 1, 0
    try:
        for row in reader:
            count += len(row)
            if count > limits.CELLS:
                raise InputError(f"{path}: more cells than the limit of {limits.CELLS:,}.")
            if row == [_END]:
                return
            if row and row[-1].endswith(_END):
                raise InputError(f"{path}: line {line}: a quotation mark is never closed.")
            cells = [cell.strip() for cell in row]
            if any(cells) and not cells[0].startswith("# "):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}: line {line}: {error}.") from error


def _table(whole: Sheet, is_header: IsHeader) -> Sheet | None:
    """Split all the rows of a file into title, header and body."""
    top = enumerate(whole.rows[: limits.TITLE_ROWS])
    position = next((i for i, (_, cells) in top if is_header(cells)), None)
    if position is None:
        return None
    header = whole.rows[position][1]
    body = [row for row in whole.rows[position + 1 :] if row[1] != header]
    if not whole.separator:  # a cell beside a worksheet's table shifts nothing
        header = header + [""] * (max((len(cells) for _, cells in body), default=0) - len(header))
    if len(body) * len(header) > limits.CELLS:
        raise InputError(f"{whole.label}: more cells than the limit of {limits.CELLS:,}.")
    for line, cells in body:
        _pad_to_width(whole, line, cells, len(header))
        if UNCALCULATED in cells and header[cells.index(UNCALCULATED)]:
            whole.fail(
                line,
                f'the formula under "{header[cells.index(UNCALCULATED)]}" has never been '
                "calculated. Open the workbook in Excel and save it.",
            )
    above = (cell for _, cells in whole.rows[:position] for cell in cells)
    title = " ".join(filter(None, (whole.title, *above)))
    return replace(whole, header=header, rows=body, title=title)


def _pad_to_width(sheet: Sheet, line: int, cells: list[str], width: int) -> None:
    if any(cells[width:]):
        sheet.fail(
            line,
            f"{len(cells)} cells under a header of {width}. "
            "Is there a decimal comma in a comma-separated file?",
        )
    cells[width:] = [""] * (width - len(cells))
