"""Which columns of a table hold results, of what, and from where.

A long table has a column of places and one of results. A laboratory's wide table has a column for
each analyte, and a historian's has one for each sensor. A log of complaints has no results.
"""

import bisect
import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from string import digits
from typing import NamedTuple

from cpsched.files.samples import vocabulary
from cpsched.files.samples.units import split_unit
from cpsched.files.samples.vocabulary import COLUMNS, LOOSE_COLUMNS, QUALIFYING, SCHEMAS, says
from cpsched.files.tables import headings
from cpsched.files.tables.columns import Columns, Schema
from cpsched.files.tables.meanings import (
    NEGATIVE,
    POSITIVE,
    TABLE,
    UNUSABLE,
    USABLE,
    Meanings,
)
from cpsched.files.tables.sheet import Sheet

COPY = "samples-used"
"""The name, less its suffix, of a run folder's copy of the readings."""

_SIGNS = {"<", ">", "=", "<=", ">=", "\u2264", "\u2265"}
_BEFORE_A_PLACE = re.compile(r"^(node|junction|site|station|sensor)[ _]?", re.I)
_OF_A_SERIES = (*QUALIFYING, "unit", "limit", "limit_unit")

IsPlace = Callable[[str], bool]


class Series(NamedTuple):
    """One result in each row.

    Attributes:
        results: The positions of the columns that hold it. A log of complaints has none.
        place: Where it is from, if its heading says.
        analyte: What it is of, likewise.
        beside: By role, the positions of the columns that qualify it or give its unit.
    """

    results: tuple[int, ...]
    place: str
    analyte: str
    beside: dict[str, list[int]]


class SampleColumns(Columns):
    """The columns of a table of readings.

    Args:
        sheet: The table. With no rows, it is judged by its headings alone.
        meanings: What the user says that columns and values mean.
        is_place: Tells whether a heading is the name of a place.
        analyte: The one that the user asks for, if any.

    Attributes:
        has_places: Whether the rows name their places, and not the headings.
        series: Each result that a row has.
        is_of_complaints: Whether each row is a positive.
    """

    def __init__(self, sheet: Sheet, meanings: Meanings, is_place: IsPlace, analyte: str) -> None:
        super().__init__(sheet, meanings, COLUMNS, SCHEMAS)
        logged = self.roles.pop("logged", [])
        self.has_places = bool(self.places() or (self.of("x") and self.of("y")))
        self._add_implied()
        self.series = self._wide(
            self._by_analyte(analyte) if self.has_places else self._by_sensor(is_place)
        )
        self.is_of_complaints = False
        if self.series and not (self.has_places or self.of("time") or sheet.header[0]):
            self._assign("time", [0])  # pandas leaves an index without a heading
        if self.series or not self.has_places:
            return
        verdicts = [c for c in self.of("qualifier") if POSITIVE in self.said[c].values()]
        results = self.of("result") or self.of("detected") or verdicts[:1]
        names = map(headings.plain, (*sheet.header, sheet.path.stem))
        # A run folder's copy has lost the name by which it was known for a log.
        is_said = POSITIVE in meanings.values(TABLE).values() or sheet.path.stem == COPY
        if results:
            self._assign("result", list(results))
        elif is_said or any(map(vocabulary.OF_COMPLAINTS.search, names)):
            self.is_of_complaints = True
            self._assign("time", logged)
            self.ignored.update(self.roles.pop("quality", []))  # whether the ticket is open
            self._add_category()
        else:
            return
        beside = {role: self.of(role) for role in _OF_A_SERIES}
        self.series = [Series(tuple(self.of("result")), "", "", beside)]

    def places(self) -> list[int]:
        """Return the positions of the columns that may name a row's place, the likeliest first."""
        stated = [column for column in self.of("place") if column in self.stated]
        return stated or [*self.of("node"), *self.of("place")]

    def lacking(self) -> list[str]:
        """Return which of a place, a time and a result no column gives."""
        has = {
            "place": self.has_places or self.series,
            "time": self.of("time") or self.of("date"),
            "result": self.series or self.of("result"),
        }
        return [role for role, is_there in has.items() if not is_there]

    def _spelling(self, heading: str, schema: Schema) -> str:
        name, unit = split_unit(heading)
        name = re.sub(r"^<(?= ?\w)", "less than ", name)
        return headings.plain(name) or ("result" if unit else "")

    def _assign(self, role: str, columns: list[int]) -> None:
        moved = set(columns)
        for found in self.roles.values():
            found[:] = [column for column in found if column not in moved]
        self.roles.setdefault(role, []).extend(columns)

    def _add_implied(self) -> None:
        """Add the columns whose values show what they are, or have been explained by the user."""
        for column in self.unread():
            if role := self._implied_role(column):
                self._assign(role, [column])
        has_numbers = any(v[-1].isdigit() for c in self.of("result") for v in self.values(c))
        spare = [*self.unread(), *(self.places() if self.places()[1:] else ())]
        for column in spare if has_numbers else ():
            is_full = all(cells[column] for _, cells in self.sheet.rows)
            names = map(vocabulary.ABOUT_AN_INDICATOR.search, self.values(column))
            if is_full and any(names) and not (self.of("analyte") or column in self.stated):
                self._assign("analyte", [column])

    def _add_category(self) -> None:
        """Take for the analyte what a log's calls were about, if not all were about one thing."""
        named = [c for c in self.unread() if vocabulary.OF_A_CATEGORY.fullmatch(self.name(c))]
        for column in (*self.of("analyte"), *named):
            values = self.values(column)
            if len(values) > 1 or any("quality" in value.lower() for value in values):
                self.roles["analyte"] = [column]
                return

    def _implied_role(self, column: int) -> str:
        values, name = self.values(column), self.name(column)
        if {POSITIVE, NEGATIVE, USABLE} & set(self.said[column].values()):
            return "qualifier"
        if values and values <= _SIGNS:
            return "qualifier"
        if self.schema.name or not self.has_places:
            return ""
        if not self.of("unit") and any(split_unit(v)[1] and not split_unit(v)[0] for v in values):
            return "limit_unit" if "limit" in name else "unit"
        if name in ("type", "class", "kind", "category", "purpose"):
            return "kind" if any(says(value, "kind") == UNUSABLE for value in values) else ""
        role = next(iter(headings.find_columns([name], LOOSE_COLUMNS)), "")
        has_words = any(not re.fullmatch(r"[\d.,]+", v) or v in ("0", "1") for v in values)
        is_free = not (role == "analyte" and self.of(role))
        return role if has_words and is_free and self.of("result") else ""

    def _by_analyte(self, wanted: str) -> dict[int, tuple[str, str]]:
        """Return the columns that are each of one analyte, unless a plain one holds the results."""
        header = self.sheet.header
        stated = [column for column in self.of("result") if column in self.stated]
        if stated and self.of("analyte"):
            self.roles["result"] = stated
            return {}
        found = stated or [
            column
            for column in self.unread()
            if split_unit(header[column])[1]
            or vocabulary.NAMED_RESULT.fullmatch(self.name(column))
            or vocabulary.is_indicator(header[column])
            or is_named(header[column], wanted)
        ]
        is_asked_for = stated or any(is_named(header[column], wanted) for column in found)
        if (self.of("result") or self.of("detected")) and not is_asked_for:
            return {}
        return {column: ("", split_unit(header[column])[0]) for column in found}

    def _by_sensor(self, is_place: IsPlace) -> dict[int, tuple[str, str]]:
        """Return the columns whose headings are a place, with any analyte that follows it."""
        found = {}
        for column in sorted({*self.unread(), *self.of("result"), *self.of("qualifier")}):
            place, rest = split_place(split_unit(self.sheet.header[column])[0], is_place, " ")
            if place:
                found[column] = place, "" if _role_of(rest) else rest
        return found

    def _wide(self, found: dict[int, tuple[str, str]]) -> list[Series]:
        """Give each of the columns ``found`` those that go with it, such as "151 Quality"."""
        names = [tuple(headings.words(split_unit(h)[0].lower())) for h in self.sheet.header]
        by_start: dict[tuple[str, ...], set[int]] = {}
        for column in found:
            for length in range(len(names[column])):
                by_start.setdefault(names[column][: length + 1], set()).add(column)
        owners: dict[int, set[int]] = {}
        for column, name in enumerate(names):
            for length in () if column in self.ignored else range(len(name) - 1, 0, -1):
                others = by_start.get(name[:length], set()) - {column}
                if others and (role := _role_of("".join(name[length:]))) in _OF_A_SERIES:
                    self._assign(role, [column])
                    owners[column] = others
                    break
        results = sorted(set(found) - set(owners))
        if results:
            self.roles["result"] = []
            self._assign("result", results)
        for role in _OF_A_SERIES if results else ():
            alike = Counter(self.name(column).rstrip(digits) for column in self.of(role))
            for column in self.of(role):
                if column not in owners and alike[self.name(column).rstrip(digits)] > 1:
                    owners[column] = {results[bisect.bisect(results, column) - 1]}

        def beside(result: int, role: str) -> list[int]:
            return [column for column in self.of(role) if result in owners.get(column, (result,))]

        return [
            Series((result,), *found[result], {role: beside(result, role) for role in _OF_A_SERIES})
            for result in results
        ]


def split_place(name: str, is_place: IsPlace, spaces: str = "") -> tuple[str, str]:
    """Part a tag such as ``151.Cl2`` into the place that it starts with, if any, and the rest.

    Only those ``spaces`` may part them, since "151 Elm Street" is not at node 151.
    """
    for text in dict.fromkeys((name, _BEFORE_A_PLACE.sub("", name))):
        ends = [len(text), *(m.start() for m in re.finditer(f"[{spaces}._:/]", text[:80]))]
        for end in sorted(ends, reverse=True):
            rest = text[end:].strip(" ._:/-")
            if not rest[:1].isdigit() and is_place(text[:end]):
                return text[:end], rest
    return "", ""


def is_named(name: str, wanted: str) -> bool:
    """Tell whether ``name`` has all the words of ``wanted``, as "Chlorine, free" may."""
    own, asked = name_words(name), name_words(wanted)
    return bool(asked) and (set(asked) <= set(own) or "".join(asked) == "".join(own))


def name_words(name: str) -> list[str]:
    """Return the words of the ``name`` of an analyte, however its letters are written."""
    return headings.words(unicodedata.normalize("NFKC", name).lower())


def _role_of(heading: str) -> str:
    return next(iter(headings.find_columns([heading], COLUMNS)), "")
