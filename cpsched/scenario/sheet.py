"""CSV files as spreadsheets and GIS tools save them."""

import csv
import io
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from cpsched.errors import InputError
from cpsched.reading import read_text

_SEPARATORS = ",;\t|"


@dataclass(frozen=True)
class Sheet:
    path: Path
    separator: str
    header: list[str]
    rows: list[tuple[int, list[str]]]
    """Line numbers and cells, as wide as the header."""

    def decimal(self, line: int, cell: str) -> str:
        """Respell a number with a decimal point, unless its comma could also mark thousands."""
        if not re.fullmatch(r"[-+]?\d*,\d+([eE][-+]?\d+)?", cell):
            return cell
        if self.separator != ";" and re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell):
            raise InputError(
                f'{self.path}: line {line}: "{cell}" could be {cell.replace(",", "")} or '
                f"{cell.replace(',', '.')}. Write it with no comma."
            )
        return cell.replace(",", ".")


def read_sheet(
    path: Path, encoding: str | None, is_header: Callable[[list[str]], bool], expected: str
) -> Sheet:
    """Find the separator and the header, below any title, and skip empty rows."""
    text = read_text(path, encoding)
    for separator in _SEPARATORS:
        rows = _rows(path, text, separator)
        for position, (_, header) in enumerate(rows):
            if is_header(header):
                body = [row for row in rows[position + 1 :] if row[1] != header]
                fitted = [(line, _fit(path, line, cells, len(header))) for line, cells in body]
                return Sheet(path, separator, header, fitted)
    raise InputError(f"{path}: no header row found. Expected {expected}.")


def _rows(path: Path, text: str, separator: str) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"{path}: line {reader.line_num}: {error}.") from error
    return [(line, cells) for line, cells in rows if any(cells) and not cells[0].startswith("# ")]


def _fit(path: Path, line: int, cells: list[str], width: int) -> list[str]:
    if any(cells[width:]):
        raise InputError(
            f"{path}: line {line}: {len(cells)} cells under a header of {width}. "
            "Is there a decimal comma in a comma-separated file?"
        )
    return (cells + [""] * width)[:width]
