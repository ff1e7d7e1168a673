"""Options that are declared once, as a dataclass, and taken by several commands."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Iterator
from typing import Any

Command = Callable[..., None]


def with_groups(command: Command) -> Command:
    """Show Typer the fields of each dataclass parameter, and hand ``command`` the dataclass."""
    parameters = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {
        p.name: p.annotation for p in parameters if dataclasses.is_dataclass(p.annotation)
    }

    @functools.wraps(command)
    def grouped(**values: Any) -> None:
        for name, group in groups.items():
            fields = inspect.signature(group).parameters
            values[name] = group(**{field: values.pop(field) for field in fields})
        command(**values)

    def flattened() -> Iterator[inspect.Parameter]:
        for p in parameters:
            own = inspect.signature(p.annotation).parameters.values() if p.name in groups else [p]
            yield from (each.replace(kind=each.KEYWORD_ONLY) for each in own)

    signature = inspect.Signature(list(flattened()))
    grouped.__signature__ = signature  # type: ignore[attr-defined]
    grouped.__annotations__ = {p.name: p.annotation for p in signature.parameters.values()}
    return grouped
