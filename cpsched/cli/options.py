"""The arguments and options that several commands share."""

import os
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from cpsched.errors import InputError


def _at_home(path: Path | None) -> Path | None:
    """Expand ``~``, which Windows shells, and any shell within quotes, leave alone."""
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
Populations = Annotated[int, Option(min=1, help="GA populations before path relinking.")]
Beta = Annotated[int, Option(min=0, help="Reference set: least number of differing times.")]
Gamma = Annotated[float, Option(min=0, help="Reference set: least Euclidean distance, in minutes.")]
Delta = Annotated[
    float, Option(min=0, help="Reference set: greatest excess volume, as a fraction.")
]


def refuse_overwriting(output: Path, *inputs: Path | None) -> None:
    """Raise ``InputError`` if ``output`` is the same file as any of ``inputs``."""
    if any(path and output.exists() and path.exists() and output.samefile(path) for path in inputs):
        raise InputError(
            f"{output}: this is one of the inputs. Choose another place for the output."
        )
