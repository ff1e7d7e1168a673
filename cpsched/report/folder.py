"""The files of ``--out``. A folder holds one plan, and each other option has a folder within it."""

import contextlib
import itertools
import json
import logging
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cpsched.errors import InputError
from cpsched.execution.processes import all_cores
from cpsched.files.plans import read_json
from cpsched.incident.replan.carry_on import carrying_on
from cpsched.incident.result import OPTIONS, RECOMMENDED, Result, result_from_json, result_json
from cpsched.incident.run_file import NAME, RunSettings, save_record
from cpsched.problem.plan import Schedule
from cpsched.problem.scenario import Scenario
from cpsched.report import files
from cpsched.report.briefing import option_named
from cpsched.report.outlook import EARLIER_ORDERS
from cpsched.report.workbook import WORKBOOK
from cpsched.simulation.export import exported
from cpsched.simulation.fingerprint import fingerprint, problem_digest
from cpsched.writing import write_atomically, write_json

RESULT, MODEL, SCENARIO = "result.json", "response.inp", "scenario.toml"
_SPREADSHEETS = files.CREWS, files.NOTIFY, files.NOTICE_CHANGES, WORKBOOK
# In the order of removal: first what a spreadsheet may hold, last what the rest is drawn from.
_OF_A_PLAN = (*dict.fromkeys((*_SPREADSHEETS, *files.NAMES)), MODEL, RESULT)
OUTPUTS = (NAME, *_OF_A_PLAN)

log = logging.getLogger(__name__)


def option_folder(folder: Path, option: str) -> Path:
    """Return where in ``folder`` the files of the option of this name go."""
    return folder if option == RECOMMENDED else folder / option.replace(" ", "-")


def stored(result: Result, scenario: Scenario) -> dict[str, Any]:
    """Lay out ``result.json``."""
    return result_json(result, scenario) | {
        "crew_names": [crew.name for crew in scenario.roster],
        "evaluator": fingerprint(scenario),
    }


def save_scenario(folder: Path, text: str) -> None:
    """Give the folder a new scenario, which no plan for the old one may outlive."""
    path = folder / SCENARIO
    if not path.is_file() or path.read_bytes() != text.encode():
        _remove_plan(folder)
        write_atomically(path, text)


def save_result(folder: Path, scenario: Scenario, result: Result, record: RunSettings) -> Path:
    """Save all that needs no simulation, and return where: beside ``folder`` if that is locked."""
    values = stored(result, scenario)
    if _holds(folder, values):
        write_json(folder / RESULT, values)
        return folder
    try:
        _remove_plan(folder)
    except InputError as error:
        log.warning("%s", error)
        folder = _unused_beside(folder)
        save_record(record, folder)
    write_json(folder / RESULT, values)
    _write(folder, files.quick_files(scenario, result))
    return folder


def write_report(
    folder: Path,
    scenario: Scenario,
    result: Result,
    record: RunSettings,
    option: str = RECOMMENDED,
    deadline: float = math.inf,
    extras: files.Extras = files.NO_EXTRAS,
) -> Path:
    """Write an option's report, sheets and lists, and return the report's path.

    Args:
        folder: That of ``--out``.
        scenario: The one that was solved.
        result: Its result.
        record: The run's settings, for the cache, the workers and any earlier notices.
        option: The name of the option to show.
        deadline: In seconds of ``time.monotonic``. Past it, what is optional is left out.
        extras: What else is asked for.
    """
    workers, home = record.workers or all_cores(), option_folder(folder, option)
    extras = extras._replace(compared=[*_earlier_orders(scenario, record), *extras.compared])
    drawn = files.plan_files(
        scenario, result, option, record.cache, workers, deadline, record.earlier_notices, extras
    )
    _write(home, drawn | _model(scenario, result, option))
    return home / files.REPORT


def _earlier_orders(scenario: Scenario, record: RunSettings) -> list[tuple[str, Schedule]]:
    """After a replan, give the plan of carrying on, with its name."""
    if record.superseded is None:
        return []
    try:
        return [(EARLIER_ORDERS, carrying_on(scenario, record.superseded))]
    except KeyError:  # the scenario has since been edited, and lacks one of its crews or devices
        return []


def read_result(folder: Path) -> dict[str, Any]:
    """Return the JSON of the result in ``folder``, or raise ``InputError`` if there is none."""
    if not (folder / RESULT).exists():
        raise InputError(
            f'{folder}: no {RESULT} yet. Finish the solve with: cpsched resume "{folder}"'
        )
    return read_json(folder / RESULT)


def load_result(folder: Path, scenario: Scenario) -> Result:
    """Read the result in ``folder``. Raise ``InputError`` if it does not fit ``scenario``."""
    path, values = folder / RESULT, read_result(folder)
    if values.get("problem") != problem_digest(scenario):
        raise InputError(
            f"{path}: {scenario.path} or a file it names has changed since this result. "
            f'Solve it as it is now with: cpsched resume "{folder}"'
        )
    try:
        return result_from_json(values, path, scenario)
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f'{path}: damaged at {error}. Rewrite it with: cpsched resume "{folder}"'
        ) from error


def locked_files(folder: Path) -> list[Path]:
    """Find the files of a plan that another program holds open, as Windows lets it."""
    locked = []
    for path in _plan_paths(folder):
        try:
            os.replace(path, path)
        except OSError:
            locked.append(path)
    return locked


def _plan_paths(folder: Path) -> list[Path]:
    homes = [option_folder(folder, option) for option in reversed(OPTIONS)]
    return [home / name for name in _OF_A_PLAN for home in homes if (home / name).exists()]


def _holds(folder: Path, values: dict[str, Any]) -> bool:
    """Tell whether the folder's sheets are already those of the same plans."""

    def plans(result: dict[str, Any]) -> object:
        options = [
            [option[key] for key in ("routes", "times", "steps")] for option in result["options"]
        ]
        return options, [result[key] for key in ("problem", "evaluator", "crew_names", "changes")]

    with contextlib.suppress(InputError, KeyError, TypeError):
        same = plans(read_result(folder)) == plans(json.loads(json.dumps(values)))
        return same and (folder / files.CREWS).exists()
    return False


def _remove_plan(folder: Path) -> None:
    """Look for locks first, so that a plan which has to stay, stays whole."""
    locked = locked_files(folder)
    if locked:
        raise InputError(f"{locked[0]}: cannot be replaced. Is it open in another program?")
    for path in _plan_paths(folder):
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"{path}: cannot be replaced: {error.strerror}.") from error
    for home in {option_folder(folder, option) for option in OPTIONS} - {folder}:
        with contextlib.suppress(OSError):  # absent, or with a file of the user's in it
            home.rmdir()


def _unused_beside(folder: Path) -> Path:
    named = folder.resolve()
    others = (named.with_name(f"{named.name}-{number}") for number in itertools.count(2))
    return next(other for other in others if not other.exists())


def _model(scenario: Scenario, result: Result, option: str) -> dict[str, bytes]:
    try:
        return {MODEL: exported(scenario, option_named(result, option).schedule).text.encode()}
    except InputError as error:
        log.warning("No %s: %s", MODEL, error)
        return {}


def _write(folder: Path, contents: Mapping[str, bytes]) -> None:
    """Write all that can be written: the user may have opened the sheets of this very plan."""
    failures = []
    for name, content in contents.items():
        with contextlib.suppress(OSError):
            if (folder / name).read_bytes() == content:
                continue
        try:
            write_atomically(folder / name, content)
        except InputError as error:
            failures.append(error)
    if failures:
        raise InputError(f'{failures[0]} The plan is saved: "cpsched report" draws it again.')
