"""The flat names of a scenario's grouped fields, until every caller has been converted."""

from dataclasses import replace
from typing import Any

_GROUPS = {
    "resources": "depot waiting choose named_crews drives crews travel",
    "progress": "done failed stuck failed_assets now",
    "labels": "date incident revision units guessed encoding name",
}


class OldNames:
    """Reads them."""

    def __getattr__(self, name: str) -> Any:
        for group, names in _GROUPS.items():
            if name in names.split():
                return getattr(getattr(self, group), name)
        raise AttributeError(name)


def take_old_names(cls: Any) -> None:
    """Let ``cls`` be made from them."""
    init = cls.__init__

    def wrapped(self: Any, **values: Any) -> None:
        for group, names in _GROUPS.items():
            if own := {name: values.pop(name) for name in names.split() if name in values}:
                values[group] = replace(values.get(group, getattr(cls, group)), **own)
        init(self, **values)

    cls.__init__ = wrapped
