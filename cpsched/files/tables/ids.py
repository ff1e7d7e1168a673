"""IDs as they come back from a spreadsheet or a GIS."""

import re
import unicodedata
from collections.abc import Collection
from functools import cached_property


def canonical_name(label: str) -> str:
    """Spell ``Valve : 177`` as ``valve:177``. The ID keeps its case, as in EPANET."""
    kind, colon, name = label.partition(":")
    return kind.strip().lower() + colon + name.strip()


def is_device_name(label: str) -> bool:
    return canonical_name(label).startswith(("valve:", "hydrant:"))


class Ids:
    """Finds an ID even where its case, its leading zeros or a ``.0`` differ, if only one fits."""

    def __init__(self, known: Collection[str]) -> None:
        self.known = known

    @cached_property
    def _by_outline(self) -> dict[str, str | None]:
        found: dict[str, str | None] = {}
        for name in self.known:
            outline = _outline(name)
            found[outline] = None if outline in found else name
        return found

    def find(self, cell: str) -> str | None:
        if cell in self.known:
            return cell
        return self._by_outline.get(_outline(cell)) if cell else None


def _outline(name: str) -> str:
    name = unicodedata.normalize("NFKC", name)
    name = name.removeprefix("'").removeprefix('="').removesuffix('"')  # guards of text cells
    if number := re.fullmatch(r"(\d+)(?:[.,]0+)?", name):
        return number[1].lstrip("0")
    return name.casefold()
