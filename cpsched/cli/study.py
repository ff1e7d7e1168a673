"""``study``."""

import glob
import os
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from cpsched.cli import options
from cpsched.cli.progress import progress
from cpsched.errors import InputError
from cpsched.search.options import POPULATIONS, SHARE, Relinking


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
    workers: options.Workers = None,
    cache: options.CacheFolder = None,
    populations: options.Populations = POPULATIONS,
    beta: options.Beta = Relinking.beta,
    gamma: options.Gamma = Relinking.gamma,
    delta: options.Delta = Relinking.delta,
) -> None:
    """Run the paper's experiment, skipping the trials that already have rows."""
    from cpsched.execution.processes import all_cores
    from cpsched.experiments.study.run import run_study
    from cpsched.experiments.study.summary import write_summary
    from cpsched.experiments.study.trial import Design
    from cpsched.files.scenario.load import load_scenario

    scenarios = [load_scenario(path) for given in scenario_files for path in _expand(given)]
    design = Design(budget, populations, Relinking(beta=beta, gamma=gamma, delta=delta))
    with progress("Trials") as update:
        rows, failures = run_study(
            *(scenarios, range(first_trial, first_trial + trials), design, out),
            workers=workers or all_cores(),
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
    if path.is_file() or not (path.is_dir() or any(mark in str(path) for mark in "*?")):
        return [path]
    found = path.glob("*.toml") if path.is_dir() else map(Path, glob.glob(str(path)))
    if not (paths := sorted(found)):
        raise InputError(f"{path}: no scenario files here.")
    return paths
