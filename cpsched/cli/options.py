"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cpsched.errors import InputError

ScenarioFile = Annotated[Path, Argument(metavar="SCENARIO", help="A scenario file.")]
RunFolder = Annotated[Path, Argument(metavar="OUT_DIR", help="The --out folder of a solve.")]
Plan = Annotated[
    Path | None, Option(metavar="FILE", help="A plan or result.json. Default: no response.")
]
Json = Annotated[bool, Option("--json", help="Print JSON instead of text.")]
Workers = Annotated[int | None, Option(min=1, help="Processes to use. Default: all cores.")]
CacheFolder = Annotated[
    Path | None, Option(metavar="DIR", help="Default: $CPSCHED_CACHE, or ./cache.")
]
Populations = Annotated[int, Option(min=1, help="GA populations before path relinking.")]
Beta = Annotated[int, Option(min=0, help="Reference set: least number of differing times.")]
Gamma = Annotated[float, Option(min=0, help="Reference set: least Euclidean distance, in minutes.")]
Delta = Annotated[
    float, Option(min=0, help="Reference set: greatest excess volume, as a fraction.")
]


def refuse_overwriting(output: Path, *inputs: Path | None) -> None:
    if any(path and output.exists() and path.exists() and output.samefile(path) for path in inputs):
        raise InputError(
            f"{output}: this is one of the inputs. Choose another place for the output."
        )
