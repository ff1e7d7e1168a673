"""``locate``: the sources that fit some readings."""

import json
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from cpsched.cli import options
from cpsched.cli.progress import warn


def locate(
    network: Annotated[str, Argument(help="An .inp file, or library:Net3.")],
    samples: Annotated[
        Path,
        options.path_option(
            metavar="FILE", help="Readings and complaints: a table of place, time and result."
        ),
    ],
    error_rate: Annotated[
        float, Option(metavar="SHARE", help="The chance that any one reading is wrong.")
    ] = 0.05,
    candidates: Annotated[
        list[Path] | None,
        options.path_option(
            metavar="FILE", help="A register whose IDs and addresses are places too. Repeatable."
        ),
    ] = None,
    meaning: options.Meaning = None,
    crs: options.Crs = None,
    date: options.Date = None,
    encoding: options.Encoding = None,
    out: Annotated[
        Path | None, options.path_option(metavar="DIR", help="For a page with a map.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Find the sources that fit some readings, and where to sample next."""
    from cpsched.report.locating import run
    from cpsched.report.locating.text import located_text

    located = run.locate(
        network,
        samples,
        error_rate=error_rate,
        candidates=candidates,
        meaning=meaning or (),
        crs=crs,
        date=date,
        encoding=encoding,
        out=out,
    )
    print(json.dumps(located.to_json(), indent=1) if as_json else located_text(located))
    warn(located.warnings)
    if out is not None:
        typer.echo(f"Wrote {out / run.PAGE}.", err=True)
