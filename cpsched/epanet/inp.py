"""The text of an .inp file, as sections that can be edited without rounding a number."""

import contextlib
import hashlib
import itertools
import math
import re
from collections.abc import Callable, Container, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

MAX_ID_BYTES = 31
_TOKEN = re.compile(r'"[^"]*"?|[^ \t]+')
_PLAIN = re.compile(r"[!-~]{1,31}( [!-~]{1,31})*")  # a row that needs no quoting or shortening
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_UNITS_S = {"SEC": 1, "MIN": 60, "DAY": 86400}
_HALF_DAY_S = 43200
# fmt: off
SECTIONS = (
    "TITLE", "JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES", "TAGS", "DEMANDS",
    "STATUS", "ROUGHNESS", "PATTERNS", "CURVES", "CONTROLS", "RULES", "ENERGY", "EMITTERS",
    "LEAKAGE", "QUALITY", "SOURCES", "REACTIONS", "MIXING", "TIMES", "REPORT", "OPTIONS",
    "COORDINATES", "VERTICES", "LABELS", "BACKDROP", "END",
)
# fmt: on
DRAWING = ("TITLE", "TAGS", "COORDINATES", "VERTICES", "LABELS", "BACKDROP")
NODES, LINKS = ("JUNCTIONS", "RESERVOIRS", "TANKS"), ("PIPES", "PUMPS", "VALVES")
PROSE = ("TITLE", "LABELS", "BACKDROP", "TIMES", "REPORT")
"""Sections whose words are written as they are, and not as IDs."""


class InpRow(NamedTuple):
    """One line of data.

    Attributes:
        words: What comes before any semicolon, split as EPANET does.
        comment: What follows the semicolon.
        line: Its number in the user's file, from 1. It is 0 for a row that was added.
    """

    words: tuple[str, ...]
    comment: str = ""
    line: int = 0

    def starts(self, *prefixes: str) -> bool:
        """Tell whether the leading words begin with these upper-case ``prefixes``, in any case.

        That is how EPANET matches keywords. An empty prefix matches any word.
        """
        pairs = zip(self.words, prefixes, strict=False)
        return len(self.words) >= len(prefixes) and all(w.upper().startswith(p) for w, p in pairs)

    def word(self, position: int) -> str:
        """Return the word at ``position``, from 0, or nothing if the row is too short."""
        return self.words[position] if position < len(self.words) else ""

    def number(self, position: int) -> float:
        """Return the value of the word at ``position``, from 0, or NaN if it has none."""
        word = self.word(position)
        return float(word) if _NUMBER.fullmatch(word) else math.nan

    def seconds(self, position: int) -> int:
        """Return the time at ``position``, by the unit or the half of the day that follows it."""
        parts = [float(part) for part in self.words[position].split(":") if part]
        unit = self.word(position + 1).upper()
        unit_s = _UNITS_S.get(unit[:3], 3600)
        seconds = round(sum(part * unit_s / 60**place for place, part in enumerate(parts[:3])))
        if unit.startswith(("AM", "PM")):
            return seconds % _HALF_DAY_S + _HALF_DAY_S * unit.startswith("PM")
        return seconds

    def with_word(self, position: int, value: object) -> "InpRow":
        """Return a copy with ``value`` as the word at ``position``, from 0."""
        return self.with_words(*self.words[:position], value, *self.words[position + 1 :])

    def with_words(self, *values: object) -> "InpRow":
        """Return a row of ``values`` that keeps this one's comment and line number."""
        return self._replace(words=tuple(map(_word, values)))

    @property
    def data(self) -> str:
        """The row as EPANET is given it."""
        plain = " ".join(self.words)
        if _PLAIN.fullmatch(plain) and plain.count(" ") == len(self.words) - 1:
            return plain
        return " ".join(map(_spelt, self.words))


def engine_id(word: str) -> str:
    """Return the ID by which EPANET knows ``word``.

    An ID that fitted a code page may pass EPANET's 31 bytes in UTF-8. It is shortened, with a hash
    that keeps it unique.
    """
    if len(word.encode()) <= MAX_ID_BYTES or _NUMBER.fullmatch(word):
        return word
    head = word.encode()[:21].decode(errors="ignore")
    return f"{head}~{hashlib.sha256(word.encode()).hexdigest()[:8]}"


def unused_ids(stem: str, taken: Container[str]) -> Iterator[str]:
    """Yield ``stem_1``, ``stem_2`` and so on, without those that are ``taken``."""
    for number in itertools.count(1):
        name = f"{stem}_{number}"
        if name not in taken:
            yield name


def _spelt(word: str) -> str:
    word = engine_id(word)
    return f'"{word}"' if " " in word or "\t" in word or not word else word


@dataclass
class Inp:
    """A model's rows. ``inp[section]`` is a section's rows, and iteration gives all rows.

    Attributes:
        sections: The rows under each heading, which is in upper case and without brackets.
        preamble: The comments above the first section, where a program may sign the file. Only
            ``parse`` keeps them.
    """

    sections: dict[str, list[InpRow]]
    preamble: str = ""

    @classmethod
    def parse(cls, text: str, skipped: Container[str] = ()) -> "Inp":
        """Split ``text`` into sections and rows. Those that are ``skipped`` are left empty.

        Later lines that are only comments are dropped.
        """
        sections: dict[str, list[InpRow]] = {}
        rows: list[InpRow] = []  # EPANET ignores what comes before the first section
        skipping, preamble = False, []
        for number, line in enumerate(text.split("\n"), 1):
            if skipping and not line.lstrip(" \t").startswith("["):
                continue
            data, _, comment = line.partition(";")
            words = _words(data)
            if words and words[0].startswith("["):
                name = words[0].strip("[]").upper()
                if name.startswith("END"):
                    break
                rows, skipping = sections.setdefault(name, []), name in skipped
            elif words:
                rows.append(InpRow(words, comment.strip(), number))
            elif not sections:
                preamble.append(comment)
        return cls(sections, "\n".join(preamble))

    def __getitem__(self, section: str) -> list[InpRow]:
        return self.sections.get(section, [])

    def __iter__(self) -> Iterator[InpRow]:
        return (row for rows in self.sections.values() for row in rows)

    def points(self, section: str) -> dict[str, list[tuple[float, float]]]:
        """Read ``section``, which is ``COORDINATES`` or ``VERTICES``, as the points of each ID.

        A bad row costs a point on the map, no more.
        """
        points: dict[str, list[tuple[float, float]]] = {}
        for row in self[section]:
            with contextlib.suppress(ValueError):
                x, y = (float(word.replace(",", ".")) for word in row.words[1:3])
                if math.isfinite(x + y):
                    points.setdefault(row.words[0], []).append((x, y))
        return points

    def rows(self, *sections: str) -> list[InpRow]:
        """Return the rows of all ``sections``, in that order."""
        return [row for section in sections for row in self[section]]

    def ids(self, *sections: str) -> set[str]:
        """Return the first word of every row of ``sections``."""
        return {row.words[0] for row in self.rows(*sections)}

    def option(self, *prefixes: str) -> InpRow:
        """Return the row that sets the option named by ``prefixes``, or an empty row.

        If several do, the last one counts.
        """
        rows = [r for r in self["OPTIONS"] if r.starts(*prefixes) and len(r.words) > 1]
        return rows[-1] if rows else InpRow(())

    def without(self, *sections: str) -> "Inp":
        """Return a copy that lacks ``sections``."""
        return Inp(
            {name: list(rows) for name, rows in self.sections.items() if name not in sections}
        )

    def add(self, section: str, *words: object) -> None:
        """Append a row of ``words`` to ``section``."""
        self.sections.setdefault(section, []).append(InpRow(tuple(map(_word, words))))

    def drop(self, section: str, *prefixes: str) -> None:
        """Remove the rows of ``section`` that start with ``prefixes``."""
        self.keep(section, lambda row: not row.starts(*prefixes))

    def keep(self, section: str, wanted: Callable[[InpRow], object]) -> None:
        """Keep only the rows of ``section`` for which ``wanted`` is true."""
        self.sections[section] = list(filter(wanted, self[section]))

    def edit(self, section: str, change: Callable[[InpRow], InpRow]) -> None:
        """Replace each row of ``section`` by what ``change`` makes of it."""
        self.sections[section] = list(map(change, self[section]))

    def rewrite(self, section: str, change: Callable[[InpRow], Iterable[object]]) -> None:
        """Replace the words of each row of ``section`` by those that ``change`` returns."""
        self.edit(section, lambda row: row.with_words(*change(row)))

    def text(self, comments: bool = False) -> str:
        """Return the model as EPANET is given it, with or without the rows' ``comments``."""
        return self.layout(lambda row, section: _line(row, section, comments))

    def layout(self, line: Callable[[InpRow, str], str]) -> str:
        """Write the sections in an order in which each refers only to those before it.

        ``line`` makes the text of a row, given the row and its section.
        """
        order = {name: position for position, name in enumerate(SECTIONS)}
        lines = []
        for name in sorted(self.sections, key=lambda name: order.get(name, len(order))):
            if self[name]:
                lines += ["", f"[{name}]"]
                lines += [line(row, name) for row in self[name]]
        return "\n".join([*lines[1:], "", "[END]", ""])


def _words(data: str) -> tuple[str, ...]:
    """Split as EPANET does: at spaces and tabs outside quotes, and at no other white space."""
    if '"' in data or not data.replace("\t", " ").isprintable():
        return tuple(_TOKEN.findall(data))
    return tuple(data.split())


def _line(row: InpRow, section: str, comments: bool) -> str:
    is_prose = section in PROSE or (section == "OPTIONS" and not row.starts("PATT"))
    data = " ".join(row.words) if is_prose else row.data
    comment = row.comment[:80] if comments else ""
    quoted = [word for word in _TOKEN.findall(data) if word[0] == '"'] if '"' in data else []
    if quoted and section != "TITLE":
        # After a quoted word, EPANET misjudges where the row ends. Let it find only blanks there.
        before = " " * len(quoted)
        after = " " * len("".join(quoted).encode())
        return f"{data}{before} ;{after} {comment}"
    return f"{data} ;{comment}".lstrip() if comment else data


def _word(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)
