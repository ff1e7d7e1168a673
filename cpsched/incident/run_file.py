"""``run.json``: what a solve was asked, so that ``resume`` and ``report`` need only its folder."""

import contextlib
import operator
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

from cpsched.errors import InputError
from cpsched.files.fields import Fields
from cpsched.files.plans import read_json
from cpsched.search.options import Relinking
from cpsched.writing import write_json

FORMAT, NAME = 1, "run.json"


@dataclass(frozen=True, kw_only=True)
class Record:
    scenario: Path
    cache: Path
    problem: str
    """The scenario's digest, to notice an edit."""
    method: str
    budget: int
    seed: int
    workers: int | None
    time_limit: float | None
    populations: int
    engine: str
    relinking: Relinking
    start_from: dict[str, Any] | None
    """The plan itself, since its file may be the very result that this run replaces."""
    evaluator: str | None = None
    """The fingerprint under which it was simulated, to notice an upgrade."""
    superseded: Mapping[str, Sequence[tuple[str, int]]] | None = None
    """After replanning, the devices that each crew had left, and their minutes."""


def save_record(record: Record, folder: Path) -> None:
    paths = {
        "scenario": _spellings(record.scenario, folder),
        "cache": _spellings(record.cache, folder),
    }
    write_json(folder / NAME, {"format": FORMAT} | asdict(record) | paths)


def load_record(folder: Path) -> Record:
    path = folder / NAME
    if not path.is_file():
        above = folder.resolve().parent
        hint = f' Did you mean "{above}"?' if (above / NAME).is_file() else ""
        raise InputError(
            f"{folder}: no {NAME} here. Give the --out of a plan, solve or replan.{hint}"
        )
    values = read_json(path)
    checked = Fields(values, path)
    checked.check_format(FORMAT)
    try:
        values |= {key: _first_existing(values[key], folder) for key in ("scenario", "cache")}
        values |= {key: checked.whole(key) for key in ("budget", "populations")}
        values |= {key: checked.whole(key) for key in ("workers",) if values[key] is not None}
        values |= {
            key: checked.number(key, zero=True)
            for key in ("time_limit",)
            if values[key] is not None
        }
        values["relinking"] = Relinking(**values["relinking"])
        values |= {key: checked.text(key) for key in ("method", "engine")}
        values["seed"] = operator.index(values["seed"])
        values["start_from"] = values["start_from"] and {**values["start_from"]}
        values["superseded"] = _stops(values.get("superseded"))
        return Record(**{f.name: values[f.name] for f in fields(Record) if f.name in values})
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError, IndexError, OverflowError) as error:
        raise InputError(
            f"{path}: damaged at {error}. Repeat the solve command instead."
        ) from error


def _stops(stored: Any) -> dict[str, list[tuple[str, int]]] | None:
    if stored is None:
        return None
    return {crew: [(str(name), int(at)) for name, at in stops] for crew, stops in stored.items()}


def _spellings(path: Path, folder: Path) -> list[str]:
    """Spell a path from the folder and from the root, so the two can move together or apart."""
    spellings = [path.resolve().as_posix()]
    with contextlib.suppress(ValueError):  # on Windows, another drive
        spellings.insert(0, Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix())
    return spellings


def _first_existing(spellings: list[str], folder: Path) -> Path:
    paths = [(folder / spelling).resolve() for spelling in spellings]
    return next((path for path in paths if path.exists()), paths[0])
