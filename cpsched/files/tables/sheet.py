"""Tables as spreadsheets and GIS tools save them: CSV, a workbook, or GeoJSON features."""

import contextlib
import csv
import io
import itertools
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NoReturn

from cpsched import limits
from cpsched.errors import InputError
from cpsched.files.tables.geojson import feature_rows
from cpsched.files.tables.workbook import Rows, worksheets
from cpsched.reading import ZIP, decode, read_bytes

_SEPARATORS = ",;\t|"
_PLAIN_NUMBER = re.compile(r"-?\d*+\.?\d*+")
_END = "\x00"  # which no text holds
_NOTHING = {"", "-", "\u2013", "\u2014", "n/a", "#n/a", "na", "nan", "null", "<null>", "none"}

IsHeader = Callable[[list[str]], bool]


@dataclass(frozen=True)
class Sheet:
    path: Path
    separator: str
    """Blank unless it is a CSV."""
    header: list[str]
    rows: Rows
    """Line numbers and cells, as wide as the header."""
    title: str = ""
    """What stands above the header."""
    tab: str = ""
    row_word: str = "line"

    @property
    def label(self) -> str:
        return f'{self.path}: sheet "{self.tab}"' if self.tab else str(self.path)

    def item(self, line: int) -> str:
        return f'sheet "{self.tab}": ' * bool(self.tab) + f"{self.row_word} {line}"

    def fail(self, line: int, cause: str) -> NoReturn:
        raise InputError(f"{self.path}: {self.item(line)}: {cause}")

    def decimal(self, line: int, cell: str) -> str:
        """Respell a number with a decimal point, unless its comma could also mark thousands."""
        if _PLAIN_NUMBER.fullmatch(cell := cell.replace("\u2212", "-")):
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
    """Tell whether a cell is empty, or holds what some program writes for no value."""
    return cell.lower() in _NOTHING


def read_sheet(path: Path, encoding: str | None, is_header: IsHeader, expected: str) -> Sheet:
    return read_sheets(path, encoding, is_header, expected)[0]


def read_sheets(
    path: Path, encoding: str | None, is_header: IsHeader, expected: str
) -> list[Sheet]:
    """Find the separator and the header, below any title, and skip empty rows.

    Only a workbook can hold more than one table.
    """
    data = read_bytes(path, limits.TABLE_BYTES)
    if data.startswith(ZIP):
        found = [
            _table(Sheet(path, "", [], rows, tab=tab, row_word="row"), is_header)
            for tab, rows in worksheets(path, data)
        ]
    elif re.match(r'\s*\{\s*["}]', text := decode(path, data, encoding)):
        found = [
            _table(Sheet(path, "", [], feature_rows(path, text), row_word="feature"), is_header)
        ]
    else:
        found = [_delimited(path, text, is_header)]
    if not any(found):
        raise InputError(f"{path}: no header row found. Expected {expected}.")
    return [sheet for sheet in found if sheet]


def _delimited(path: Path, text: str, is_header: IsHeader) -> Sheet | None:
    """Take the separator that finds a header first and, of those, splits it most."""
    headers = {}
    for separator in _SEPARATORS:
        with contextlib.suppress(InputError):  # quotes make no sense with the wrong separator
            top = itertools.islice(_rows(path, text, separator), limits.TITLE_ROWS)
            if header := next(
                ((line, -len(cells)) for line, cells in top if is_header(cells)), None
            ):
                headers[separator] = header
    if not headers:
        return None
    separator = min(headers, key=headers.__getitem__)
    return _table(Sheet(path, separator, [], list(_rows(path, text, separator))), is_header)


def _rows(path: Path, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(f"{text}\n{_END}"), delimiter=separator, skipinitialspace=True)
    line, count = 1, 0
    try:
        for row in reader:
            if (count := count + len(row)) > limits.CELLS:
                raise InputError(f"{path}: more cells than the limit of {limits.CELLS:,}.")
            if row == [_END]:
                return
            if row and row[-1].endswith(_END):
                raise InputError(f"{path}: line {line}: a quotation mark is never closed.")
            if any(cells := [cell.strip() for cell in row]) and not cells[0].startswith("# "):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}: line {line}: {error}.") from error


def _table(whole: Sheet, is_header: IsHeader) -> Sheet | None:
    """Split all the rows of a file into title, header and body."""
    top = enumerate(whole.rows[: limits.TITLE_ROWS])
    if (position := next((i for i, (_, cells) in top if is_header(cells)), None)) is None:
        return None
    header = whole.rows[position][1]
    body = [row for row in whole.rows[position + 1 :] if row[1] != header]
    if not whole.separator:  # a cell beside a worksheet's table shifts nothing
        header = header + [""] * (max((len(cells) for _, cells in body), default=0) - len(header))
    if len(body) * len(header) > limits.CELLS:
        raise InputError(f"{whole.label}: more cells than the limit of {limits.CELLS:,}.")
    for line, cells in body:
        _fit(whole, line, cells, len(header))
    title = " ".join(cell for _, cells in whole.rows[:position] for cell in cells if cell)
    return replace(whole, header=header, rows=body, title=title)


def _fit(sheet: Sheet, line: int, cells: list[str], width: int) -> None:
    if any(cells[width:]):
        sheet.fail(
            line,
            f"{len(cells)} cells under a header of {width}. "
            "Is there a decimal comma in a comma-separated file?",
        )
    cells[width:] = [""] * (width - len(cells))
