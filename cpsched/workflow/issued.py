"""What a stored result has told people: the crews' orders, and the customers' notices."""

import contextlib
import logging
import re
from pathlib import Path
from typing import Any

from cpsched.assessment.outlook import Notice
from cpsched.assessment.result import OPTIONS, RECOMMENDED
from cpsched.assessment.upgrade import notices_in_table
from cpsched.errors import InputError, argument, require_choice
from cpsched.files.fields import Fields
from cpsched.files.plan_sheet import stated_step_s
from cpsched.files.plans import schedule_of
from cpsched.files.records import DAMAGE, converter
from cpsched.incident.replan.orders import NamedVisit, Orders
from cpsched.problem.devices import KINDS
from cpsched.problem.plan import CONTROL_ROOM, NEVER, Action, Schedule
from cpsched.problem.scenario import Scenario
from cpsched.report.files import NOTIFY
from cpsched.simulation.fingerprint import problem_digest
from cpsched.workflow.folder import RESULT, RunFolder, option_folder

log = logging.getLogger(__name__)


def issued_orders(folder: RunFolder, option: str | None) -> Orders:
    """Read names and times as they were issued, which an edited scenario might not reproduce.

    Args:
        folder: That of an earlier run.
        option: The one that the crews followed. None is the recommended one.
    """
    result, path = folder.values(), folder.path / RESULT
    wanted = _option_name(option)
    if option is None:
        _mention_other_sheets(folder.path)
    try:
        plans = {_option_name(plan["name"]): plan for plan in result["options"]}
        require_choice(argument("option"), wanted, plans)
        return _orders(plans[wanted], result.get("crew_names"), path)
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(f"{path}: damaged at {error}. It holds no plan to go on from.") from error


def issued_step_s(folder: RunFolder, scenario: Scenario) -> int | None:
    """Return the hydraulic step that a check gave the plans in ``folder`` for ``scenario``."""
    return stated_step_s(Fields(folder.values(), folder.path / RESULT), scenario)


def option_with(schedule: Schedule, folder: RunFolder, scenario: Scenario) -> str | None:
    """Return the name under which ``folder`` has ``schedule`` for ``scenario``, if it does."""
    with contextlib.suppress(InputError):
        values, path = folder.values(), folder.path / RESULT
        if values.get("problem") == problem_digest(scenario):
            plans = values["options"]
            return next(
                (p["name"] for p in plans if schedule_of(p, path, scenario) == schedule), None
            )
    return None


def issued_notices(
    folder: RunFolder, scenario: Scenario, option: str | None
) -> tuple[Notice, ...] | None:
    """Read the log of notices that went with the orders of ``issued_orders``.

    ``folder`` and ``option`` are as there, and ``scenario`` is that run's. Where the result has
    none, they are those of ``notify.csv``, even after a spreadsheet has saved it. Notices that
    cannot be read are no reason to hold up new orders, so they give a warning and None.
    """
    name = _option_name(option)
    with contextlib.suppress(InputError, *DAMAGE):
        stored = {
            _option_name(plan["name"]): plan.get("notice_log") or plan["notices"]
            for plan in folder.values()["options"]
        }
        if stored[name] is not None:
            return converter().structure(stored[name], tuple[Notice, ...])
    try:
        return notices_in_table(folder.path / option_folder(name) / NOTIFY, scenario)
    except InputError as error:
        with contextlib.suppress(InputError):  # a replan that was stopped before its notices
            if earlier := folder.record().earlier_notices:
                return earlier
        log.warning("%s The new report cannot say which notices to add and to lift.", error)
        return None


def _option_name(option: str | None) -> str:
    return re.sub(r"[\s_-]+", " ", option or RECOMMENDED).strip().lower()


def _orders(plan: dict[str, Any], names: list[str] | None, path: Path) -> Orders:
    def step(entry: dict[str, Any], key: str = "steps") -> NamedVisit:
        device, minute = entry["device"], entry["minute"]
        if not (key == "control_room" and type(minute) is int and -NEVER < minute <= 0):
            minute = Fields({"": minute}, path, f"{key}.{device}").whole("", most=NEVER - 1)
        return NamedVisit(device, _action(device, entry["action"]), minute)

    if not all(isinstance(day, list) for day in plan["steps"]):
        raise InputError(f"{path}: steps: each crew's day must be a list.")
    days = [[step(entry) for entry in day] for day in plan["steps"]]
    switches = [step(entry, "control_room") for entry in plan.get("control_room", ())]
    tasks = [(device, action) for day in (*days, switches) for device, action, _ in day]
    if len(tasks) > len(set(tasks)):
        raise InputError(f"{path}: steps: a device is visited more than once.")
    if not all(isinstance(name, str) for name in names or ()):
        raise InputError(f"{path}: crew_names: each must be text.")
    crews = names or range(1, len(days) + 1)
    orders = {str(crew): day for crew, day in zip(crews, days, strict=True)}
    return orders | ({CONTROL_ROOM: switches} if switches else {})


def _action(device: str, verb: str) -> Action:
    """Look ``verb`` up by the kind in the device's name: the scenario may no longer list it."""
    verbs = {kind.kind: kind.verbs for kind in KINDS}[device.partition(":")[0]]
    return {verbs[action].order: action for action in Action}[verb]


def _mention_other_sheets(folder: Path) -> None:
    for name in OPTIONS:
        if name != RECOMMENDED and (folder / option_folder(name)).is_dir():
            log.warning(
                "Taking the crews to follow the recommended plan. "
                "If they have the sheets in %s, add %s.",
                *(folder / option_folder(name), argument("option", name)),
            )
