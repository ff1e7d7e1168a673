"""``solve``, ``resume`` and ``report``."""

import functools
import logging
import time
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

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
    folder: options.RunFolder,
    workers: options.Workers = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Simulate on this Dask scheduler's workers."),
    ] = None,
    as_json: options.Json = False,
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
    record = replace(
        record, problem=problem, evaluator=evaluator, workers=workers, scheduler=scheduler
    )
    run(scenario, record, folder, as_json, began)


def report(
    folder: options.RunFolder,
    option: options.OptionName = None,
    compare: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="PLAN",
            help="Set this plan of your own beside the options: JSON, a CSV file or a workbook. "
            "Repeatable.",
        ),
    ] = None,
    units: Annotated[
        str | None, typer.Option(metavar="metric|us", help="Default: as the scenario has them.")
    ] = None,
    workers: options.Workers = None,
) -> None:
    """Redraw the report and the crew sheets, draw another option's, or compare your own plan."""
    from cpsched.files.fields import Fields
    from cpsched.files.scenario.load import read_units
    from cpsched.report.redraw import redraw

    system = None if units is None else read_units(Fields({"--units": units}, folder), "--units")
    plans = [path.expanduser() for path in compare or ()]
    # Standard output has the report's path alone, for a script to open.
    show = functools.partial(typer.echo, err=True) if plans else None
    print(redraw(folder, option, workers, plans, system, show))
