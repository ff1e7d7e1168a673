"""``example`` and ``init``: two ways to get a first scenario."""

import importlib.resources
import logging
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from cpsched.cli.progress import progress
from cpsched.errors import InputError

log = logging.getLogger(__name__)


def example() -> None:
    """Print a commented scenario that runs anywhere."""
    print(
        importlib.resources.files("cpsched.scenario").joinpath("example.toml").read_text(), end=""
    )


def init(
    network: Annotated[str, Argument(help="An .inp file, or library:Net3.")],
    source: Annotated[str, Option(metavar="NODE", help="Where the contaminant enters.")],
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE", help="The scenario to write.")
    ] = Path("scenario.toml"),
    valves: Annotated[int, Option(min=0, help="Valves to propose.")] = 7,
    hydrants: Annotated[int, Option(min=0, help="Hydrants to propose.")] = 6,
    candidates: Annotated[
        Path | None, Option(metavar="FILE.csv", help="Choose only among these devices.")
    ] = None,
    crews: Annotated[int, Option(min=1, help="Crews, at most one for each device.")] = 3,
    depot: Annotated[
        str | None, Option(metavar="NODE", help="Default: central to the devices.")
    ] = None,
    start: Annotated[str, Option(metavar="TIME", help="When the contamination starts.")] = "2:00",
    end: Annotated[
        str | None, Option(metavar="TIME", help="Default: two hours after the start.")
    ] = None,
    departure: Annotated[
        str | None, Option(metavar="TIME", help="Default: three hours after the start.")
    ] = None,
    tries: Annotated[
        int | None, Option(min=1, help="Simulations for each device. Default: by size.")
    ] = None,
    encoding: Annotated[
        str | None, Option(help="The code page of files that are not Unicode.")
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace the output file if it exists.")] = False,
) -> None:
    """Write a scenario for a model, proposing the devices that help most."""
    from cpsched.cli.options import refuse_overwriting
    from cpsched.proposal.draft import Brief, draft
    from cpsched.writing import write_atomically

    refuse_overwriting(output, Path(network), candidates)
    if output.exists() and not force:
        raise InputError(f"{output}: already exists. Choose another name with -o, or add --force.")
    brief = Brief(
        network,
        source,
        valves,
        hydrants,
        candidates,
        crews,
        depot,
        start,
        end,
        departure,
        tries,
        encoding,
    )
    with progress("Choosing devices") as update:
        text, summary, warnings = draft(brief, output, lambda done, total: update(done, total, ""))
    write_atomically(output, text)
    print(summary)
    for warning in warnings:
        log.warning("%s", warning)
    typer.echo(f'Check {output}, then run: cpsched solve "{output}" --out plan', err=True)
