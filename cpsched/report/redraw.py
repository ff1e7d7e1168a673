"""Draw a stored result again."""

import logging
from dataclasses import replace
from pathlib import Path

from cpsched.execution.processes import all_cores
from cpsched.files.scenario.load import load_scenario
from cpsched.incident.replan.orders import changes
from cpsched.incident.result import RECOMMENDED, Result
from cpsched.incident.run_file import RunSettings, load_record
from cpsched.incident.solve import assess
from cpsched.problem.scenario import Scenario
from cpsched.report.briefing import option_named, options_of
from cpsched.report.folder import load_result, read_result, write_report
from cpsched.simulation.fingerprint import fingerprint

_AFRESH = (
    "Another version of cpsched or EPANET found this plan. Its figures are computed afresh here, "
    "and may differ from those in result.json, such as its {:,.0f} litres consumed."
)

log = logging.getLogger(__name__)


def redraw(folder: Path, option: str | None, workers: int | None) -> Path:
    """Write the files of a stored result again, and return the report's path.

    Args:
        folder: That of ``--out``.
        option: The name of the option to show. None is the recommended one.
        workers: How many processes may simulate. None is as many as the run had.
    """
    record = load_record(folder)
    record = replace(record, workers=workers or record.workers)
    scenario = load_scenario(record.scenario)
    result = load_result(folder, scenario)
    name = option_named(result, option or RECOMMENDED).name
    if read_result(folder).get("evaluator") != fingerprint(scenario):
        log.warning("%s", _AFRESH.format(result.volume_litres))
        result = _afresh(result, scenario, record)
    if record.superseded is not None:
        result = replace(
            result,
            changes=changes(scenario, record.superseded, option_named(result, name).schedule),
        )
    return write_report(folder, scenario, result, record, name)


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
