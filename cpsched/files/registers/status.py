"""Whether a crew can use what a row of a register describes."""

import re

from cpsched.files.registers import vocabulary
from cpsched.files.registers.columns import RegisterColumns
from cpsched.files.registers.kinds import HYDRANT_LEAD
from cpsched.files.registers.outcomes import RowOutcome
from cpsched.files.registers.schemas import OPENSTREETMAP
from cpsched.files.registers.vocabulary import CLOSED, IN_USE, OUT_OF_USE, VALVE, says_gone
from cpsched.files.tables.columns import Value, yes_or_no
from cpsched.files.tables.meanings import IGNORE, UNUSABLE, USABLE, how_to_say
from cpsched.files.tables.outcomes import Reason, not_understood, ruled_out

_SHUT, _NOT_OPERABLE = "it is already closed", "not operable"
_FLAGS = {
    "hydrant_lead": (True, f"it is {HYDRANT_LEAD}"),
    "bypass": (True, "it is on a bypass, and shuts no main"),
    "operable": (False, _NOT_OPERABLE),
    "inoperable": (True, _NOT_OPERABLE),
    "open": (False, _SHUT),
    "closed": (True, _SHUT),
}
"""For each role that holds yes or no: the answer that leaves a row out, and what follows."""
_OF_VALVES = ("hydrant_lead", "bypass", "open", "closed", "position")
_IS_GONE = re.compile(
    "abandon|remove|retired|decommission|disused|obsolete|destroy|propos|planned|inactive|construct",
    re.I,
)
_IF_USABLE = [("a crew can use it", USABLE)]


class StatusReader:
    """Finds what speaks against the rows under ``columns``. A blank cell never does.

    Attributes:
        watched: The positions of the other columns in which some value rules a row out: one that
            the user has called unusable, or a word such as "Abandoned".
    """

    def __init__(self, columns: RegisterColumns) -> None:
        self._columns = columns
        self._roles = [role for role in (*_FLAGS, "status", "position") if columns.of(role)]
        read = {column for role in (*self._roles, "type") for column in columns.of(role)}
        self.watched = [
            column
            for column in range(len(columns.sheet.header))
            if column not in read and column not in columns.ignored and self._may_rule_out(column)
        ]

    def read(self, row: RowOutcome) -> None:
        """Add to ``row``, whose kind is set, any reasons in its status to leave it out."""
        entry, found = row.entry, []
        for role in self._roles:
            if row.kind == VALVE or role not in _OF_VALVES:
                found += [_objection(role, value, row.kind) for value in entry.values(role)]
        for value in map(entry.value, self.watched):
            if value.said == UNUSABLE:
                found.append(ruled_out(value))
            elif says_gone(value.cell) and not value.said:
                advice = (
                    f"If that is about something else: {how_to_say(value.heading, None, IGNORE)}."
                )
                found.append(Reason(f"as {value.clause}, so {_NOT_OPERABLE}", advice))
        is_any_pipeline = self._columns.schema is OPENSTREETMAP and row.kind == VALVE
        if is_any_pipeline and "substance" not in map(self._columns.name, entry.filled("status")):
            found.append(Reason('with no "substance" that says it is a water valve'))
        row.reasons += tuple(filter(None, found))

    def is_on_a_main(self, row: RowOutcome) -> bool:
        """Tell whether ``row`` is a valve that is in the ground, and on no lead or bypass."""
        entry = row.entry
        for role in ("hydrant_lead", "bypass", "inoperable"):
            for value in entry.values(role):
                if yes_or_no(value.cell) and (
                    role != "inoperable" or _IS_GONE.search(value.heading)
                ):
                    return False
        values = [*entry.values("status"), *map(entry.value, self.watched)]
        return row.kind == VALVE and not any(
            _IS_GONE.search(value.words) and vocabulary.state_of(value.words) == OUT_OF_USE
            for value in values
        )

    def is_shut(self, row: RowOutcome, is_controlled: bool) -> bool:
        """Tell whether the valve of ``row`` is shut today.

        Its normal position counts only if there is no present one, and its link is not one that
        the model opens and closes itself: ``is_controlled``.
        """
        present, normal = list[bool](), list[bool]()
        for role in ("status", "position", "open", "closed"):
            for value in row.entry.values(role):
                reason = _objection(role, value, VALVE)
                is_shut = bool(reason and reason.cause.endswith(_SHUT))
                if is_shut or role != "status" or "open" in value.words.lower():
                    is_normal = "normal" in f"{value.heading} {value.words}".lower()
                    (normal if is_normal else present).append(is_shut)
        return any(present) if present else any(normal) and not is_controlled

    def _may_rule_out(self, column: int) -> bool:
        said = self._columns.said[column]
        return UNUSABLE in said.values() or any(map(says_gone, self._columns.values(column)))


def _objection(role: str, value: Value, kind: str) -> Reason | None:
    """Return why ``value``, in a column of this ``role``, rules out an asset of this ``kind``."""
    if value.said:
        return ruled_out(value) if value.said == UNUSABLE else None
    answer = yes_or_no(value.cell)
    if role in _FLAGS and answer is not None:
        against, consequence = _FLAGS[role]
        return Reason(f"as {value.clause}, so {consequence}") if answer == against else None
    state = vocabulary.state_of(value.words)
    if state == OUT_OF_USE:
        return Reason(f"as {value.clause}, so {_NOT_OPERABLE}")
    if state == CLOSED and kind == VALVE:
        return Reason(f"as {value.clause}, so {_SHUT}")
    if state == IN_USE and role in ("status", "position", "operable", "open"):
        return None
    return not_understood(value, _IF_USABLE)
