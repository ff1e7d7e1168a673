"""The orders on the sheets of a stored result."""

import itertools
import logging
import re
from pathlib import Path

from cpsched.errors import InputError, require_choice
from cpsched.replanning.orders import Orders
from cpsched.report.folder import RESULT, option_folder, read_result
from cpsched.run.result import OPTIONS, RECOMMENDED
from cpsched.scenario.fields import Fields
from cpsched.scenario.model import Scenario
from cpsched.scenario.plan import FORMAT
from cpsched.simulation.fingerprint import problem_digest

log = logging.getLogger(__name__)


def issued_orders(folder: Path, scenario: Scenario, option: str | None) -> Orders:
    """Read names and times as they were issued, which an edited scenario might not reproduce."""
    result, path = read_result(folder), folder / RESULT
    Fields(result, path).check_format(FORMAT)
    wanted = re.sub(r"[\s_-]+", " ", option or RECOMMENDED).strip().lower()
    if result.get("problem") != problem_digest(scenario):
        log.warning("%s or a file it names has changed. Replanning it as it is now.", scenario.path)
    if option is None:
        _mention_other_sheets(folder)
    try:
        plans = {plan["name"]: plan for plan in result.get("options", ())} or {RECOMMENDED: result}
        require_choice("--option", wanted, plans)
        routes, times = plans[wanted]["routes"], plans[wanted]["times"]
        names = result.get("crew_names") or map(str, itertools.count(1))
        return {
            str(name): [(device, int(times[device])) for device in route]
            for name, route in zip(names, routes, strict=False)
        }
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{path}: damaged at {error}. It holds no plan to go on from.") from error


def _mention_other_sheets(folder: Path) -> None:
    for name in OPTIONS:
        if name != RECOMMENDED and option_folder(folder, name).is_dir():
            log.warning(
                "Taking the crews to follow the recommended plan. "
                'If they have the sheets in %s, add --option "%s".',
                *(option_folder(folder, name), name),
            )
