"""Records of options. Each option is declared once, and is then both a flag and an argument.

This module and those that declare a record import nothing heavy, so that help is instant.
"""

import dataclasses
import datetime
import functools
import inspect
import os
import typing
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from typing import Any, Self, TypeVar

from cpsched.errors import InputError, argument, did_you_mean, require_at_least

File = str | os.PathLike[str]
_Result = TypeVar("_Result")


def option(
    help: str,
    default: Any = None,
    metavar: str | None = None,
    *,
    least: float | None = None,
    python_only: bool = False,
) -> Any:
    """Declare a field of ``Options``. A field that is a tuple is a flag that may be repeated.

    Args:
        help: What it means, for the command's help and the function's docstring.
        default: Its value if it is not given.
        metavar: What help calls the value, such as ``PLACE``.
        least: The lowest value that a number may have.
        python_only: Whether it has no flag.
    """
    about = {"help": help, "metavar": metavar, "least": least, "python_only": python_only}
    return dataclasses.field(default=default, metadata=about)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Options:
    """A record whose values take their fields' types, however a caller in Python gave them."""

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = _converted(field, getattr(self, field.name))
            if value is not None and field.metadata["least"] is not None:
                require_at_least(argument(field.name), value, field.metadata["least"])
            object.__setattr__(self, field.name, value)

    @classmethod
    def among(cls, given: Mapping[str, Any]) -> Self:
        """Make the record from those of the ``given`` options that are its own."""
        return cls(**{f.name: given[f.name] for f in dataclasses.fields(cls) if f.name in given})


def value_type(field: dataclasses.Field[Any]) -> Any:
    """Return the type that a flag's value has: the first that ``field`` names."""
    return (*typing.get_args(field.type), field.type)[0]


def is_repeatable(field: dataclasses.Field[Any]) -> bool:
    """Tell whether ``field`` takes several values."""
    return typing.get_origin(field.type) is tuple


def several(given: Any) -> list[Any]:
    """Return as a list what may be one value, several or None."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        return list(given)
    return [] if given is None else [given]


def path_of(file: File) -> Path:
    """Return ``file`` with ``~`` expanded, which quotes and Windows shells leave alone."""
    if not isinstance(file, str | os.PathLike):
        raise InputError(f"expected the path of a file, not {type(file).__name__}.")
    return Path(os.path.expanduser(file))


def _converted(field: dataclasses.Field[Any], value: Any) -> Any:
    kind, others = value_type(field), typing.get_args(field.type)[1:]

    def convert(given: Any) -> Any:
        if kind is Path:
            return path_of(given)
        if kind is str and isinstance(given, datetime.datetime):
            return f"{given:%Y-%m-%d %H:%M:%S}"
        try:
            return kind(given) if kind in (str, float) or isinstance(given, str) else given
        except (TypeError, ValueError):
            raise InputError(f"{argument(field.name)}: expected a number, not {given!r}.") from None

    if is_repeatable(field):
        if isinstance(value, Mapping):
            value = [f"{name}={each}" for name, each in value.items()]
        return tuple(dict.fromkeys(map(convert, several(value))))
    return value if value is None or isinstance(value, others) else convert(value)


def fields_of(
    records: Iterable[type[Options]], only: Collection[str] | None = None
) -> list[dataclasses.Field[Any]]:
    """List the fields of ``records``, or ``only`` those named. Of two alike, the last counts."""
    named = {field.name: field for record in records for field in dataclasses.fields(record)}
    return [field for name, field in named.items() if only is None or name in only]


def taking(
    *records: type[Options], only: Collection[str] | None = None
) -> Callable[[Callable[..., _Result]], Callable[..., _Result]]:
    """Decorate a function whose ``**options`` are the fields of ``records``, or ``only`` some.

    ``help`` then lists them, and a mistyped name is refused before any work is done.
    """

    def decorate(function: Callable[..., _Result]) -> Callable[..., _Result]:
        *own, _ = inspect.signature(function).parameters.values()
        fields = fields_of(records, only)
        parameters = {parameter.name: parameter for parameter in own}
        for field in fields:
            added = inspect.Parameter(
                field.name, inspect.Parameter.KEYWORD_ONLY, default=field.default
            )
            parameters.setdefault(field.name, added)

        @functools.wraps(function)
        def checked(*values: Any, **named: Any) -> _Result:
            for name in named.keys() - parameters.keys():
                hint = did_you_mean(name, parameters)
                raise TypeError(f'{function.__name__}() has no argument "{name}".{hint}')
            return function(*values, **named)

        lines = [f"    {field.name}: {field.metadata['help']}" for field in fields]
        checked.__doc__ = "\n".join([inspect.getdoc(function) or "", "", "Keyword Args:", *lines])
        checked.__signature__ = inspect.Signature(list(parameters.values()))  # type: ignore[attr-defined]
        return checked

    return decorate
