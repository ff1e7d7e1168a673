"""What each column of a table holds, and what its cells stand for."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from cpsched.files.tables import headings
from cpsched.files.tables.meanings import IGNORE, Meanings, value_key
from cpsched.files.tables.sheet import Sheet, is_blank

_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f]")
# Excel spells true and false in the language of its user.
_YES = {"yes", "y", "true", "t", "1", "-1", "x", "wahr", "vrai", "verdadero", "ja", "oui"}
_NO = {"no", "n", "false", "f", "0", "falsch", "faux", "falso", "nein", "non"}


@dataclass(frozen=True)
class Schema:
    """A public data model. Headings are spelt as by ``headings.plain``.

    Attributes:
        name: As a message gives it.
        signatures: Sets of headings, between spaces. A table that has all of any set follows it.
        tags: A value by heading. A table that has any of them in its column follows it too.
        columns: Headings by role, where they add to the vocabulary or overrule it.
        codes: By heading, the words of the vocabulary for which each value stands.
    """

    name: str = ""
    signatures: tuple[str, ...] = ()
    tags: Mapping[str, str] = field(default_factory=dict)
    columns: Mapping[str, str] = field(default_factory=dict)
    codes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)


class Value(NamedTuple):
    """A cell that says what a row is, or what state it is in.

    Attributes:
        column: Its position.
        heading: Its column's, as the file spells it.
        cell: Likewise.
        words: The same or, for a code of a public schema, what that stands for.
        said: What the user says that it means, if anything.
    """

    column: int
    heading: str
    cell: str
    words: str
    said: str

    @property
    def shown(self) -> str:
        """The cell for a message, with what it stands for."""
        return self.cell if self.words == self.cell else f"{self.cell}: {self.words}"

    @property
    def clause(self) -> str:
        """The column and the cell for a message: ``"STATUS" is "32"``."""
        remark = "" if self.words == self.cell else f" ({self.words})"
        return f'"{self.heading}" is "{self.cell[:80]}"{remark}'


class Columns:
    """The columns of a table: as the user says, else as its schema does, else by their headings.

    Args:
        sheet: The table.
        meanings: What the user says. A role that ``vocabulary`` lacks is for another kind of table.
        vocabulary: By role, the headings of this kind of table, as for ``headings.find_columns``.
        schemas: The public data models that it may follow.

    Attributes:
        sheet: The table.
        schema: The data model that it follows. It is empty if there is none.
        roles: The positions of each role's columns, the likeliest first.
        stated: The positions of those whose role the user gave.
        said: By position, what the user says that values mean, by their ``value_key``.
        ignored: The positions of those that the user or the schema rules out.
    """

    def __init__(
        self,
        sheet: Sheet,
        meanings: Meanings,
        vocabulary: Mapping[str, str],
        schemas: Sequence[Schema] = (),
    ) -> None:
        self.sheet = sheet
        self._values: dict[int, set[str]] = {}
        self.schema = next((schema for schema in schemas if self._follows(schema)), Schema())
        self._names = [self._spelling(heading, self.schema) for heading in sheet.header]
        self.said = [meanings.values(heading) for heading in sheet.header]
        self.roles: dict[str, list[int]] = {}
        for column, role in enumerate(map(meanings.role, sheet.header)):
            if role in vocabulary or role == IGNORE:
                self.roles.setdefault(role, []).append(column)
        self.stated = self.taken()
        self._add_known(self.schema.columns)
        self._add_known(vocabulary)
        self.ignored = set(self.roles.pop(IGNORE, ()))

    def of(self, role: str) -> list[int]:
        """Return the positions of the columns of ``role``."""
        return self.roles.get(role, [])

    def name(self, column: int) -> str:
        """Return the heading at position ``column``, as the vocabulary would spell it."""
        return self._names[column]

    def values(self, column: int) -> set[str]:
        """Return the different cells at position ``column``, without the blank ones."""
        if column not in self._values:
            cells = {row[column] for _, row in self.sheet.rows}
            self._values[column] = {cell for cell in cells if not is_blank(cell)}
        return self._values[column]

    def value(self, column: int, cell: str) -> Value:
        """Return ``cell``, at position ``column``, with all that is known of its meaning."""
        cell = one_line(cell)
        key = value_key(cell)
        words = self.schema.codes.get(self._names[column], {}).get(key, cell)
        return Value(column, self.sheet.header[column], cell, words, self.said[column].get(key, ""))

    def taken(self) -> set[int]:
        """Return the positions of the columns that have a role."""
        return {column for found in self.roles.values() for column in found}

    def unread(self) -> list[int]:
        """Return the positions of those that have none, and that nobody has said to ignore."""
        return sorted(set(range(len(self._names))) - self.taken() - self.ignored)

    def _spelling(self, heading: str, schema: Schema) -> str:
        return headings.plain(heading)

    def _is_something_else(self, role: str, column: int) -> bool:
        """Tell whether its values show that a column has not the ``role`` of its heading."""
        return False

    def _follows(self, schema: Schema) -> bool:
        names = [self._spelling(heading, schema) for heading in self.sheet.header]
        if any(set(signature.split()) <= set(names) for signature in schema.signatures):
            return True
        tags = schema.tags.items()
        return any(name in names and tag in self.values(names.index(name)) for name, tag in tags)

    def _add_known(self, known: Mapping[str, str]) -> None:
        taken = self.taken()
        for role, found in headings.find_columns(self._names, known).items():
            free = [c for c in found if c not in taken and not self._is_something_else(role, c)]
            if free:
                self.roles.setdefault(role, []).extend(free)
                taken.update(free)


def one_line(cell: str) -> str:
    """Return ``cell`` as one line that any page or sheet can show."""
    if cell.isascii() and cell.isprintable() and "  " not in cell:
        return cell
    return unicodedata.normalize("NFC", " ".join(_CONTROLS.sub(" ", cell).split()))


def yes_or_no(cell: str) -> bool | None:
    """Read ``cell`` as yes or no. It is None if it is neither."""
    key = value_key(cell)
    return key in _YES if key in _YES or key in _NO else None
