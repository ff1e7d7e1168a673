"""The files of ``solve --out``."""

import contextlib
import logging
import math
from dataclasses import fields
from pathlib import Path

from cpsched.errors import InputError
from cpsched.report.geojson import routes_geojson
from cpsched.report.sheets import crews_csv
from cpsched.run.processes import all_cores
from cpsched.run.record import NAME, Record
from cpsched.run.result import Result, result_json
from cpsched.scenario.model import Scenario
from cpsched.scenario.plan import read_json, schedule_of
from cpsched.schedule import Schedule
from cpsched.simulation.export import export_text
from cpsched.simulation.fingerprint import problem_digest
from cpsched.writing import write_atomically, write_json

RESULT, CREWS, MODEL, ROUTES, REPORT = (
    "result.json",
    "crews.csv",
    "response.inp",
    "routes.geojson",
    "report.html",
)
OUTPUTS = (NAME, RESULT, CREWS, MODEL, ROUTES, REPORT)

log = logging.getLogger(__name__)


def save_result(folder: Path, scenario: Scenario, result: Result) -> None:
    """Save all but the report, which takes longer. An earlier plan's files must not outlive it."""
    write_json(folder / RESULT, result_json(result, scenario))
    for name in (REPORT, MODEL):
        with contextlib.suppress(OSError):
            (folder / name).unlink()
    write_plan_files(folder, scenario, result.schedule)


def write_plan_files(folder: Path, scenario: Scenario, schedule: Schedule) -> None:
    write_atomically(folder / CREWS, crews_csv(scenario, schedule))
    write_json(folder / ROUTES, routes_geojson(scenario, schedule))
    try:
        model = export_text(scenario, schedule)
    except InputError as error:
        log.warning("No %s: %s", MODEL, error)
    else:
        write_atomically(folder / MODEL, model)


def write_report(folder: Path, scenario: Scenario, result: Result, record: Record) -> Path:
    from cpsched.report.page import render_report

    page = render_report(
        scenario, result, record.cache, record.workers or all_cores(), record.engine
    )
    write_atomically(folder / REPORT, page)
    return folder / REPORT


def load_result(folder: Path, scenario: Scenario) -> Result:
    path = folder / RESULT
    if not path.exists():
        raise InputError(
            f'{folder}: no {RESULT} yet. Finish the solve with: cpsched resume "{folder}"'
        )
    values = read_json(path)
    if values.get("problem") != problem_digest(scenario):
        raise InputError(
            f"{path}: {scenario.path} or a file it names has changed since this result. "
            f'Solve it as it is now with: cpsched resume "{folder}"'
        )
    try:
        values |= {key: math.inf for key, value in values.items() if value is None}
        values |= {
            "schedule": schedule_of(values, path, scenario),
            "improvements": tuple(
                (int(spent), float(cost)) for spent, cost in values["improvements"]
            ),
            "warnings": tuple(values["warnings"]),
            "volume_litres": float(values["volume_litres"]),
            "simulations": int(values["simulations"]),
        }
        return Result(
            **{field.name: values[field.name] for field in fields(Result) if field.name in values}
        )
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f'{path}: damaged at {error}. Rewrite it with: cpsched resume "{folder}"'
        ) from error
