"""Write a scenario file again, for another folder and a response that is under way."""

import os
from collections.abc import Iterable, Mapping, MutableMapping, Sequence
from pathlib import Path
from typing import Any

import tomlkit

from cpsched.clock import format_duration
from cpsched.network.load import LIBRARY
from cpsched.scenario.choose import ORIGINS
from cpsched.scenario.toml import standard_text
from cpsched.scenario.write import progress_text

_PATHS = (
    ("", "network"),
    ("", "devices"),
    ("", "tsg"),
    ("response", "travel"),
    ("choose", "from"),
    ("impact", "population"),
)


def restated(
    path: Path,
    folder: Path,
    crews: Sequence[tuple[str, str, int]],
    done: Mapping[str, int],
    failed: Iterable[str],
    now_s: int | None = None,
    max_devices: int | None = None,
) -> str:
    """Return the scenario at ``path`` as text for ``folder``, with its keys and comments.

    A crew is its name, its node or device (blank for the depot), and when it is ready. These
    replace the file's own crews, done and failed. Times are seconds from the model's start.
    """
    top = tomlkit.parse(standard_text(path)[0])
    for table, key in _PATHS:
        _rebase(top.get(_spelt(top, table), {}) if table else top, key, path.parent, folder)
    for key in ("crews", "done", "failed"):
        top.pop(_spelt(top, key), None)
    if crews:
        response: Any = top[_spelt(top, "response")]
        response.pop(_spelt(response, "crews"), None)
    if now_s is not None:
        _put(top, "response", "now", format_duration(now_s))
    if max_devices is not None:
        _put(top, "choose", "max_devices", max_devices)
    return f"{tomlkit.dumps(top).rstrip()}\n{progress_text(crews, done, failed)}"


def _spelt(table: Mapping[str, Any], key: str) -> str:
    return next((own for own in table if own.lower() == key), key)


def _put(top: Any, table: str, key: str, value: object) -> None:
    if (keys := top.get(_spelt(top, table))) is not None:
        keys[_spelt(keys, key)] = value


def _rebase(table: MutableMapping[str, Any], key: str, old: Path, new: Path) -> None:
    name = str(table.get(_spelt(table, key), "")).strip().replace("\\", "/")
    if not name or name.lower().startswith(LIBRARY) or (key == "from" and name.lower() in ORIGINS):
        return
    if not Path(name).is_absolute():
        table[_spelt(table, key)] = relative_path(old / name, new)


def relative_path(file: Path, folder: Path) -> str:
    """Spell ``file`` for a scenario in ``folder``."""
    try:
        return Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another Windows drive
        return file.resolve().as_posix()
