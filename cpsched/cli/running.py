"""Search, print and save: what ``plan``, ``solve``, ``resume`` and ``replan`` have in common."""

import contextlib
import json
import logging
import math
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import typer

from cpsched.cli import options
from cpsched.cli.progress import progress, warn
from cpsched.errors import InputError
from cpsched.files.plans import schedule_of
from cpsched.incident.replan.orders import changes
from cpsched.incident.result import Result
from cpsched.incident.run_file import NAME, RunSettings, save_record
from cpsched.incident.solve import Interrupted, check_options, solve
from cpsched.problem.scenario import Scenario
from cpsched.report import files, folder, wording
from cpsched.report.stored_text import for_people
from cpsched.report.text import summary

INTERRUPTED = 130

log = logging.getLogger(__name__)


def run(
    scenario: Scenario, record: RunSettings, out: Path | None, as_json: bool, began: float
) -> None:
    """Search, print the result, and save it with its report.

    Args:
        scenario: To solve.
        record: The options of the search.
        out: The folder to save in. With None the result is only printed.
        as_json: Whether to print JSON in place of text.
        began: When the time limit began to count, in seconds on the monotonic clock.
    """
    deadline = began + (math.inf if record.time_limit is None else record.time_limit)
    workers = record.workers or 1
    check_options(record.method, record.engine, record.budget, workers, record.populations, None)
    scenario.require_devices()
    if out:
        _prepare(out, scenario, record)
    result = _search(scenario, record, deadline)
    if record.superseded is not None:
        result = replace(result, changes=changes(scenario, record.superseded, result.schedule))
    try:
        saved = folder.save_result(out, scenario, result, record) if out else None
    finally:  # a plan that cannot be saved is at least shown
        _print(scenario, result, as_json)
    if result.stopped == "interrupted":
        typer.echo(f"Interrupted: this is the best plan so far. {_next_steps(saved)}", err=True)
        raise typer.Exit(INTERRUPTED)
    if saved:
        with _keeping_plan(saved):
            typer.echo("Drawing the report...", err=True)
            extras = files.Extras(show=None if as_json else _print_below)
            page = folder.write_report(
                saved, scenario, result, record, deadline=deadline, extras=extras
            )
        typer.echo(f"Report and crew sheets: {page}", err=True)
    elif not as_json and (record.earlier_notices or (scenario.safety and scenario.safety.critical)):
        _print_below(files.whom_to_warn(scenario, result, record.cache, record.earlier_notices))
    if saved != out:
        raise InputError(
            f"{out}: still holds the OLD plan, since a file in it cannot be replaced. The new plan "
            f'is in {saved}. To have it in {out}, close the file and run: cpsched resume "{out}"'
        )


def _prepare(out: Path, scenario: Scenario, record: RunSettings) -> None:
    for name in folder.OUTPUTS:
        options.refuse_overwriting(out / name, scenario.path, scenario.network.path)
    save_record(record, out)
    for path in folder.locked_files(out):
        log.warning("%s is open in another program. Close it before the search ends.", path)


def _search(scenario: Scenario, record: RunSettings, deadline: float) -> Result:
    measure = "least harm" if scenario.counting.unmet_weight else "best"
    start = schedule_of(record.start_from, Path(NAME), scenario) if record.start_from else None
    left = None if record.time_limit is None else max(deadline - time.monotonic(), 0)
    with progress("Solving", left) as update:

        def show(spent: int, budget: int, best: float) -> None:
            found = f"{measure} {wording.harm(scenario, best)}"
            update(spent, budget, found if best < math.inf else "no valid plan yet")

        try:
            return solve(
                scenario,
                record.method,
                record.budget,
                record.seed,
                record.workers,
                record.cache,
                time_limit=left,
                start_from=start,
                populations=record.populations,
                relinking=record.relinking,
                engine=record.engine,
                progress=show,
                scheduler=record.scheduler,
            )
        except Interrupted as interruption:
            return interruption.result


def _print(scenario: Scenario, result: Result, as_json: bool) -> None:
    text = json.dumps(folder.stored(result, scenario)) if as_json else summary(scenario, result)
    print(text, flush=True)
    warn(for_people(scenario, warning) for warning in result.warnings)


def _print_below(text: str) -> None:
    print(f"\n{text}\n", flush=True)


def _next_steps(saved: Path | None) -> str:
    if saved is None:
        return "Repeat the command to continue; add --out DIR to get crew sheets."
    return (
        f"It is saved in {saved}.\n"
        f'For its report and crew sheets: cpsched report "{saved}"\n'
        f'To go on searching:             cpsched resume "{saved}"'
    )


@contextlib.contextmanager
def _keeping_plan(saved: Path) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        typer.echo(
            f"Interrupted. The plan is saved in {saved}. "
            f'For its report and crew sheets: cpsched report "{saved}"',
            err=True,
        )
        raise typer.Exit(INTERRUPTED) from None
