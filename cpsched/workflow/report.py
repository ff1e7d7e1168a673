"""``report``: draw a stored result again."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from cpsched.assessment.consequences import with_notices
from cpsched.assessment.findings import FiguresRenewed
from cpsched.assessment.result import RECOMMENDED, Option
from cpsched.assessment.upgrade import renewed
from cpsched.errors import InputError, argument
from cpsched.files.plans import load_plan
from cpsched.incident.draft.interpreter import relabelled
from cpsched.incident.options import Facts
from cpsched.incident.replan.orders import changes
from cpsched.options import File, path_of, several
from cpsched.problem.plan import Plan, Schedule
from cpsched.problem.scenario import Scenario
from cpsched.report import wording
from cpsched.report.files import NAMES, REPORT
from cpsched.report.text import comparison
from cpsched.simulation.fingerprint import fingerprint
from cpsched.workflow.folder import open_folder, option_folder, stored
from cpsched.workflow.listener import QUIET, Listener
from cpsched.workflow.options import SearchOptions
from cpsched.workflow.run import drawn, oracle_for, set_beside_others

log = logging.getLogger(__name__)


def report(
    folder: File,
    option: str | None = None,
    *,
    compare: File | Iterable[File] = (),
    units: str | None = None,
    workers: int | None = None,
    listener: Listener = QUIET,
) -> Path:
    """Draw the report and the sheets of a stored plan again, and return the report's path.

    Args:
        folder: The ``out`` of a ``plan``, ``solve`` or ``replan``.
        option: The name of another option than the recommended one. It gets a subfolder.
        compare: Files of your own plans, to set beside the options.
        units: ``metric`` or ``us``, if not the scenario's.
        workers: How many processes may simulate. The default is as many as the run had.
        listener: Is told how the other plans compare.
    """
    with open_folder(path_of(folder)) as home:
        record = home.record()
        record = replace(record, workers=SearchOptions(workers=workers).workers or record.workers)
        scenario = home.scenario(record)
        result = home.result(scenario)
        scenario = relabelled(scenario, Facts(units=units))
        name = result.option(option or RECOMMENDED).name
        paths = [path_of(path) for path in several(compare)]
        compared = _compared(paths, scenario, home.path / option_folder(name))
        is_current = home.values().get("evaluator") == fingerprint(scenario)
        with oracle_for(scenario.stepped_for(result.schedule), record) as oracle:
            if not is_current:
                log.warning("%s", wording.told(scenario, FiguresRenewed(result.volume_litres)))
                result = renewed(oracle, result)
            values = None
            if not _has_all_notices(result.option(name)):
                result = with_notices(oracle, result, name, record.earlier_notices)
                values = stored(result, scenario) if is_current else None
            result = set_beside_others(oracle, result, record, name, compared, is_thorough=True)
        if record.superseded is not None:
            plan = Plan.of(result.option(name).schedule)
            result = replace(result, changes=changes(scenario, record.superseded, plan))
        if paths:
            listener.note(comparison(scenario, result, name))
        return home.redraw(name, drawn(scenario, result, name), values) / REPORT


def _has_all_notices(option: Option) -> bool:
    return option.outlook is not None and not (
        option.outlook.lacks_chances or option.outlook.lacks_sources
    )


def _compared(paths: Sequence[Path], scenario: Scenario, home: Path) -> list[tuple[str, Schedule]]:
    """Read the user's plans. Each goes by its file's name, or its path if two names are alike."""
    paths = list(dict.fromkeys(paths))
    plans = [load_plan(path, scenario) for path in paths]
    for path in paths:
        if any((home / name).exists() and path.samefile(home / name) for name in NAMES):
            raise InputError(
                f"{path}: {argument('compare')}: this is one of the report's own files. Save your "
                "plan under another name, and compare that."
            )
    names = [path.name for path in paths]
    return [
        (path.name if names.count(path.name) == 1 else path.as_posix(), plan)
        for path, plan in zip(paths, plans, strict=True)
    ]
