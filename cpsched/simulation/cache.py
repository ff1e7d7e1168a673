"""A disk cache of JSON values that processes can share, and that is never trusted blindly.

diskcache keeps the entries and the locks. This adds what it lacks: it would unpickle a stranger's
row, return an altered value, fail on a damaged database, and spin on a lock as it opens.
"""

import contextlib
import json
import logging
import os
import sqlite3
import time
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import diskcache

from cpsched.errors import InputError
from cpsched.writing import make_folder

FORMAT = 1
# How keys start. A check is a simulation of a finished plan, outside the budget.
SIMULATION, PROJECTION, STEP, CHECK = "simulation/", "projection/", "step/", "check/"
_CHECKSUM_LENGTH = 9  # eight hexadecimal digits and a space
# Another run holds the lock for milliseconds, or if suspended for ever. Ctrl-C must wait too.
_LOCK_WAIT_S = 3.0
_RETRY_AFTER_S = 20 * _LOCK_WAIT_S  # so that a lock which stays costs a twentieth of the time
T = TypeVar("T")

log = logging.getLogger(__name__)


def cache_folder(chosen: str | os.PathLike[str] | None) -> Path:
    """Return the folder ``chosen``, else that in ``CPSCHED_CACHE``, else ``cache``.

    ``~`` and variables are expanded as diskcache does: a Windows shell, or quotes, leave them be.
    """
    name = chosen or os.environ.get("CPSCHED_CACHE") or "cache"
    return Path(os.path.expandvars(os.path.expanduser(name)))


class _TextOnly(diskcache.Disk):  # type: ignore[misc]
    """diskcache would unpickle whatever a row claims to be, and so run a stranger's code."""

    def get(self, key: Any, raw: bool) -> Any:
        return key

    def fetch(self, mode: int, filename: str, value: Any, read: bool) -> Any:
        return value if isinstance(value, str) else ""

    def remove(self, file_path: str) -> None:
        """Values are never files, so a row that names one does not get it deleted."""


class _Database(diskcache.Cache):  # type: ignore[misc]
    """diskcache's cache in ``folder``, set up to keep every entry, and all of them in SQLite."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(exist_ok=True)
        # diskcache writes as it opens, and would spin for a minute on a lock.
        with contextlib.closing(sqlite3.connect(folder / "cache.db", _LOCK_WAIT_S)) as probe:
            probe.execute("BEGIN IMMEDIATE")
        try:
            super().__init__(
                str(folder),
                timeout=_LOCK_WAIT_S,
                disk=_TextOnly,
                eviction_policy="none",
                cull_limit=0,
                disk_min_file_size=2**30,
                sqlite_mmap_size=0,
            )
        except Exception:
            self.close()  # Windows cannot set an open file aside
            raise


class Cache:
    """JSON values by key, in a database in ``folder``.

    Each has a checksum, so a damaged one counts as missing. With no folder, or once the disk has
    failed, values are kept for this process only. While another program holds the write lock, new
    values wait in memory, and are stored once it lets go.
    """

    def __init__(self, folder: Path | None) -> None:
        self._is_wanted_on_disk = folder is not None
        self._memory: dict[str, str] = {}
        self._disk: Any = None
        self._warned = False
        self._retry_at = 0.0
        if folder is not None:
            make_folder(folder)
            self.path = folder / f"format-{FORMAT}"
            try:
                self._disk = _Database(self.path)
            except Exception as error:
                self._recover(error)

    def close(self) -> None:
        """Store what still waits for the lock, if that is free now, and close the database."""
        if self._memory:
            self._on_disk(self._store)
        if self._disk is not None:
            self._disk.close()

    def get(self, key: str) -> Any:
        """Return the value stored under ``key``, or None."""
        stored = self._memory.get(key) or self._on_disk(lambda disk: disk.get(key))
        if stored is None:
            return None
        if stored != _with_checksum(key, stored[_CHECKSUM_LENGTH:]):
            if not self._warned:
                log.warning("%s: the cache has damaged entries. Computing them again.", self.path)
            self._warned = True
            return None
        return json.loads(stored[_CHECKSUM_LENGTH:])

    def put(self, items: Iterable[tuple[str, object]]) -> None:
        """Store ``items``, which are pairs of a key and a value, in one transaction."""
        for key, value in items:
            self._memory[key] = _with_checksum(key, json.dumps(value, separators=(",", ":")))
        if time.monotonic() >= self._retry_at:
            self._on_disk(self._store)

    def _store(self, disk: Any) -> None:
        try:
            with disk.transact():
                for key, value in self._memory.items():
                    disk.set(key, value)
        except diskcache.Timeout:
            if not self._retry_at:
                log.warning(
                    "%s: another program has locked the cache. Going on, and storing the new "
                    "entries when it is free.",
                    self.path,
                )
            self._retry_at = time.monotonic() + _RETRY_AFTER_S
        else:
            self._memory.clear()

    def count(self, prefix: str) -> int:
        """Return how many keys on disk start with ``prefix``."""
        return self._on_disk(lambda disk: sum(str(key).startswith(prefix) for key in disk)) or 0

    def size_bytes(self) -> int:
        """Return the size of the cache's files."""
        files = self.path.glob("*") if self._disk is not None else ()
        return sum(file.stat().st_size for file in files)

    def clear(self) -> int:
        """Remove every entry, give the space back, and return how many there were.

        Raises:
            InputError: If the cache is locked, or otherwise out of reach.
        """
        removed = self._on_disk(lambda disk: disk.clear()) or 0
        if self._disk is None and self._is_wanted_on_disk:
            raise InputError(f"{self.path}: the cache cannot be emptied. Is it still in use?")
        if self._disk is not None:
            (self.path / "damaged.db").unlink(missing_ok=True)
        return removed

    def _on_disk(self, action: Callable[[Any], T]) -> T | None:
        if self._disk is not None:
            try:
                return action(self._disk)
            except Exception as error:  # a damaged database fails in many ways
                self._recover(error)
        return None

    def _recover(self, error: Exception) -> None:
        """Set a damaged database aside and start another. One that is just out of reach stays."""
        if self._disk is not None:
            self._disk.close()
        self._disk = None
        if _is_damage(error):
            with contextlib.suppress(OSError, sqlite3.Error):
                (self.path / "cache.db").replace(self.path / "damaged.db")
                for journal in self.path.glob("cache.db-*"):
                    journal.unlink()
                self._disk = _Database(self.path)
        state = "is damaged" if _is_damage(error) else "cannot be used"
        remedy = "Going on without it" if self._disk is None else "Starting a new one"
        cause = "another program has locked it" if _is_lock(error) else error
        log.warning("%s: the cache %s (%s). %s.", self.path, state, cause, remedy)


def _is_lock(error: Exception) -> bool:
    return isinstance(error, diskcache.Timeout) or "BUSY" in getattr(error, "sqlite_errorname", "")


def _is_damage(error: Exception) -> bool:
    reason = getattr(error, "sqlite_errorname", "")
    out_of_reach = ("LOCKED", "READONLY", "CANTOPEN", "FULL", "IOERR", "PERM", "PROTOCOL")
    is_out_of_reach = isinstance(error, OSError) or any(word in reason for word in out_of_reach)
    return not (is_out_of_reach or _is_lock(error))


def _with_checksum(key: str, text: str) -> str:
    return f"{zlib.crc32((key + text).encode()):08x} {text}"
