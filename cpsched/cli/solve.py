"""``solve``, ``resume`` and ``report``."""

import json
import logging
import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from cpsched.cli import options
from cpsched.cli.progress import progress
from cpsched.errors import InputError
from cpsched.search.options import METHODS, POPULATIONS, Relinking, default_budget

if TYPE_CHECKING:
    from cpsched.run.record import Record
    from cpsched.run.result import Result
    from cpsched.scenario.model import Scenario

log = logging.getLogger(__name__)


def solve(
    scenario_file: options.ScenarioFile,
    method: Annotated[str, Option(help=f"{', '.join(METHODS)}.")] = "auto",
    budget: Annotated[
        int | None, Option(min=1, help="Simulations in all. Default: 500; for prr and prh 5,500.")
    ] = None,
    seed: Annotated[int, Option(help="The same seed gives the same result.")] = 0,
    workers: options.Workers = None,
    time_limit: Annotated[
        str | None,
        Option(metavar="TIME", help='End the search after so many seconds, or "10 min".'),
    ] = None,
    start_from: Annotated[
        Path | None, Option(metavar="PLAN", help="A plan that the result must match or beat.")
    ] = None,
    cache: options.CacheFolder = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Save the result, crew sheets and report here.")
    ] = None,
    as_json: options.Json = False,
    engine: Annotated[str, Option(help="The projection's solver: cpsat or milp.")] = "cpsat",
    populations: options.Populations = POPULATIONS,
    beta: options.Beta = Relinking.beta,
    gamma: options.Gamma = Relinking.gamma,
    delta: options.Delta = Relinking.delta,
    truncate: Annotated[
        int, Option(min=0, help="Leave a path after so many steps with no gain; 0 is never.")
    ] = 0,
    outward: Annotated[
        bool, Option("--outward", help="Walk from the best solution outward.")
    ] = False,
    retarget: Annotated[
        bool, Option("--retarget", help="Let a better solution replace the best.")
    ] = False,
    promising_first: Annotated[
        bool, Option("--promising-first", help="Advance the path with the least volume.")
    ] = False,
) -> None:
    """Find the crew schedule with the least contaminated volume."""
    from cpsched.run.record import Record
    from cpsched.scenario.load import load_scenario
    from cpsched.scenario.plan import load_plan, plan_of
    from cpsched.simulation.cache import cache_folder
    from cpsched.simulation.fingerprint import problem_digest

    scenario = load_scenario(scenario_file)
    scenario.require_devices()
    record = Record(
        scenario=scenario_file,
        cache=cache_folder(cache),
        problem=problem_digest(scenario),
        method=method.lower(),
        budget=budget or default_budget(method.lower(), populations),
        seed=seed,
        workers=workers,
        time_limit=_seconds(time_limit),
        populations=populations,
        engine=engine.lower(),
        relinking=Relinking(
            beta=beta,
            gamma=gamma,
            delta=min(delta, 1e15),
            truncate=truncate,
            outward=outward,
            retarget=retarget,
            promising_first=promising_first,
        ),
        start_from=plan_of(load_plan(start_from, scenario), scenario) if start_from else None,
    )
    _run(scenario, record, out, as_json)


def resume(
    folder: options.RunFolder, workers: options.Workers = None, as_json: options.Json = False
) -> None:
    """Continue an interrupted solve with its own options."""
    from cpsched.run.record import load_record
    from cpsched.scenario.load import load_scenario
    from cpsched.simulation.fingerprint import problem_digest

    record = load_record(folder)
    scenario = load_scenario(record.scenario)
    if (problem := problem_digest(scenario)) != record.problem:
        log.warning("%s or a file it names has changed. Solving it as it is now.", record.scenario)
    _run(
        scenario,
        replace(record, problem=problem, workers=workers or record.workers),
        folder,
        as_json,
    )


def report(folder: options.RunFolder, workers: options.Workers = None) -> None:
    """Redraw the report and the crew sheets of a solve."""
    from cpsched.report.folder import load_result, write_plan_files, write_report
    from cpsched.run.record import load_record
    from cpsched.scenario.load import load_scenario

    record = load_record(folder)
    scenario = load_scenario(record.scenario)
    result = load_result(folder, scenario)
    write_plan_files(folder, scenario, result.schedule)
    print(
        write_report(folder, scenario, result, replace(record, workers=workers or record.workers))
    )


def _seconds(text: str | None) -> float | None:
    from cpsched.clock import parse_duration

    if text is None:
        return None
    try:
        seconds = float(text)
    except ValueError:
        if text.count(":") == 1:
            raise InputError(
                f'--time-limit: "{text}" is ambiguous. Write "90 s" or "10 min".'
            ) from None
        try:
            seconds = parse_duration(text)
        except ValueError as error:
            raise InputError(f"--time-limit: {error}") from error
    return None if seconds == math.inf else seconds


def _run(scenario: "Scenario", record: "Record", out: Path | None, as_json: bool) -> None:
    from cpsched.report.folder import OUTPUTS, save_result, write_report
    from cpsched.report.text import summary
    from cpsched.run.record import save_record
    from cpsched.run.result import result_json
    from cpsched.run.solve import check_options

    check_options(
        record.method,
        record.engine,
        record.budget,
        record.workers or 1,
        record.populations,
        record.time_limit,
    )
    if out:
        for name in OUTPUTS:
            options.refuse_overwriting(out / name, scenario.path, scenario.network.path)
        save_record(record, out)
    result = _search(scenario, record)
    print(
        json.dumps(result_json(result, scenario)) if as_json else summary(scenario, result),
        flush=True,
    )
    for warning in result.warnings:
        log.warning("%s", warning)
    if out:
        save_result(out, scenario, result)
    if result.stopped == "interrupted":
        how = (
            f'Saved in {out}. Continue with: cpsched resume "{out}"'
            if out
            else "Repeat the command to continue."
        )
        typer.echo(f"Interrupted: this is the best plan so far. {how}", err=True)
        raise typer.Exit(130)
    if out:
        typer.echo("Drawing the report...", err=True)
        typer.echo(
            f"Report and crew sheets: {write_report(out, scenario, result, record)}", err=True
        )


def _search(scenario: "Scenario", record: "Record") -> "Result":
    from cpsched.run.record import NAME
    from cpsched.run.solve import Interrupted, solve
    from cpsched.scenario.plan import schedule_of

    unit = "mg" if scenario.counting.objective == "mass" else "litres"
    with progress("Solving", record.time_limit) as update:

        def show(spent: int, budget: int, best: float) -> None:
            update(
                spent,
                budget,
                f"best {best:,.0f} {unit}" if best < math.inf else "no valid plan yet",
            )

        try:
            return solve(
                *(
                    scenario,
                    record.method,
                    record.budget,
                    record.seed,
                    record.workers,
                    record.cache,
                ),
                time_limit=record.time_limit,
                start_from=schedule_of(record.start_from, Path(NAME), scenario)
                if record.start_from
                else None,
                populations=record.populations,
                relinking=record.relinking,
                engine=record.engine,
                progress=show,
            )
        except Interrupted as interruption:
            return interruption.result
