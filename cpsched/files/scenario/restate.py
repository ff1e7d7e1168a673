"""Write the state of a response under way into a scenario, and keep the rest of its file."""

import os
import re
from collections.abc import Iterable, Mapping, MutableMapping, Sequence
from pathlib import Path
from typing import Any

import tomlkit

from cpsched.clock import format_duration
from cpsched.epanet.load import LIBRARY
from cpsched.files.documents import quote, standard_text
from cpsched.files.scenario.choose import ORIGINS
from cpsched.files.travel.labels import DEPOT
from cpsched.problem.plan import OPERATE, RESTORE, Action
from cpsched.problem.scenario import Scenario

CrewEntry = tuple[str, str, int]
"""A crew's name, its node or device (blank for the depot), and the second at which it is ready."""
StepEntry = str | tuple[str, str]
"""A device's name, for its operation. Or a device's name or an asset's ID, and a verb."""

# The keys that name a file, each after its table.
_PATHS = (
    ("", "network"),
    ("", "devices"),
    ("", "tsg"),
    ("response", "travel"),
    ("choose", "from"),
    ("impact", "population"),
    ("samples", "file"),
)


def progress_entries(
    scenario: Scenario,
) -> tuple[list[CrewEntry], dict[StepEntry, int], list[StepEntry]]:
    """Return the crews, done and failed of ``scenario``, as ``progress_text`` takes them."""
    devices, departure_s = scenario.devices, scenario.departure_s

    def step(position: int, action: Action) -> StepEntry:
        device = devices[position]
        return device.name if action == OPERATE else (device.name, device.verbs[action].order)

    crews = [
        (c.name, c.origin, departure_s + 60 * c.start.ready) for c in scenario.resources.named_crews
    ]
    done = {step(v.device, v.action): departure_s + 60 * v.minute for v in scenario.progress.done}
    # The verb tells an asset from a device of another kind that has the same ID.
    failed: list[StepEntry] = [
        (asset.id, devices[position].verbs[OPERATE].order)
        for position, asset in scenario.progress.failed_assets
    ]
    failed += [step(position, OPERATE) for position in scenario.progress.failed]
    failed += [step(position, RESTORE) for position in scenario.progress.stuck]
    return crews, done, failed


def progress_text(
    crews: Iterable[CrewEntry], done: Mapping[StepEntry, int], failed: Iterable[StepEntry]
) -> str:
    """Write ``[[crews]]``, ``[[done]]`` and ``[[failed]]``, each table after an empty line.

    For those of a scenario, call ``progress_text(*progress_entries(scenario))``.

    Args:
        crews: Where and when each sets out. All times are seconds from the model's start.
        done: When each step was done.
        failed: The steps that cannot be carried out.
    """
    tables = [
        f"[[crews]]\nname = {quote(name)}\nstart = {quote(start or DEPOT)}\nready = {_time(s)}"
        for name, start, s in crews
    ]
    tables += [f"[[done]]\n{_step_keys(step)}\nat = {_time(s)}" for step, s in done.items()]
    tables += [f"[[failed]]\n{_step_keys(step)}" for step in failed]
    return "".join(f"\n{table}\n" for table in tables)


def restated(
    path: Path,
    folder: Path,
    crews: Sequence[CrewEntry],
    done: Mapping[StepEntry, int],
    failed: Iterable[StepEntry],
    now_s: int | None = None,
    max_devices: int | None = None,
    by_s: int | None = None,
    labels: Mapping[str, str | int] | None = None,
    contamination: str | None = None,
    threshold: float | None = None,
) -> str:
    """Return a scenario's text with a new state, and with all its other keys and its comments.

    Args:
        path: The scenario's file.
        folder: Where the text will be saved. Relative paths in it are spelt from there.
        crews: As for ``progress_text``. They replace the file's own, as do the next two.
        done: As for ``progress_text``.
        failed: As for ``progress_text``.
        now_s: The new ``[response] now``, in seconds from the model's start.
        max_devices: The new ``[choose] max_devices``.
        by_s: The new ``[restore] by``, in seconds from the model's start.
        labels: New values of top keys.
        contamination: Tables that replace those on the sources, the samples and the guesses.
        threshold: The new ``[impact] threshold``.
    """
    top = tomlkit.parse(standard_text(path)[0])
    for table, key in _PATHS:
        keys = top.get(_as_spelt(top, table), {}) if table else top
        _rebase(keys, key, path.parent, folder)
    for key in ("crews", "done", "failed"):
        top.pop(_as_spelt(top, key), None)
    for key, value in (labels or {}).items():
        top[_as_spelt(top, key)] = value
    if contamination is not None:
        for key in ("sources", "alternatives", "tsg", "samples", "positives", "guessed"):
            top.pop(_as_spelt(top, key), None)
    elif "samples" in map(str.lower, top):  # they compare with the plan before the last
        samples: Any = top[_as_spelt(top, "samples")]
        samples.pop(_as_spelt(samples, "changes"), None)
    if crews:
        response: Any = top[_as_spelt(top, "response")]
        response.pop(_as_spelt(response, "crews"), None)
    if now_s is not None:
        _put(top, "response", "now", format_duration(now_s))
    if max_devices is not None:
        _put(top, "choose", "max_devices", max_devices)
    if threshold is not None:
        _put(top, "impact", "threshold", threshold)
    if by_s is not None:
        _put(top, "restore", "by", format_duration(by_s))
    text = tomlkit.dumps(top).rstrip()
    if contamination is not None:
        text = _before_response(text, contamination)
    return f"{text}\n{progress_text(crews, done, failed)}"


def _before_response(text: str, tables: str) -> str:
    """Put ``tables`` where a draft has the sources, or else at the end."""
    heading = re.search(r"^[ \t]*\[response\]", text, re.I | re.M)
    position = heading.start() if heading else len(text)
    return f"{text[:position].rstrip()}\n\n{tables}\n\n{text[position:]}".rstrip()


def relative_path(file: Path, folder: Path) -> str:
    """Spell ``file`` for a scenario in ``folder``."""
    try:
        return Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another Windows drive
        return file.resolve().as_posix()


def _step_keys(step: StepEntry) -> str:
    if isinstance(step, str):
        return f"device = {quote(step)}"
    return f"device = {quote(step[0])}\naction = {quote(step[1])}"


def _time(seconds: int) -> str:
    return quote(format_duration(seconds))


def _as_spelt(table: Mapping[str, Any], key: str) -> str:
    """Return ``key`` in the letter case that the file gives it."""
    return next((own for own in table if own.lower() == key), key)


def _put(top: Any, table: str, key: str, value: object) -> None:
    name = _as_spelt(top, table)
    if not isinstance(top.get(name), Mapping):
        top.pop(name, None)
        top[name] = tomlkit.table()
    top[name][_as_spelt(top[name], key)] = value


def _rebase(table: MutableMapping[str, Any], key: str, old: Path, new: Path) -> None:
    """Spell from the folder ``new`` the paths that are relative to the folder ``old``."""

    def rebased(given: object) -> str:
        name = str(given).strip().replace("\\", "/")
        is_word = name.lower().startswith(LIBRARY) or (key == "from" and name.lower() in ORIGINS)
        return name if is_word or Path(name).is_absolute() else relative_path(old / name, new)

    spelt = _as_spelt(table, key)
    value = table.get(spelt)
    if value:
        table[spelt] = list(map(rebased, value)) if isinstance(value, list) else rebased(value)
