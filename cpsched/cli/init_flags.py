"""The options that describe an incident, which ``init`` and ``plan`` both take."""

import os
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from cpsched.cli.options import path_option

if TYPE_CHECKING:
    from cpsched.incident.draft.brief import Brief


@dataclass(frozen=True, kw_only=True)
class InitFlags:
    network: Annotated[str, Argument(help="An .inp file, or library:Net3.")]
    source: Annotated[str, Option(metavar="NODE", help="Where the contaminant enters.")]
    start: Annotated[
        str,
        Option(
            metavar="TIME",
            help='When it starts: 2:00 after the model does, or "9:30 am", or "day 2 06:00".',
        ),
    ] = "2:00"
    end: Annotated[str | None, Option(metavar="TIME", help="Default: 2 h after the start.")] = None
    departure: Annotated[
        str | None, Option(metavar="TIME", help="When crews leave. Default: 3 h after the start.")
    ] = None
    crews: Annotated[int, Option(min=1, help="How many crews there are.")] = 3
    depot: Annotated[
        str | None, Option(metavar="NODE", help="Where they leave from. Default: near the work.")
    ] = None
    candidates: Annotated[
        Path | None,
        path_option(
            metavar="FILE",
            help="A register of your valves and hydrants. Default: any pipe and junction.",
        ),
    ] = None
    valves: Annotated[
        int, Option(min=0, help="Valves to list. With --hydrants, the most devices in a plan.")
    ] = 7
    hydrants: Annotated[int, Option(min=0, help="Hydrants to list.")] = 6
    tries: Annotated[
        int | None, Option(min=1, help="Simulations for each pick of the list. Default: by size.")
    ] = None
    encoding: Annotated[str | None, Option(help="The code page of files that are not Unicode.")] = (
        None
    )

    def brief(self, choose: bool) -> "Brief":
        from cpsched.incident.draft.brief import Brief

        brief = Brief(**asdict(self), choose=choose)
        return brief._replace(network=os.path.expanduser(self.network))
