"""``solve``, ``resume`` and ``report``."""

import logging
import time
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from cpsched.cli import options
from cpsched.cli.groups import with_groups
from cpsched.cli.solve_flags import SolveFlags

log = logging.getLogger(__name__)


@with_groups
def solve(
    scenario_file: options.ScenarioFile,
    out: Annotated[
        Path | None,
        options.path_option(metavar="DIR", help="Save the result, crew sheets and report here."),
    ] = None,
    *,
    flags: SolveFlags,
) -> None:
    """Find the plan of least harm for a scenario."""
    from cpsched.cli.running import run
    from cpsched.files.scenario.load import load_scenario

    began = time.monotonic()
    scenario = load_scenario(scenario_file)
    run(scenario, flags.record(scenario), out, flags.as_json, began)


def resume(
    folder: options.RunFolder, workers: options.Workers = None, as_json: options.Json = False
) -> None:
    """Continue an interrupted plan, solve or replan with its own options."""
    from cpsched.cli.running import run
    from cpsched.files.scenario.load import load_scenario
    from cpsched.incident.run_file import load_record
    from cpsched.simulation.fingerprint import fingerprint, problem_digest

    began = time.monotonic()
    record = load_record(folder)
    scenario = load_scenario(record.scenario)
    problem, evaluator = problem_digest(scenario), fingerprint(scenario)
    if problem != record.problem:
        log.warning("%s or a file it names has changed. Solving it as it is now.", record.scenario)
    elif evaluator != record.evaluator:
        log.warning(
            "Another version of cpsched or EPANET began this run. Its figures are computed "
            "afresh, and the plan may differ."
        )
    workers = workers or record.workers
    record = replace(record, problem=problem, evaluator=evaluator, workers=workers)
    run(scenario, record, folder, as_json, began)


def report(
    folder: options.RunFolder, option: options.OptionName = None, workers: options.Workers = None
) -> None:
    """Redraw the report and the crew sheets, or draw those of another option."""
    from cpsched.report.redraw import redraw

    print(redraw(folder, option, workers))
