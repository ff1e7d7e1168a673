"""IDs as they come back from a spreadsheet or a GIS."""

import re
import unicodedata
from collections.abc import Collection
from functools import cached_property

from cpsched.problem.devices import KINDS


def canonical_name(label: str) -> str:
    """Spell a ``label`` like ``Valve : 177`` as ``valve:177``. The ID keeps its case."""
    kind, colon, name = label.partition(":")
    return kind.strip().lower() + colon + name.strip()


def is_device_name(label: str) -> bool:
    """Tell whether ``label`` starts with a kind of device and a colon."""
    return canonical_name(label).startswith(tuple(f"{kind.kind}:" for kind in KINDS))


class Ids:
    """Finds one of the ``known`` IDs even where its case, leading zeros or a ``.0`` differ."""

    def __init__(self, known: Collection[str]) -> None:
        self.known = known

    @cached_property
    def _by_normal_form(self) -> dict[str, str | None]:
        found: dict[str, str | None] = {}
        for name in self.known:
            form = _normal_form(name)
            found[form] = None if form in found else name
        return found

    def find(self, cell: str) -> str | None:
        """Return the ID that ``cell`` means, or None unless exactly one fits."""
        if cell in self.known:
            return cell
        return self._by_normal_form.get(_normal_form(cell)) if cell else None


def _normal_form(name: str) -> str:
    name = unicodedata.normalize("NFKC", name)
    name = name.removeprefix("'").removeprefix('="').removesuffix('"')  # guards of text cells
    number = re.fullmatch(r"(\d+)(?:[.,]0+)?", name)
    if number:
        return number[1].lstrip("0")
    return name.casefold()
