"""The text of an .inp file, as sections that can be edited without rounding a number."""

import contextlib
import hashlib
import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

MAX_ID_BYTES = 31
_TOKEN = re.compile(r'"[^"]*"?|[^ \t]+')
# fmt: off
_SECTIONS = (
    "TITLE", "JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES", "TAGS", "DEMANDS",
    "STATUS", "ROUGHNESS", "PATTERNS", "CURVES", "CONTROLS", "RULES", "ENERGY", "EMITTERS",
    "LEAKAGE", "QUALITY", "SOURCES", "REACTIONS", "MIXING", "TIMES", "REPORT", "OPTIONS",
    "COORDINATES", "VERTICES", "LABELS", "BACKDROP", "END",
)
# fmt: on
DRAWING = ("TITLE", "TAGS", "COORDINATES", "VERTICES", "LABELS", "BACKDROP")


class Row(NamedTuple):
    words: tuple[str, ...]
    comment: str = ""
    line: int = 0

    def starts(self, *prefixes: str) -> bool:
        """Match leading words as EPANET does: by their first letters, in any case."""
        pairs = zip(self.words, prefixes, strict=False)
        return len(self.words) >= len(prefixes) and all(w.upper().startswith(p) for w, p in pairs)

    @property
    def data(self) -> str:
        return " ".join(map(engine_id, self.words))


def engine_id(word: str) -> str:
    """Shorten an ID that fitted EPANET's 31 bytes in its code page but does not in UTF-8."""
    if word.isascii() or len(word) > MAX_ID_BYTES or len(word.encode()) <= MAX_ID_BYTES:
        return word
    head = word.encode()[:21].decode(errors="ignore")
    return f"{head}~{hashlib.sha256(word.encode()).hexdigest()[:8]}"


@dataclass
class Inp:
    sections: dict[str, list[Row]]

    @classmethod
    def parse(cls, text: str) -> "Inp":
        sections: dict[str, list[Row]] = {}
        rows: list[Row] = []  # EPANET ignores what comes before the first section
        for number, line in enumerate(text.split("\n"), 1):
            data, _, comment = line.partition(";")
            words = tuple(_TOKEN.findall(data))
            if words and words[0].startswith("["):
                name = words[0].strip("[]").upper()
                if name == "END":
                    break
                rows = sections.setdefault(name, [])
            elif words:
                rows.append(Row(words, comment.strip(), number))
        return cls(sections)

    def __getitem__(self, section: str) -> list[Row]:
        return self.sections.get(section, [])

    def __iter__(self) -> Iterator[Row]:
        return (row for rows in self.sections.values() for row in rows)

    def points(self, section: str) -> dict[str, list[tuple[float, float]]]:
        """Read ``COORDINATES`` or ``VERTICES``. A bad row costs a point on the map, no more."""
        points: dict[str, list[tuple[float, float]]] = {}
        for row in self[section]:
            with contextlib.suppress(ValueError, IndexError):
                x, y = float(row.words[1]), float(row.words[2])
                if math.isfinite(x + y):
                    points.setdefault(row.words[0].strip('"'), []).append((x, y))
        return points

    def without(self, *sections: str) -> "Inp":
        """Return a copy that lacks ``sections``."""
        return Inp(
            {name: list(rows) for name, rows in self.sections.items() if name not in sections}
        )

    def add(self, section: str, *words: object) -> None:
        self.sections.setdefault(section, []).append(Row(tuple(map(_word, words))))

    def drop(self, section: str, *prefixes: str) -> None:
        """Remove the rows that start with ``prefixes``."""
        self.sections[section] = [row for row in self[section] if not row.starts(*prefixes)]

    def rewrite(self, section: str, change: Callable[[Row], Iterable[object]]) -> None:
        """Replace the words of each row."""
        rows = self[section]
        self.sections[section] = [r._replace(words=tuple(map(_word, change(r)))) for r in rows]

    def text(self, comments: bool = False) -> str:
        """Write the sections in an order in which each refers only to those before it."""
        order = {name: position for position, name in enumerate(_SECTIONS)}
        lines = []
        for name in sorted(self.sections, key=lambda name: order.get(name, len(order))):
            if rows := self[name]:
                lines += ["", f"[{name}]"]
                lines += [_line(row, name, comments) for row in rows]
        return "\n".join([*lines[1:], "", "[END]", ""])


def _line(row: Row, section: str, comments: bool) -> str:
    data = " ".join(row.words) if section in ("TITLE", "LABELS") else row.data
    return f"{data} ;{row.comment[:80]}" if comments and row.comment else data


def _word(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)
