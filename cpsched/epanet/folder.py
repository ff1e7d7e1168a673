"""A temporary folder whose name EPANET can use.

EPANET opens files with C's ``fopen``, which on Windows knows only the ANSI code page. It also cuts
a name at 259 bytes and, within a model, at a semicolon or a quotation mark. The usual temporary
folder holds the user's name, which may be in any script, so others are tried after it.
"""

import contextlib
import ctypes
import os
import shutil
import sys
import tempfile
import weakref
from pathlib import Path
from typing import Self

from cpsched import scratch
from cpsched.errors import InputError

_LONGEST_BYTES = 200  # leaves room for our folder's name and a file's
_swept: set[Path] = set()


class WorkFolder:
    """A new folder, which goes when its ``with`` ends, or at the latest when this process does.

    Attributes:
        path: Where it is.

    Raises:
        InputError: If no temporary folder will do.
    """

    def __init__(self) -> None:
        name = scratch.new_name()
        for parent in _temporary_folders():
            spelling = _spelling(parent)
            if spelling is None:
                continue
            with contextlib.suppress(OSError):
                (parent / name).mkdir(0o700)
                break
        else:
            raise InputError(
                f"{tempfile.gettempdir()}: EPANET cannot use this temporary folder. Set TMPDIR to "
                "one that you can write to, with a short path of only letters A to Z and digits."
            )
        self.path = parent / name
        self._spelling = os.path.join(spelling, name.encode())
        self._remove = weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)
        if parent not in _swept:
            _swept.add(parent)
            scratch.sweep(parent)

    def spelt(self, name: str) -> bytes:
        """Spell for EPANET the path of the file in this folder that has the ASCII ``name``."""
        return os.path.join(self._spelling, name.encode())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._remove()


def sweep_work_folders() -> None:
    """Remove the folders that killed processes have left."""
    for parent in {Path(tempfile.gettempdir()), *_swept}:
        scratch.sweep(parent)


def _temporary_folders() -> list[Path]:
    """List the user's temporary folder, and then those that every user may write to."""
    if sys.platform == "win32":
        windows = os.environ.get("SYSTEMROOT", "C:\\Windows")
        shared = [os.environ.get("PROGRAMDATA"), os.environ.get("PUBLIC"), f"{windows}\\Temp"]
    else:
        shared = ["/tmp", "/var/tmp"]
    return [Path(folder) for folder in (tempfile.gettempdir(), *shared) if folder]


def _spelling(folder: Path) -> bytes | None:
    """Return a name by which EPANET finds ``folder``, if it has one."""
    encoding = "mbcs" if sys.platform == "win32" else sys.getfilesystemencoding()
    for name in (str(folder), _short_name(folder)):
        with contextlib.suppress(UnicodeEncodeError):
            spelling = name.encode(encoding)
            if len(spelling) <= _LONGEST_BYTES and not set(name) & set(';"\r\n'):
                return spelling
    return None


def _short_name(folder: Path) -> str:
    """Return the ASCII name, such as ``USERNA~1``, that Windows keeps on some disks."""
    if sys.platform == "win32":
        short = ctypes.create_unicode_buffer(1024)
        if ctypes.windll.kernel32.GetShortPathNameW(str(folder), short, len(short)):
            return short.value or str(folder)
    return str(folder)
