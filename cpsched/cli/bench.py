"""``bench projection``."""

import importlib.resources
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from cpsched.cli.progress import progress

app = typer.Typer(help="Benchmarks.", no_args_is_help=True)


@app.command()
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
    scenario = load_scenario(scenario_file or str(example))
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
        typer.echo("Error: the contenders disagree on an optimum.", err=True)
        raise typer.Exit(1)
