"""Names for scratch files that tell whose they are, so that a killed process's can be removed."""

import contextlib
import os
import shutil
import socket
import uuid
import zlib
from pathlib import Path

import psutil

# A folder may be shared with another machine, whose process IDs mean nothing here.
_PREFIX = f".cpsched-{zlib.crc32(os.fsencode(socket.gethostname())):08x}-"


def new_name() -> str:
    """Return an unused name for a scratch file or folder of this process."""
    return f"{_PREFIX}{os.getpid()}-{uuid.uuid4().hex[:12]}"


def sweep(folder: Path) -> None:
    """Remove from ``folder`` the scratch files and folders of processes that have ended."""
    with contextlib.suppress(OSError):
        for path in folder.glob(f"{_PREFIX}*"):
            pid = path.name.removeprefix(_PREFIX).partition("-")[0]
            if pid.isdecimal() and not psutil.pid_exists(int(pid)):
                _remove(path)


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):  # it is another user's, or another sweep was quicker
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()
