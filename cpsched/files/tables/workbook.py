"""The cells of an .xlsx workbook, as the text that a CSV would hold."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from cpsched import limits
from cpsched.errors import InputError

Rows = list[tuple[int, list[str]]]
"""The number and the cells of each row that is not empty."""


def worksheets(path: Path, data: bytes) -> list[tuple[str, Rows]]:
    """Return the name and rows of each visible sheet in ``data``, the content of ``path``.

    A formula gives its saved value.
    """
    import openpyxl

    try:
        _check_archive(path, data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions that openpyxl drops
            book = openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True, keep_links=False
            )
            with closing(book):
                return list(_visible(path, book.worksheets))
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(
            f"{path}: not a readable .xlsx workbook ({str(error)[:100]}). Save it again, or as CSV."
        ) from error


def _check_archive(path: Path, data: bytes) -> None:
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


def _visible(path: Path, sheets: Iterable[Any]) -> Iterator[tuple[str, Rows]]:
    count = 0
    for sheet in (sheet for sheet in sheets if sheet.sheet_state == "visible"):
        sheet.reset_dimensions()  # some programs state them wrongly
        rows = []
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            count += len(values) + 1
            if count > limits.CELLS:
                raise InputError(f"{path}: more cells than the limit of {limits.CELLS:,}.")
            cells = [_text(value) for value in values]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append((number, cells))
        yield sheet.title, rows


def _text(value: object) -> str:
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, float):
        return f"{value:.15g}"
    return "" if value is None else str(value).strip()
