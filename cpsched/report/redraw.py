"""Draw a stored result again."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from cpsched.errors import InputError
from cpsched.execution.processes import all_cores
from cpsched.files.plans import load_plan
from cpsched.files.scenario.load import load_scenario
from cpsched.incident.replan.orders import changes
from cpsched.incident.result import RECOMMENDED, Result
from cpsched.incident.run_file import RunSettings, load_record
from cpsched.incident.solve import assess
from cpsched.problem.plan import Schedule
from cpsched.problem.scenario import Scenario, UnitSystem
from cpsched.report.briefing import option_named, options_of
from cpsched.report.files import NAMES, Extras
from cpsched.report.folder import load_result, option_folder, read_result, write_report
from cpsched.report.stored_text import for_people
from cpsched.simulation.fingerprint import fingerprint

_AFRESH = (
    "Another version of cpsched or EPANET found this plan. Its figures are computed afresh here, "
    "and may differ from those in result.json, such as its {:,.0f} litres consumed."
)

log = logging.getLogger(__name__)


def redraw(
    folder: Path,
    option: str | None,
    workers: int | None,
    compare: Sequence[Path] = (),
    units: UnitSystem | None = None,
    show: Callable[[str], None] | None = None,
) -> Path:
    """Write the files of a stored result again, and return the report's path.

    Args:
        folder: That of ``--out``.
        option: The name of the option to show. None is the recommended one.
        workers: How many processes may simulate. None is as many as the run had.
        compare: Files of plans to set beside the options.
        units: Those that people are to read, if not the scenario's.
        show: Is given the terminal's text on whom to warn, and on the other plans.
    """
    record = load_record(folder)
    record = replace(record, workers=workers or record.workers)
    scenario = load_scenario(record.scenario)
    result = load_result(folder, scenario)
    scenario = replace(scenario, units=units or scenario.units)
    name = option_named(result, option or RECOMMENDED).name
    compared = _compared(compare, scenario, option_folder(folder, name))
    if read_result(folder).get("evaluator") != fingerprint(scenario):
        log.warning("%s", for_people(scenario, _AFRESH.format(result.volume_litres)))
        result = _afresh(result, scenario, record)
    if record.superseded is not None:
        result = replace(
            result,
            changes=changes(scenario, record.superseded, option_named(result, name).schedule),
        )
    extras = Extras(compared, is_thorough=True, show=show)
    return write_report(folder, scenario, result, record, name, extras=extras)


def _compared(paths: Sequence[Path], scenario: Scenario, home: Path) -> list[tuple[str, Schedule]]:
    """Read the user's plans. Each goes by its file's name, or its path if two names are alike."""
    paths = list(dict.fromkeys(paths))
    plans = [load_plan(path, scenario) for path in paths]
    for path in paths:
        if any((home / name).exists() and path.samefile(home / name) for name in NAMES):
            raise InputError(
                f"{path}: --compare: the report would write over this file, and your changes to it "
                "would be lost. Save it under another name, and compare that."
            )
    names = [path.name for path in paths]
    return [
        (path.name if names.count(path.name) == 1 else path.as_posix(), plan)
        for path, plan in zip(paths, plans, strict=True)
    ]


def _afresh(old: Result, scenario: Scenario, record: RunSettings) -> Result:
    """Keep the plans, and how they were found, but none of the figures."""
    workers, options = record.workers or all_cores(), options_of(old)
    schedules = {option.schedule for option in options}
    fresh = {each: assess(scenario, each, record.cache, workers, old.seed) for each in schedules}
    renewed = [fresh[option.schedule].options[0] for option in options]
    notice = _AFRESH.format(old.volume_litres)
    return replace(
        fresh[old.schedule],
        schedule=old.schedule,
        options=tuple(
            replace(
                new, name=option.name, schedule=option.schedule, warnings=(*new.warnings, notice)
            )
            for option, new in zip(options, renewed, strict=True)
        ),
        warnings=(*fresh[old.schedule].warnings, notice),
        improvements=(),
        cost_of_rules={},  # it takes a search on both sides of the rules
        simulations=old.simulations,
        epanet_runs=old.epanet_runs,
        method=old.method,
        seed=old.seed,
        stopped=old.stopped,
    )
