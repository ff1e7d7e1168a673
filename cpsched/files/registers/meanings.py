"""What a user says that a register's columns and values mean: ``[meanings]`` and ``--meaning``.

Both are pairs of a subject and a meaning. The subject is a column, ``UNITID``, or a value in a
column, ``STATUS:32``. The meaning tells which, since a heading may itself hold a colon.
"""

import functools
import re
from collections.abc import Iterable
from dataclasses import dataclass

from cpsched.errors import InputError, did_you_mean
from cpsched.files.documents import quote
from cpsched.files.fields import Fields
from cpsched.files.tables.headings import words

USABLE, UNUSABLE, IGNORE = "usable", "unusable", "ignore"
OF_VALUES = ("valve", "hydrant", USABLE, UNUSABLE)
OF_COLUMNS = {
    "type": "type",
    "status": "status",
    "asset id": "asset",
    "link": "link",
    "node": "node",
    "model id": "model_id",
    "x": "x",
    "y": "y",
    "wkt": "wkt",
    "address": "address",
    "note": "note",
    "diameter": "diameter",
    "minutes": "minutes",
    "coefficient": "coefficient",
    "open for": "open_for",
    "required": "required",
    IGNORE: IGNORE,
}
"""The role, a key of ``vocabulary.COLUMNS``, for each thing that a column can be said to be."""
TABLE = "table"
"""Stands for a column that holds the name of each row's layer, sheet or file."""
_UNSAFE = re.compile(r'["$`%!\\]')  # a shell would act on these, so values match without them


@dataclass(frozen=True)
class Meanings:
    """What the user has said. It holds for every register that has such a column.

    Attributes:
        said: Each subject as it was typed, with one of ``OF_VALUES`` or ``OF_COLUMNS``.
    """

    said: tuple[tuple[str, str], ...] = ()

    @functools.cached_property
    def _roles(self) -> dict[str, str]:
        return {_heading_key(s): OF_COLUMNS[m] for s, m in self.said if m in OF_COLUMNS}

    @functools.cached_property
    def _values(self) -> dict[str, dict[str, str]]:
        found: dict[str, dict[str, str]] = {}
        for subject, meaning in self.said:
            if meaning in OF_VALUES:
                for heading, value in _splits(subject):
                    found.setdefault(_heading_key(heading), {})[value_key(value)] = meaning
        return found

    def role(self, heading: str) -> str:
        """Return the role that the column ``heading`` is said to have, or ``IGNORE``, or blank."""
        return self._roles.get(_heading_key(heading), "")

    def values(self, heading: str) -> dict[str, str]:
        """Return what values in the column ``heading`` are said to mean, by ``value_key``."""
        return self._values.get(_heading_key(heading), {})

    def idle(self, headings: Iterable[str]) -> list[str]:
        """Return the subjects that name none of ``headings``, and so are probably mistyped."""
        known = {_heading_key(heading) for heading in (*headings, TABLE)}
        idle = []
        for subject, meaning in self.said:
            columns = [subject] if meaning in OF_COLUMNS else [h for h, _ in _splits(subject)]
            if known.isdisjoint(map(_heading_key, columns)):
                idle.append(subject)
        return idle

    def lines(self) -> list[str]:
        """Return the scenario's table ``[meanings]``, or no lines if nothing is said."""
        pairs = [f"{quote(subject)} = {quote(meaning)}" for subject, meaning in self.said]
        return ["[meanings]", *pairs] if pairs else []


def parse_meanings(texts: Iterable[str]) -> Meanings:
    """Read the ``texts`` of ``--meaning``, each like ``STATUS:32=usable``."""
    pairs = []
    for text in texts:
        subject, equals, meaning = text.rpartition("=")
        if not equals:
            raise InputError(
                f'--meaning: "{text}" has no "=". Write "COLUMN=asset id" or "COLUMN:VALUE=usable".'
            )
        pairs.append((subject, meaning))
    return _checked(pairs, "--meaning")


def read_meanings(top: Fields) -> Meanings:
    """Read the table ``[meanings]`` of the scenario whose top table is ``top``."""
    if "meanings" not in top:
        return Meanings()
    fields = top.table("meanings")
    subjects = fields.keys()
    return _checked([(key, fields.text(key)) for key in subjects], f"{top.path}: meanings")


@functools.lru_cache(maxsize=1024)
def value_key(cell: str) -> str:
    """Spell ``cell`` without what a spreadsheet or a typist may change: case, spaces, ``.0``."""
    text = " ".join(_UNSAFE.sub("", cell).casefold().split())
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", text)


def flag(heading: str, cell: str | None, meaning: str) -> str:
    """Write the option that gives ``meaning`` to the column ``heading``, or to ``cell`` in it."""
    subject = heading if cell is None else f"{heading}:{cell}"
    return f'--meaning "{_UNSAFE.sub("", subject)}={meaning}"'


def _checked(pairs: Iterable[tuple[str, str]], item: str) -> Meanings:
    said: dict[str, tuple[str, str]] = {}
    for subject, typed in pairs:
        subject, meaning = subject.strip().strip('"'), " ".join(words(typed))
        if meaning not in (*OF_VALUES, *OF_COLUMNS):
            raise InputError(
                f'{item}: "{subject}" cannot mean "{typed.strip()}".'
                f"{did_you_mean(meaning, [*OF_VALUES, *OF_COLUMNS])} A value can mean "
                f"{', '.join(OF_VALUES)}; a column can mean {', '.join(OF_COLUMNS)}."
            )
        if meaning in OF_VALUES and ":" not in subject:
            raise InputError(
                f'{item}: "{subject}" needs its column and its value, as in "COLUMN:VALUE".'
            )
        earlier = said.setdefault(value_key(subject), (subject, meaning))[1]
        if earlier != meaning:
            raise InputError(f'{item}: "{subject}" is said to mean both {earlier} and {meaning}.')
    return Meanings(tuple(said.values()))


def _splits(subject: str) -> list[tuple[str, str]]:
    """Return each way to read ``subject`` as a heading, a colon and a value."""
    return [(subject[: c.start()], subject[c.end() :]) for c in re.finditer(":", subject)]


def _heading_key(heading: str) -> str:
    return "".join(words(heading))
