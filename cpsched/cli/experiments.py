"""``study`` and ``bench projection``: the paper's experiments."""

import glob
import importlib.resources
import os
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from cpsched.cli import options
from cpsched.cli.terminal import progress
from cpsched.errors import InputError
from cpsched.search.options import SHARE
from cpsched.workflow.options import SearchOptions

bench = typer.Typer(help="Benchmarks.", no_args_is_help=True)


@options.with_options(SearchOptions, only=("workers", "populations", "beta", "gamma", "delta"))
def study(
    scenario_files: Annotated[
        list[Path], Argument(metavar="SCENARIO...", help="Scenario files, patterns or folders.")
    ],
    trials: Annotated[int, Option(min=0, help="Trials of each scenario.")] = 10,
    budget: Annotated[
        int, Option(min=1, help="Simulations of each GA and of each second stage.")
    ] = SHARE,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    out: Annotated[
        Path, options.path_option(metavar="DIR", help="Where rows, tables and plots go.")
    ] = Path("study"),
    first_trial: Annotated[
        int, Option(min=0, help="Number the trials from here, to split a study.")
    ] = 0,
    cache: options.CacheFolder = None,
    **given: Any,
) -> None:
    """Run the paper's experiment, skipping the trials that already have rows."""
    from cpsched.execution.processes import all_cores
    from cpsched.experiments.study.run import run_study
    from cpsched.experiments.study.summary import write_summary
    from cpsched.experiments.study.trial import Design
    from cpsched.files.scenario.load import load_scenario

    asked = SearchOptions(**given)
    paths = [path for each in scenario_files for path in _expand(each)]
    scenarios = [load_scenario(path, defaults="paper") for path in paths]
    design = Design(budget, asked.populations, asked.walks)
    with progress("Trials") as update:
        rows, failures = run_study(
            scenarios,
            range(first_trial, first_trial + trials),
            design,
            out,
            workers=asked.workers or all_cores(),
            scheduler=scheduler,
            cache=cache,
            on_progress=lambda done, total: update(done, total, ""),
        )
    if rows:
        print(write_summary(rows, design, out))
    if failures:
        typer.echo(
            f"{len(failures)} trials failed. Repeat the command to try them again.", err=True
        )
        raise typer.Exit(1)


def _expand(path: Path) -> list[Path]:
    """Expand folders, and the patterns that a Windows shell leaves alone."""
    path = Path(os.path.expanduser(path))
    is_pattern = any(mark in str(path) for mark in "*?")
    if path.is_file() or not (path.is_dir() or is_pattern):
        return [path]
    found = path.glob("*.toml") if path.is_dir() else map(Path, glob.glob(str(path)))
    paths = sorted(found)
    if not paths:
        raise InputError(f"{path}: no scenario files here.")
    return paths


@bench.command()
def projection(
    scenario_file: Annotated[
        Path | None,
        Option(
            "--scenario", metavar="FILE", help="Record requests from this. Default: the example."
        ),
    ] = None,
    devices: Annotated[
        list[int] | None,
        Option(min=4, max=200, help="A size to generate; repeatable. Default: 13, 20, 30, 50."),
    ] = None,
    cases: Annotated[
        int, Option(min=1, help="Of each kind; a quarter as many from 20 devices on.")
    ] = 6,
    time_out: Annotated[
        float, Option(min=0.01, help="Seconds allowed to each call of a solver.")
    ] = 1.0,
    budget: Annotated[
        int, Option(min=8, help="Simulations of the recorded and the timed solves.")
    ] = 1200,
    out: Annotated[Path, Option(metavar="DIR", help="Where the tables and the plot go.")] = Path(
        "."
    ),
) -> None:
    """Time CP-SAT against a MILP on the same requests, each with and without the presolve."""
    from cpsched.experiments.projection.report import benchmark_projection
    from cpsched.files.scenario.load import load_scenario

    example = importlib.resources.files("cpsched.files.scenario").joinpath("example.toml")
    scenario = load_scenario(scenario_file or str(example), defaults="paper")
    scenario.require_devices()
    with progress("Projections") as update:
        report, agreed = benchmark_projection(
            scenario,
            devices or [13, 20, 30, 50],
            cases,
            time_out,
            budget,
            out,
            lambda done, total: update(done, total, ""),
        )
    print(report)
    if not agreed:
        typer.echo("Error: the solvers disagree on an optimum.", err=True)
        raise typer.Exit(1)
