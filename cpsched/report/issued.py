"""What a stored result has told people: the crews' orders, and the customers' notices."""

import logging
import re
from pathlib import Path
from typing import Any

from cpsched.errors import InputError, require_choice
from cpsched.files.fields import Fields
from cpsched.files.plans import FORMAT
from cpsched.files.tables.ids import Ids
from cpsched.files.tables.sheet import read_sheet
from cpsched.incident.replan.orders import NamedVisit, Orders
from cpsched.incident.result import OPTIONS, RECOMMENDED
from cpsched.problem.devices import KINDS
from cpsched.problem.plan import NEVER, OPERATE, Action
from cpsched.problem.scenario import Scenario
from cpsched.report.files import NOTIFY
from cpsched.report.folder import RESULT, option_folder, read_result
from cpsched.simulation.fingerprint import problem_digest

log = logging.getLogger(__name__)


def issued_orders(folder: Path, scenario: Scenario, option: str | None) -> Orders:
    """Read names and times as they were issued, which an edited scenario might not reproduce.

    Args:
        folder: The ``--out`` of an earlier run.
        scenario: That run's, as its file is now.
        option: The one that the crews followed. None is the recommended one.
    """
    result, path = read_result(folder), folder / RESULT
    Fields(result, path).check_format(FORMAT)
    wanted = _option_name(option)
    if result.get("problem") != problem_digest(scenario):
        log.warning("%s or a file it names has changed. Replanning it as it is now.", scenario.path)
    if option is None:
        _mention_other_sheets(folder)
    try:
        plans = {str(plan["name"]): plan for plan in result.get("options", ())}
        require_choice("--option", wanted, plans or [RECOMMENDED])
        return _orders(plans.get(wanted, result), result.get("crew_names"), path)
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{path}: damaged at {error}. It holds no plan to go on from.") from error


def issued_notices(folder: Path, scenario: Scenario, option: str | None) -> dict[str, str] | None:
    """Read each node's notice from ``notify.csv``, even after a spreadsheet has saved it.

    The arguments are those of ``issued_orders``. A list that cannot be read is no reason to hold
    up new orders, so it gives a warning and None.
    """
    path = option_folder(folder, _option_name(option)) / NOTIFY

    def is_header(cells: list[str]) -> bool:
        return {"node", "notice"} <= {cell.lower() for cell in cells}

    try:
        sheet = read_sheet(path, None, is_header, "the columns node and notice")
    except InputError as error:
        log.warning("%s The new report cannot say which notices to add and to lift.", error)
        return None
    header, nodes = [cell.lower() for cell in sheet.header], Ids(scenario.network.nodes)
    pairs = [(row[header.index("node")], row[header.index("notice")]) for _, row in sheet.rows]
    return {nodes.find(node) or node: notice for node, notice in pairs if node and notice}


def _option_name(option: str | None) -> str:
    return re.sub(r"[\s_-]+", " ", option or RECOMMENDED).strip().lower()


def _orders(plan: dict[str, Any], names: list[str] | None, path: Path) -> Orders:
    """Read ``steps``. A plan without that key has only the operations of ``routes``."""

    def minute(value: object, item: str) -> int:
        return Fields({"": value}, path, item).whole("", most=NEVER - 1)

    def step(entry: dict[str, Any]) -> NamedVisit:
        device = entry["device"]
        action = _action(device, entry["action"])
        return NamedVisit(device, action, minute(entry["minute"], f"steps.{device}"))

    def operation(device: str) -> NamedVisit:
        return NamedVisit(device, OPERATE, minute(plan["times"][device], f"times.{device}"))

    key, visit = ("routes", operation) if plan.get("steps") is None else ("steps", step)
    days = [[visit(entry) for entry in day] for day in plan[key]]
    tasks = [(device, action) for day in days for device, action, _ in day]
    if len(tasks) > len(set(tasks)):
        raise InputError(f"{path}: {key}: a device is visited more than once.")
    crews = names or range(1, len(days) + 1)
    return {str(crew): day for crew, day in zip(crews, days, strict=True)}


def _action(device: str, verb: str) -> Action:
    """Look ``verb`` up by the kind in the device's name: the scenario may no longer list it."""
    verbs = {kind.kind: kind.verbs for kind in KINDS}[device.partition(":")[0]]
    return {verbs[action].order: action for action in Action}[verb]


def _mention_other_sheets(folder: Path) -> None:
    for name in OPTIONS:
        if name != RECOMMENDED and option_folder(folder, name).is_dir():
            log.warning(
                "Taking the crews to follow the recommended plan. "
                'If they have the sheets in %s, add --option "%s".',
                *(option_folder(folder, name), name),
            )
