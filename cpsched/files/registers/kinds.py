"""Whether a row of a register is a valve that shuts a main, a hydrant, or neither."""

import re
from collections.abc import Sequence

from cpsched.files.registers import vocabulary
from cpsched.files.registers.columns import RegisterColumns
from cpsched.files.registers.entries import Entry
from cpsched.files.registers.outcomes import RowOutcome
from cpsched.files.registers.vocabulary import (
    HYDRANT,
    NEITHER,
    VALVE,
    describes,
    kind_in_heading,
    kind_of,
)
from cpsched.files.tables.columns import Value
from cpsched.files.tables.ids import canonical_name, is_device_name
from cpsched.files.tables.meanings import TABLE, UNUSABLE, USABLE, Meanings, how_to_say, value_key
from cpsched.files.tables.outcomes import Reason, not_understood, ruled_out

_KINDS = (VALVE, HYDRANT)
_IF_KIND = {VALVE: "it shuts a main", HYDRANT: "it flushes a main"}
_OF_HYDRANTS = re.compile("nozzle|steamer|pumper|barrel|bonnet")
HYDRANT_LEAD = "a valve on a hydrant's lead, which shuts no main"


def kind_of_table(names: Sequence[str], meanings: Meanings) -> str:
    """Return what a table holds by its ``names``: a kind, ``NEITHER``, or nothing.

    The names are those of its layer or sheet and then of its file. ``meanings`` overrule them.
    """
    said = meanings.values(TABLE)
    for name in names:
        meaning = said.get(value_key(name))
        if meaning in (*_KINDS, USABLE, UNUSABLE):
            return {USABLE: "", UNUSABLE: NEITHER}.get(meaning, meaning)
    return next(filter(None, map(vocabulary.kind_in_name, names)), "")


class KindReader:
    """Tells the kind of each row under ``columns``, with the user's ``meanings``.

    A column of types decides. Failing that, the table's name does, then a heading such as
    ``HYDRANT_ID``, and last the kind of place in the model that the row names. Every type in the
    row must then suit that kind, but for one about the other kind: a hydrant has a valve too.
    """

    def __init__(self, columns: RegisterColumns, meanings: Meanings) -> None:
        sheet = columns.sheet
        self._columns = columns
        self._name = sheet.tab or sheet.path.stem
        self._of_table = kind_of_table([self._name, sheet.path.stem, sheet.path.name], meanings)
        self._like_hydrants = any(_OF_HYDRANTS.search(name.lower()) for name in sheet.header)

    def read(self, row: RowOutcome, by_site: str) -> None:
        """Set the kind of ``row``, and any reasons in its types to leave it out.

        ``by_site`` is the kind that its ID in the model suggests, if any.
        """
        entry = row.entry
        device = entry.cell("device")
        if is_device_name(device):
            row.kind = canonical_name(device).partition(":")[0]
            if row.kind not in _KINDS:
                row.kind = ""
                row.leave_out("as a register holds only valves and hydrants", what=device)
        elif self._of_table == NEITHER:
            cause = f'as a table called "{self._name}" holds nothing that shuts or flushes a main'
            row.leave_out(cause, f"If it does: {self._table_flags()}.")
        else:
            self._read_types(row, list(entry.values("type")), by_site)

    def _read_types(self, row: RowOutcome, values: list[Value], by_site: str) -> None:
        expected = self._of_table or self._kind_by_headings(row.entry)
        said = _first_kind([value.said for value in values])
        general = [v for v in values if not v.said and not kind_in_heading(v.heading)]
        named = _first_kind([kind_of(value.words) for value in general])
        row.kind = said or named or expected or by_site
        for value in values:
            row.reasons += self._objection(value, row.kind, bool(said), bool(said or named))
        if row.reasons:
            return
        if not row.kind:
            advice = f"If all in the table are of one kind: {self._table_flags()}."
            what = "; ".join(value.cell for value in values)
            row.leave_out('with no "type" that says valve or hydrant', advice, what)
        elif expected and expected != row.kind and said:
            row.add_caveat(f"taken for a {said}, as it is said to be, in a table of {expected}s")
        elif expected and row.kind not in (expected, by_site):
            value = next(value for value in general if kind_of(value.words) == named)
            row.reasons += (_contradiction(value, named, expected),)
        elif not (said or named):
            self._require_agreement(row, by_site)

    def _objection(
        self, value: Value, kind: str, is_said: bool, is_named: bool
    ) -> tuple[Reason, ...]:
        """Return the reason, if any, why ``value`` does not suit a row of this ``kind``.

        ``is_said`` tells whether the user gave the kind, and ``is_named`` whether any type did.
        """
        if value.said:
            return (ruled_out(value),) if value.said == UNUSABLE else ()
        candidates = [kind] if kind else _KINDS
        if kind_in_heading(value.heading) not in ("", *candidates):
            return ()
        if any(describes(value.words, candidate) for candidate in candidates):
            return ()
        other = kind_of(value.words)
        if other == NEITHER:
            return (Reason("as of a type that neither shuts nor flushes a main", what=value.shown),)
        if other and is_said and kind == HYDRANT:  # a valve that the user knows to be an outlet
            return ()
        if other == HYDRANT and not vocabulary.is_outlet(value.words):
            return (Reason(f"as {value.clause}, so it is {HYDRANT_LEAD}"),)
        if other:
            return (_contradiction(value, other, kind),)
        if is_named and self._columns.name(value.column) in vocabulary.BROAD_TYPES.split():
            return ()
        if kind:  # "usable" cannot turn another row with the same value into the wrong kind
            return (not_understood(value, [(_IF_KIND[kind], USABLE)], kind),)
        return (not_understood(value, [(_IF_KIND[each], each) for each in _KINDS]),)

    def _require_agreement(self, row: RowOutcome, by_site: str) -> None:
        """Leave out a row with no type that only the table's name makes a valve, if in doubt."""
        entry = row.entry
        if row.kind != VALVE:
            return
        if by_site == HYDRANT and self._columns.of("link") and not entry.filled("type"):
            row.leave_out(
                "as it has a node and no link, and could be a valve or a hydrant",
                'Say which in a column "type".',
            )
        for value in entry.values("asset"):
            if kind_in_heading(value.heading) == HYDRANT:
                row.leave_out(
                    f'as "{value.heading}" names a hydrant, so it may be {HYDRANT_LEAD}',
                    f"If not: {how_to_say(value.heading, None, 'ignore')}.",
                )

    def _kind_by_headings(self, entry: Entry) -> str:
        header = self._columns.sheet.header
        ids = {kind_in_heading(header[column]) for column in entry.filled("asset")} - {""}
        if len(ids) == 1:
            return ids.pop()
        types = {kind_in_heading(header[column]) for column in entry.filled("type")} - {""}
        if not types:
            types = {kind_in_heading(header[column]) for column in self._columns.of("type")}
            return types.pop() if len(types) == 1 and not self._like_hydrants else ""
        if HYDRANT in types:
            return HYDRANT
        return "" if self._like_hydrants else VALVE

    def _table_flags(self) -> str:
        return " or ".join(how_to_say(TABLE, self._name, kind) for kind in _KINDS)


def _first_kind(found: Sequence[str]) -> str:
    """Return the kind among ``found``. What is both is the valve of a hydrant, and so a valve."""
    return next((kind for kind in _KINDS if kind in found), "")


def _contradiction(value: Value, named: str, expected: str) -> Reason:
    suggestions = [(f"it is a {expected} all the same", USABLE), (_IF_KIND[named], named)]
    return not_understood(value, suggestions, expected)
