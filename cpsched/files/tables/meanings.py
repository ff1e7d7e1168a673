"""What a user says that a table's columns and values mean: ``[meanings]`` and ``--meaning``.

Both are pairs of a subject and a meaning. The subject is a column, ``UNITID``, or a value in a
column, ``STATUS:32``. The meaning tells which, since a heading may itself hold a colon.
"""

import functools
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from cpsched.errors import InputError, argument, did_you_mean, flag
from cpsched.files.documents import quote
from cpsched.files.fields import Fields
from cpsched.files.tables.headings import words

USABLE, UNUSABLE, IGNORE = "usable", "unusable", "ignore"
POSITIVE, NEGATIVE = "positive", "negative"
OF_VALUES = ("valve", "hydrant", POSITIVE, NEGATIVE, USABLE, UNUSABLE)
_OF_REGISTERS = (
    *("type", "status", "asset id", "link", "node", "model id", "wkt", "address", "note"),
    *("diameter", "minutes", "coefficient", "open for", "required"),
)
_OF_READINGS = ("place", "time", "date", "zone", "result", "unit", "qualifier", "analyte")
OF_COLUMNS = {
    name: "asset" if name == "asset id" else name.replace(" ", "_")
    for name in (*_OF_REGISTERS, "x", "y", *_OF_READINGS, IGNORE)
}
"""The role, a key of some vocabulary, for each thing that a column can be said to be."""
FOR_REGISTERS = (*_OF_REGISTERS, "valve", "hydrant")
FOR_READINGS = (*_OF_READINGS, POSITIVE, NEGATIVE)
TABLE = "table"
"""Stands for a column that holds the name of each row's layer, sheet or file."""
_UNSAFE = re.compile(r'["$`%!\\]')  # a shell would act on these, so values match without them


@dataclass(frozen=True)
class Meanings:
    """What the user has said. It holds for every table that has such a column.

    Attributes:
        said: Each subject as it was typed, with one of ``OF_VALUES`` or ``OF_COLUMNS``.
        is_shared: Whether it is for both registers and readings.
    """

    said: tuple[tuple[str, str], ...] = ()
    is_shared: bool = False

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

    def idle(self, headings: Iterable[str], own: Collection[str]) -> list[str]:
        """Return the subjects that name none of ``headings``, and so are probably mistyped.

        ``own`` are the meanings that only this kind of table has. Any other may be for another.
        """
        known = {_heading_key(heading) for heading in (*headings, TABLE)}
        idle = []
        for subject, meaning in self.said:
            if self.is_shared and meaning not in own:
                continue
            columns = [subject] if meaning in OF_COLUMNS else [h for h, _ in _splits(subject)]
            if known.isdisjoint(map(_heading_key, columns)):
                idle.append(subject)
        return idle

    def lines(self) -> list[str]:
        """Return the scenario's table ``[meanings]``, or no lines if nothing is said."""
        pairs = [f"{quote(subject)} = {quote(meaning)}" for subject, meaning in self.said]
        return ["[meanings]", *pairs] if pairs else []


def parse_meanings(texts: Iterable[str], is_shared: bool = False) -> Meanings:
    """Read ``texts`` such as ``STATUS:32=usable``. ``is_shared`` is as for ``Meanings``."""
    pairs = []
    for text in texts:
        subject, equals, meaning = text.rpartition("=")
        if not equals:
            raise InputError(
                f'{argument("meaning")}: "{text}" has no "=". Write "COLUMN=asset id" or '
                '"COLUMN:VALUE=usable".'
            )
        pairs.append((subject, meaning))
    return Meanings(_checked(pairs, argument("meaning")), is_shared)


def read_meanings(top: Fields) -> Meanings:
    """Read the table ``[meanings]`` of the scenario whose top table is ``top``."""
    if "meanings" not in top:
        return Meanings()
    fields = top.table("meanings")
    subjects = fields.keys()
    said = _checked([(key, fields.text(key)) for key in subjects], f"{top.path}: meanings")
    return Meanings(said, is_shared="samples" in top or "state" in top)


def overruled(
    earlier: Iterable[tuple[str, str]], later: Iterable[tuple[str, str]]
) -> tuple[tuple[str, str], ...]:
    """Join two sets of subjects and meanings. On one subject, the ``later`` holds."""
    return tuple({value_key(pair[0]): pair for pair in (*earlier, *later)}.values())


@functools.lru_cache(maxsize=1024)
def value_key(cell: str) -> str:
    """Spell ``cell`` without what a spreadsheet or a typist may change: case, spaces, ``.0``."""
    text = " ".join(_UNSAFE.sub("", cell).casefold().split())
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", text)


def how_to_say(heading: str, cell: str | None, meaning: str) -> str:
    """Write the flag that gives ``meaning`` to the column ``heading``, or to ``cell`` in it.

    It is a flag in Python too, since such advice goes on pages and into stored warnings.
    """
    subject = heading if cell is None else f"{heading}:{cell}"
    return f'{flag("meaning")} "{" ".join(_UNSAFE.sub("", subject).split())}={meaning}"'


def how_to_ignore(heading: str) -> str:
    """Say in a sentence how to have the column ``heading`` passed over."""
    return f"If the column does not matter: {how_to_say(heading, None, IGNORE)}."


def _checked(pairs: Iterable[tuple[str, str]], item: str) -> tuple[tuple[str, str], ...]:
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
    return tuple(said.values())


def _splits(subject: str) -> list[tuple[str, str]]:
    """Return each way to read ``subject`` as a heading, a colon and a value."""
    return [(subject[: c.start()], subject[c.end() :]) for c in re.finditer(":", subject)]


def _heading_key(heading: str) -> str:
    return "".join(words(heading)) or heading.strip()
