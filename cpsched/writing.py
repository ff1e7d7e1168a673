"""Files that are either whole or absent, whenever the process dies."""

import contextlib
import csv
import io
import json
import os
import time
from collections.abc import Iterable, Sequence
from pathlib import Path

from cpsched import scratch
from cpsched.errors import InputError

_PAUSES_S = (0.02, 0.1)  # on Windows, virus scanners and indexers hold a new file for a moment


def write_atomically(path: Path, content: str | bytes) -> None:
    """Write ``content`` beside ``path``, then swap the new file in. Text is saved as UTF-8."""
    partial = path.parent / scratch.new_name()
    make_folder(path.parent)
    scratch.sweep(path.parent)
    try:
        write_to_disk(partial, content.encode() if isinstance(content, str) else content)
        rename(partial, path)
    except OSError as error:
        raise unwritable(path, error) from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def write_to_disk(path: Path, content: bytes) -> None:
    """Write ``content`` so that a power cut after a rename cannot leave ``path`` empty."""
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def rename(source: Path, target: Path) -> None:
    """Move ``source`` over ``target``, and wait out a lock that lasts only a moment."""
    for pause_s in _PAUSES_S:
        with contextlib.suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause_s)
    source.replace(target)


def unwritable(path: Path, error: OSError) -> InputError:
    """Say that ``error`` kept ``path`` from being written."""
    hint = " Is it open in another program?" if isinstance(error, PermissionError) else ""
    return InputError(f"{path}: cannot be written: {error.strerror}.{hint}")


def make_folder(path: Path) -> None:
    """Create the folder ``path`` and its parents if they are missing, or raise ``InputError``."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be used as a folder: {error.strerror}.") from error


def json_bytes(value: object) -> bytes:
    """Lay out ``value`` as strict JSON: no NaN and no infinity."""
    return f"{json.dumps(value, indent=1, ensure_ascii=False, allow_nan=False)}\n".encode()


def write_json(path: Path, value: object) -> None:
    """Write ``value`` to ``path`` atomically."""
    write_atomically(path, json_bytes(value))


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """Lay out ``rows`` so that a spreadsheet never takes a user's text for a formula."""
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    for row in rows:
        writer.writerow(map(_as_text, row))
    return out.getvalue()


def _as_text(cell: object) -> object:
    risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if risky else cell
