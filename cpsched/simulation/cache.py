"""A disk cache of JSON values that processes can share, and that is never trusted blindly."""

import contextlib
import json
import logging
import os
import sqlite3
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import diskcache

from cpsched.writing import make_folder

FORMAT = 1
# How keys start. A check is a simulation of a finished plan, outside the budget.
SIMULATION, PROJECTION, STEP, CHECK = "simulation/", "projection/", "step/", "check/"
_CHECKSUM_LENGTH = 9  # eight hexadecimal digits and a space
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


class Cache:
    """JSON values by key, in a database in ``folder``.

    Each has a checksum, so a damaged one counts as missing. With no folder, or once the disk has
    failed, values are kept for this process only.
    """

    def __init__(self, folder: Path | None) -> None:
        self._memory: dict[str, str] = {}
        self._disk: Any = None
        self._warned = False
        if folder is not None:
            make_folder(folder)
            self.path = folder / f"format-{FORMAT}"
            try:
                self._open()
            except Exception as error:
                self._recover(error)

    def _open(self) -> None:
        self._disk = diskcache.Cache(
            str(self.path),
            disk=_TextOnly,
            eviction_policy="none",
            cull_limit=0,
            disk_min_file_size=2**30,
            sqlite_mmap_size=0,
        )

    def close(self) -> None:
        """Close the database."""
        if self._disk is not None:
            self._disk.close()

    def get(self, key: str) -> Any:
        """Return the value stored under ``key``, or None."""
        stored = self._memory.get(key) or self._on_disk(lambda disk: disk.get(key, retry=True))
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
        stored = {
            key: _with_checksum(key, json.dumps(value, separators=(",", ":")))
            for key, value in items
        }

        def store(disk: Any) -> bool:
            with disk.transact(retry=True):
                return all(disk.set(key, value) for key, value in stored.items())

        if not self._on_disk(store):
            self._memory.update(stored)

    def count(self, prefix: str) -> int:
        """Return how many keys on disk start with ``prefix``."""
        return self._on_disk(lambda disk: sum(str(key).startswith(prefix) for key in disk)) or 0

    def size_bytes(self) -> int:
        """Return the size of the cache's files."""
        files = self.path.glob("*") if self._disk is not None else ()
        return sum(file.stat().st_size for file in files)

    def clear(self) -> int:
        """Remove every entry, give the space back, and return how many there were."""
        removed = self._on_disk(lambda disk: disk.clear(retry=True)) or 0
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
        self.close()
        self._disk = None
        if _is_damage(error):
            with contextlib.suppress(OSError, sqlite3.Error):
                (self.path / "cache.db").replace(self.path / "damaged.db")
                for journal in self.path.glob("cache.db-*"):
                    journal.unlink()
                self._open()
        state = "is damaged" if _is_damage(error) else "cannot be used"
        remedy = "Going on without it" if self._disk is None else "Starting a new one"
        log.warning("%s: the cache %s (%s). %s.", self.path, state, error, remedy)


def _is_damage(error: Exception) -> bool:
    reason = getattr(error, "sqlite_errorname", "")
    out_of_reach = ("BUSY", "LOCKED", "READONLY", "CANTOPEN", "FULL", "IOERR", "PERM", "PROTOCOL")
    return not isinstance(error, OSError) and not any(word in reason for word in out_of_reach)


def _with_checksum(key: str, text: str) -> str:
    return f"{zlib.crc32((key + text).encode()):08x} {text}"
