"""The orders on the sheets of a stored result."""

import logging
import re
from pathlib import Path
from typing import Any

from cpsched.errors import InputError, require_choice
from cpsched.files.fields import Fields
from cpsched.files.plans import FORMAT
from cpsched.incident.replan.orders import NamedVisit, Orders
from cpsched.incident.result import OPTIONS, RECOMMENDED
from cpsched.problem.plan import NEVER, OPERATE
from cpsched.problem.scenario import Scenario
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
    wanted = re.sub(r"[\s_-]+", " ", option or RECOMMENDED).strip().lower()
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
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{path}: damaged at {error}. It holds no plan to go on from.") from error


def _orders(plan: dict[str, Any], names: list[str] | None, path: Path) -> Orders:
    routes = plan["routes"]
    visits = [device for route in routes for device in route]
    if len(visits) > len(set(visits)):
        raise InputError(f"{path}: routes: a device is visited more than once.")

    def stop(device: str) -> NamedVisit:
        minute = Fields({"": plan["times"][device]}, path, f"times.{device}")
        return NamedVisit(device, OPERATE, minute.whole("", most=NEVER - 1))

    crews = names or range(1, len(routes) + 1)
    return {str(crew): list(map(stop, route)) for crew, route in zip(crews, routes, strict=True)}


def _mention_other_sheets(folder: Path) -> None:
    for name in OPTIONS:
        if name != RECOMMENDED and option_folder(folder, name).is_dir():
            log.warning(
                "Taking the crews to follow the recommended plan. "
                'If they have the sheets in %s, add --option "%s".',
                *(option_folder(folder, name), name),
            )
