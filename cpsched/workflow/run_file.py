"""``run.json``: what a solve was asked, so that ``resume`` and ``report`` need only its folder."""

import contextlib
import operator
import os
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

from cpsched.assessment.outlook import Notice
from cpsched.assessment.upgrade import upgraded_record
from cpsched.errors import InputError
from cpsched.files.fields import Fields
from cpsched.files.plans import read_json
from cpsched.files.records import DAMAGE, converter
from cpsched.files.scenario.load import DefaultSet
from cpsched.incident.replan.orders import NamedVisit, Orders
from cpsched.problem.plan import OPERATE, Action
from cpsched.search.options import Relinking
from cpsched.writing import json_bytes

FORMAT = 1
_Notices: Any = tuple[Notice, ...] | None


@dataclass(frozen=True, kw_only=True)
class RunSettings:
    """All that is needed to repeat a search.

    Attributes:
        scenario: The scenario's file.
        cache: The folder of simulated results. A run that is not stored may have none.
        problem: The scenario's digest, to notice an edit.
        method: The search method's name.
        budget: The most simulations.
        seed: Of every random choice.
        workers: How many processes simulate. None is one for each core.
        time_limit: In seconds, if there is one.
        populations: How many the paper's methods start from.
        engine: The solver of the routes, ``cpsat`` or ``milp``.
        relinking: The settings of path relinking.
        start_from: A plan to match or beat. It is the plan itself, since its file may be the very
            result that this run replaces.
        evaluator: The fingerprint under which it was simulated, to notice an upgrade.
        superseded: After replanning, the visits that each crew had left.
        earlier_notices: After replanning, those of the plan that the crews followed. None if
            they are unknown.
        follows: After replanning, the folder of that plan, if it has one.
        defaults: Those under which the scenario is read, in place of its own.
        scheduler: The address of a Dask scheduler. It is not saved: a cluster may be gone by the
            time that the run is resumed, and it has no effect on the result.
    """

    scenario: Path
    cache: Path | None
    problem: str
    method: str
    budget: int
    seed: int
    workers: int | None
    time_limit: float | None
    populations: int
    engine: str
    relinking: Relinking
    start_from: dict[str, Any] | None
    evaluator: str | None = None
    superseded: Orders | None = None
    earlier_notices: tuple[Notice, ...] | None = None
    follows: Path | None = None
    defaults: DefaultSet | None = None
    scheduler: str | None = None


def record_json(record: RunSettings, folder: Path) -> bytes:
    """Lay out ``record`` as the ``run.json`` of ``folder``."""
    paths = {name: getattr(record, name) for name in ("scenario", "cache", "follows")}
    values = {"format": FORMAT} | asdict(record) | {"superseded": _orders_json(record.superseded)}
    values |= {name: path and _spellings(path, folder) for name, path in paths.items()}
    del values["scheduler"]
    return json_bytes(values)


def load_record(path: Path, folder: Path) -> RunSettings:
    """Read the ``run.json`` of ``folder`` from ``path``. Raise ``InputError`` if it is damaged."""
    values = read_json(path)
    try:
        values = upgraded_record(values)
        values |= _checked(values, path, folder)
        known = [field.name for field in fields(RunSettings) if field.name in values]
        return RunSettings(**{name: values[name] for name in known})
    except InputError:
        raise
    except (*DAMAGE, IndexError) as error:
        raise InputError(
            f"{path}: damaged at {error}. Repeat the solve command instead."
        ) from error


def _checked(values: dict[str, Any], path: Path, folder: Path) -> dict[str, Any]:
    """Turn the values of the file at ``path`` into the types of ``RunSettings``."""
    read = Fields(values, path)
    read.check_format(FORMAT)
    is_unlimited = values["time_limit"] is None
    return {
        "scenario": _first_existing(values["scenario"], folder),
        "cache": _first_existing(values["cache"], folder),
        "follows": _first_existing(values["follows"], folder) if values.get("follows") else None,
        "defaults": None if values["defaults"] is None else "paper",
        "method": read.text("method"),
        "budget": read.whole("budget"),
        "seed": operator.index(values["seed"]),
        "workers": None if values["workers"] is None else read.whole("workers"),
        "time_limit": None if is_unlimited else read.number("time_limit", zero=True),
        "populations": read.whole("populations"),
        "engine": read.text("engine"),
        "relinking": Relinking(**values["relinking"]),
        "start_from": values["start_from"] and {**values["start_from"]},
        "superseded": _orders_from(values.get("superseded")),
        "earlier_notices": converter().structure(values.get("earlier_notices"), _Notices),
    }


def _orders_json(orders: Orders | None) -> dict[str, list[list[str | int]]] | None:
    """Lay out a visit as its device and its minute, and then its action if that is an ending."""

    def entry(visit: NamedVisit) -> list[str | int]:
        if visit.action == OPERATE:
            return [visit.device, visit.minute]
        return [visit.device, visit.minute, visit.action.name.lower()]

    if orders is None:
        return None
    return {crew: [entry(visit) for visit in day] for crew, day in orders.items()}


def _orders_from(stored: Any) -> Orders | None:
    def visit(device: Any, minute: Any, action: Any = OPERATE.name) -> NamedVisit:
        return NamedVisit(str(device), Action[action.upper()], int(minute))

    if stored is None:
        return None
    return {crew: [visit(*entry) for entry in day] for crew, day in stored.items()}


def _spellings(path: Path, folder: Path) -> list[str]:
    """Spell a path from the folder and from the root, so the two can move together or apart."""
    spellings = [path.resolve().as_posix()]
    with contextlib.suppress(ValueError):  # on Windows, another drive
        spellings.insert(0, Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix())
    return spellings


def _first_existing(spellings: list[str], folder: Path) -> Path:
    paths = [(folder / spelling).resolve() for spelling in spellings]
    return next((path for path in paths if path.exists()), paths[0])
