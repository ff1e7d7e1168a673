"""A way to learn that the last run ended abruptly, perhaps of a crash in EPANET or CP-SAT."""

import contextlib
import os
from pathlib import Path

import psutil


class CrashMark:
    """An empty file in the cache's folder, which a process removes if all goes well."""

    def __init__(self, folder: Path | None, model_digest: str) -> None:
        stem = f".running-{model_digest[:16]}"
        self._own = folder and folder / f"{stem}.{os.getpid()}"
        self._is_placed = False
        self._stale = [
            mark
            for mark in (folder.glob(f"{stem}.*") if folder else ())
            if mark.suffix[1:].isdecimal() and not psutil.pid_exists(int(mark.suffix[1:]))
        ]

    @property
    def found_crash(self) -> bool:
        return bool(self._stale)

    def place(self) -> None:
        if self._own and not self._is_placed:
            self._is_placed = True
            with contextlib.suppress(OSError):
                self._own.touch()

    def remove(self) -> None:
        for mark in filter(None, [self._own, *self._stale]):
            with contextlib.suppress(OSError):
                mark.unlink()
