"""The copy of the readings that a plan's folder keeps.

Users add rows to their table as results come in. The copy says which readings a plan rests on, and
lets its report be drawn again as it was.
"""

from pathlib import Path

from cpsched import limits
from cpsched.errors import InputError
from cpsched.reading import read_bytes
from cpsched.writing import write_atomically


def kept_samples(samples: Path, folder: Path) -> Path:
    """Return where ``folder`` keeps its copy of the file ``samples``."""
    return folder / f"samples-used{samples.suffix.lower()}"


def keep_samples(samples: Path | None, folder: Path) -> None:
    """Copy the file ``samples``, if there is one, into ``folder``."""
    if samples is not None:
        write_atomically(kept_samples(samples, folder), read_bytes(samples, limits.TABLE_BYTES))


def require_same_samples(samples: Path, folder: Path) -> None:
    """Raise ``InputError`` if the file ``samples`` has changed since ``folder`` was planned."""
    copy = kept_samples(samples, folder)
    if not copy.is_file():
        return
    if read_bytes(samples, limits.TABLE_BYTES) != read_bytes(copy, limits.TABLE_BYTES):
        raise InputError(
            f"{samples}: has changed since {folder} was planned. If the crews have not left, add "
            f'--force. If they have: cpsched replan "{folder}" --now TIME --samples "{samples}" '
            "--out DIR"
        )
