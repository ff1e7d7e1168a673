"""The arguments and options that several commands share."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from cpsched.errors import flag
from cpsched.options import Options, fields_of, is_repeatable, path_of, value_type

Command = Callable[..., None]
OF_TABLES = (
    *("analyte", "time_zone", "alarm_below", "alarm_above", "meaning"),
    *("candidates", "crs", "date", "encoding"),
)
_LISTED_FIRST = ("source", "samples", "start", "end", "departure", "crews", "candidates")
OF_LOCATING = ("error_rate", "half_life", "closed", "open", "level", "state", *OF_TABLES)


def with_options(
    *records: type[Options], only: Collection[str] | None = None
) -> Callable[[Command], Command]:
    """Give a command a flag for each field of ``records``, or for ``only`` those of these names.

    Its last parameter, ``**given``, gets the values that differ from their defaults.
    """
    fields = [field for field in fields_of(records, only) if not field.metadata["python_only"]]
    fields.sort(key=lambda field: field.name not in _LISTED_FIRST)

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_given(**values: Any) -> None:
            for field in fields:
                if values[field.name] in (None, [], field.default):
                    del values[field.name]
            command(**values)

        *own, _ = inspect.signature(command).parameters.values()
        signature = inspect.Signature([*own, *map(_parameter, fields)])
        with_given.__signature__ = signature  # type: ignore[attr-defined]
        with_given.__annotations__ = {p.name: p.annotation for p in signature.parameters.values()}
        return with_given

    return decorate


def _parameter(field: dataclasses.Field[Any]) -> inspect.Parameter:
    kind, default, about = value_type(field), field.default, field.metadata
    text = about["help"]
    if is_repeatable(field):
        kind, default, text = list[kind], None, f"{text} Repeatable."  # type: ignore[valid-type]
    declared = Option(flag(field.name), metavar=about["metavar"], min=about["least"], help=text)
    annotation = Annotated[kind | None, declared]  # type: ignore[valid-type]
    return inspect.Parameter(
        field.name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


def path_option(*names: str, metavar: str, help: str) -> Any:
    """Declare an option that is a path. ``names``, ``metavar`` and ``help`` are as for Typer."""
    return Option(*names, metavar=metavar, help=help, callback=lambda path: path and path_of(path))


Model = Annotated[str, Argument(help="An .inp file, or library:Net3.")]
ScenarioFile = Annotated[Path, Argument(metavar="SCENARIO", help="A scenario file.")]
Folder = Annotated[
    Path, Argument(metavar="OUT_DIR", help="The --out folder of a plan, solve or replan.")
]
PlanFile = Annotated[
    Path | None,
    Option(metavar="FILE", help="A plan, result.json or crews.csv. Default: no response."),
]
OptionName = Annotated[
    str | None,
    Option(metavar="NAME", help='An option of the result, such as "nobody cut off".'),
]
Json = Annotated[bool, Option("--json", help="Print JSON instead of text.")]
Force = Annotated[bool, Option("--force", help="Replace the scenario if it exists.")]
CacheFolder = Annotated[
    Path | None, path_option(metavar="DIR", help="Default: $CPSCHED_CACHE, or ./cache.")
]
