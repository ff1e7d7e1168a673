"""A study's rows on disk. Every ``rows*.csv`` in its folder counts, so merging is copying."""

import contextlib
import functools
import logging
from collections.abc import Iterable
from pathlib import Path

from cpsched.errors import InputError
from cpsched.experiments.study.trial import METHODS, TrialRow
from cpsched.files.fields import Fields
from cpsched.files.tables.sheet import Sheet, read_sheet
from cpsched.writing import csv_text, write_atomically

FORMAT = 1
_COLUMNS = ("format", *TrialRow._fields)
_WAITING, _SPARE_FILES = "rows-waiting-{}.csv", 9

log = logging.getLogger(__name__)


class RowStore:
    """The rows in ``folder``, and new ones. None is lost when a spreadsheet locks ``rows.csv``."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._main = folder, folder / "rows.csv"
        self._parsed: dict[Path, tuple[object, list[TrialRow]]] = {}
        self._new: list[TrialRow] = []
        self._warn = functools.cache(log.warning)

    def rows(self) -> list[TrialRow]:
        """Return all rows that can be read, each trial and method once."""
        found: list[TrialRow] = []
        for path in sorted(self._folder.glob("rows*.csv")):
            try:
                found += self._of(path)
            except InputError as error:
                if not _is_lock(error):
                    raise
                self._warn("%s is locked by another program. Its rows are not used.", path)
        return _distinct([*found, *self._new])

    def add(self, rows: Iterable[TrialRow]) -> None:
        """Add ``rows`` to ``rows.csv``, with any that wait for it. If it is locked, all wait."""
        self._new += rows
        waiting = sorted(self._folder.glob(_WAITING.format("*")))
        if not (self._new or waiting):
            return
        if self._merge_into(self._main, waiting):
            for path in waiting:
                with contextlib.suppress(OSError):
                    path.unlink()
            return
        for number in range(1, _SPARE_FILES + 1):
            spare = self._folder / _WAITING.format(number)
            if self._merge_into(spare, []):
                self._warn("%s is open in another program. New rows wait in %s.", self._main, spare)
                return
        raise InputError(f"{self._folder}: no rows can be written here: permission denied.")

    def _merge_into(self, path: Path, others: list[Path]) -> bool:
        """Write in an order that does not depend on which trial finished first."""
        try:
            stored = [row for each in (path, *others) if each.exists() for row in self._of(each)]
            merged = _distinct([*stored, *self._new])
            write_atomically(path, csv_text([_COLUMNS, *map(_cells, merged)]))
        except InputError as error:
            if not _is_lock(error):
                raise
            return False
        self._parsed[path] = _stamp(path), merged
        return True

    def _of(self, path: Path) -> list[TrialRow]:
        """Parse a file only if it has changed: a long study adds to it thousands of times."""
        stamp = _stamp(path)
        if path not in self._parsed or self._parsed[path][0] != stamp:
            self._parsed[path] = stamp, _read(path)
        return self._parsed[path][1]


def read_rows(folder: Path) -> list[TrialRow]:
    """Return the rows of every ``rows*.csv`` in ``folder``, each trial and method once."""
    return RowStore(folder).rows()


def _stamp(path: Path) -> object:
    status = path.stat()
    return status.st_mtime_ns, status.st_size


def _is_lock(error: InputError) -> bool:
    return isinstance(error.__cause__, PermissionError)


def _distinct(rows: Iterable[TrialRow]) -> list[TrialRow]:
    by_key = {(r.scenario, r.settings, r.trial, METHODS.index(r.method)): r for r in rows}
    return [by_key[key] for key in sorted(by_key)]


def _cells(row: TrialRow) -> list[object]:
    curve = " ".join(f"{spent}={volume:.2f}" for spent, volume in row.curve)
    return [FORMAT, *row[:-2], " ".join(map(str, row.times)), curve]


def _read(path: Path) -> list[TrialRow]:
    sheet = read_sheet(
        path, None, lambda cells: set(_COLUMNS) <= {c.lower() for c in cells}, ", ".join(_COLUMNS)
    )
    return [_parse(sheet, line, cells) for line, cells in sheet.rows]


def _parse(sheet: Sheet, line: int, cells: list[str]) -> TrialRow:
    values = {
        title.lower(): sheet.decimal(line, cell)
        for title, cell in zip(sheet.header, cells, strict=True)
    }
    fields = Fields(values, sheet.path, f"line {line}")
    fields.check_format(FORMAT)
    try:
        points = [point.split("=") for point in values["curve"].split()]
        curve = tuple((int(spent), float(volume)) for spent, volume in points)
        times = tuple(map(int, values["times"].split()))
    except ValueError as error:
        raise InputError(f"{sheet.path}: line {line}: damaged times or curve: {error}.") from error
    return TrialRow(
        values["scenario"].removeprefix("'"),
        values["settings"],
        int(fields.number("trial", zero=True)),
        fields.choice("method", METHODS),
        fields.number("volume_litres", zero=True),
        int(fields.number("simulations", zero=True)),
        times,
        curve,
    )
