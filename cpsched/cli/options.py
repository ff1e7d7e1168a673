"""The arguments and options that several commands share."""

import os
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from cpsched.files.guards import refuse_overwriting as refuse_overwriting


def _at_home(path: Any) -> Any:
    """Expand ``~`` in a path or in several. Windows shells, and quotes, leave it alone."""
    if isinstance(path, list | tuple):
        return [_at_home(each) for each in path]
    return path and Path(os.path.expanduser(path))


def path_option(*names: str, metavar: str, help: str) -> Any:
    """Declare an option that is a path. ``names``, ``metavar`` and ``help`` are as for Typer."""
    return Option(*names, metavar=metavar, help=help, callback=_at_home)


ScenarioFile = Annotated[
    Path, Argument(metavar="SCENARIO", help="A scenario file.", callback=_at_home)
]
RunFolder = Annotated[
    Path,
    Argument(
        metavar="OUT_DIR", help="The --out folder of a plan, solve or replan.", callback=_at_home
    ),
]
Plan = Annotated[
    Path | None,
    path_option(metavar="FILE", help="A plan, result.json or crews.csv. Default: no response."),
]
OptionName = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help='"recommended", "nobody cut off", "least contamination" or, with [safety], '
        '"within the rules".',
    ),
]
Json = Annotated[bool, Option("--json", help="Print JSON instead of text.")]
Force = Annotated[bool, Option("--force", help="Replace the scenario if it exists.")]
Workers = Annotated[int | None, Option(min=1, help="Processes to use. Default: all cores.")]
CacheFolder = Annotated[
    Path | None, path_option(metavar="DIR", help="Default: $CPSCHED_CACHE, or ./cache.")
]
SamplesFile = Annotated[
    Path | None,
    path_option(metavar="FILE", help="All the readings so far, to locate the source from."),
]
ErrorRate = Annotated[
    float | None, Option(metavar="SHARE", help="The chance that a reading is wrong. Default: 0.05.")
]
Encoding = Annotated[str | None, Option(help="The code page of files that are not Unicode.")]
Crs = Annotated[
    str | None,
    Option("--crs", metavar="CODE", help="The coordinate system of the model's map: EPSG:2229."),
]
Date = Annotated[
    str | None,
    Option(metavar="DAY", help="The day on which the model's clock starts: 2026-03-14."),
]
IncidentName = Annotated[
    str | None, Option(metavar="TEXT", help="The incident's number, for the sheets and notices.")
]
UnitSystem = Annotated[
    str | None,
    Option(metavar="metric|us", help="The units that people read. Default: the model's."),
]
Candidates = Annotated[
    list[Path] | None,
    path_option(
        metavar="FILE",
        help="A register of your valves and hydrants. Repeatable. Default: any pipe and junction.",
    ),
]
Meaning = Annotated[
    list[str] | None,
    Option(
        metavar="COLUMN[:VALUE]=MEANING",
        help='What a column or a value of the register means, as in "STATUS:32=usable" or '
        '"UNITID=asset id". Repeatable.',
    ),
]
Populations = Annotated[int, Option(min=1, help="GA populations before path relinking.")]
Beta = Annotated[int, Option(min=0, help="Reference set: least number of differing times.")]
Gamma = Annotated[float, Option(min=0, help="Reference set: least Euclidean distance, in minutes.")]
Delta = Annotated[
    float, Option(min=0, help="Reference set: greatest excess volume, as a fraction.")
]
