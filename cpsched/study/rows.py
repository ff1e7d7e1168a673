"""A study's rows on disk. Every ``rows*.csv`` in its folder counts, so merging is copying."""

from collections.abc import Iterable
from pathlib import Path

from cpsched.errors import InputError
from cpsched.scenario.fields import Fields
from cpsched.scenario.sheet import Sheet, read_sheet
from cpsched.study.trial import METHODS, Row
from cpsched.writing import csv_text, write_atomically

FORMAT = 1
_COLUMNS = ("format", *Row._fields)


def read_rows(folder: Path) -> list[Row]:
    """Return all rows, each trial and method once."""
    return _distinct(row for path in sorted(folder.glob("rows*.csv")) for row in _read(path))


def add_rows(folder: Path, rows: Iterable[Row]) -> None:
    """Add to ``rows.csv``, in an order that does not depend on which trial finished first."""
    path = folder / "rows.csv"
    merged = _distinct([*(_read(path) if path.exists() else []), *rows])
    write_atomically(path, csv_text([_COLUMNS, *map(_cells, merged)]))


def _distinct(rows: Iterable[Row]) -> list[Row]:
    by_key = {(r.scenario, r.settings, r.trial, METHODS.index(r.method)): r for r in rows}
    return [by_key[key] for key in sorted(by_key)]


def _cells(row: Row) -> list[object]:
    curve = " ".join(f"{spent}={volume:.2f}" for spent, volume in row.curve)
    return [FORMAT, *row[:-2], " ".join(map(str, row.times)), curve]


def _read(path: Path) -> list[Row]:
    sheet = read_sheet(
        path, None, lambda cells: set(_COLUMNS) <= {c.lower() for c in cells}, ", ".join(_COLUMNS)
    )
    return [_parse(sheet, line, cells) for line, cells in sheet.rows]


def _parse(sheet: Sheet, line: int, cells: list[str]) -> Row:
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
    return Row(
        values["scenario"].removeprefix("'"),
        values["settings"],
        int(fields.number("trial", zero=True)),
        fields.choice("method", METHODS),
        fields.number("volume_litres", zero=True),
        int(fields.number("simulations", zero=True)),
        times,
        curve,
    )
