"""What became of each row of a register, and the warnings that sum this up."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from cpsched.files.registers.columns import Columns
from cpsched.files.registers.entries import Entry, Value
from cpsched.files.registers.meanings import IGNORE, UNUSABLE, flag
from cpsched.files.tables.warnings import Notices
from cpsched.problem.devices import Asset, Device

_VALUES_A_COLUMN = 6  # that get a warning each. A column of free text would give thousands.


class Reason(NamedTuple):
    """Why a row is left out, or is used with a caveat. Rows with one ``cause`` share a warning.

    Attributes:
        cause: It follows "left out, ", or stands alone as a caveat.
        advice: Whole sentences on what the user can do about it.
        what: What to quote for the row, if not its name.
        unclear: The heading of the column, if the cause is a value that is not understood.
        is_mistake: Whether each such row is to be put right, so that a warning lists them all.
    """

    cause: str
    advice: str = ""
    what: str = ""
    unclear: str = ""
    is_mistake: bool = False


def not_understood(value: Value, suggestions: Iterable[tuple[str, str]], of: str = "") -> Reason:
    """Give ``value`` as a reason, with ``suggestions``: each a condition and what it then means.

    ``of`` is the kind of device of which it should have been a type, if that is known.
    """
    advice = " ".join(
        f"If {condition}: {flag(value.heading, value.cell, meaning)}."
        for condition, meaning in suggestions
    )
    among = f" for a {of}" if of else ""
    cause = f"as {value.clause}, which is not understood{among}"
    return Reason(cause, advice, unclear=value.heading)


def ruled_out(value: Value) -> Reason:
    """Give as a reason a ``value`` that the user has called unusable."""
    return Reason(f"as {value.clause}, which is said to mean {UNUSABLE}")


@dataclass(slots=True)
class RowOutcome:
    """A row on its way to becoming a device. It is left out once it has ``reasons``.

    Attributes:
        entry: The row.
        point: Where it says it is, in the model's coordinates.
        kind: ``VALVE``, ``HYDRANT``, or nothing if that is not known.
        nearest: The ID of the link or junction nearest to the point, if one is near enough.
        metres: How far away that is.
        site: The ID of its link or junction.
        by_point: Whether the point gave that, and not an ID.
        asset: What a crew is told of it.
        device: The device that it alone would make.
        reasons: Why it is left out.
        caveats: What in it was set aside or assumed, although it is used.
    """

    entry: Entry
    point: tuple[float, float] | None
    kind: str = ""
    nearest: str = ""
    metres: float = 0.0
    site: str = ""
    by_point: bool = False
    asset: Asset = field(default_factory=Asset)
    device: Device | None = None
    reasons: tuple[Reason, ...] = ()
    caveats: tuple[Reason, ...] = ()

    @property
    def label(self) -> str:
        """What its owner would call it."""
        return self.entry.label(self.kind)

    def leave_out(self, cause: str, advice: str = "", what: str = "") -> None:
        """Add a ``Reason`` with this ``cause``, ``advice`` and ``what``."""
        self.reasons += (Reason(cause, advice, what),)

    def add_caveat(self, cause: str, advice: str = "", what: str = "") -> None:
        """Add a caveat with this ``cause``, ``advice`` and ``what``."""
        self.caveats += (Reason(cause, advice, what),)


@dataclass(frozen=True)
class TableOutcome:
    """What became of one table.

    Attributes:
        columns: The table, and what its columns were taken for.
        read: The positions of the columns that had a say.
        rows: Each of its rows.
        remarks: Sentences on how it was read as a whole.
    """

    columns: Columns
    read: frozenset[int]
    rows: list[RowOutcome]
    remarks: list[str]

    def notices(self) -> Notices:
        """Gather its rows by the causes that left them out or gave them a caveat."""
        notices = Notices(self.columns.sheet)
        rare = self._rare_causes()
        for row in self.rows:
            for reason in row.reasons:
                what = reason.what or row.label
                if reason.cause in rare:
                    reason = _one_of_many(reason.unclear)
                cause, is_brief = f"left out, {reason.cause}", not reason.is_mistake
                notices.add(cause, row.entry.line, what, reason.advice, is_brief)
            for caveat in () if row.reasons else row.caveats:
                what = caveat.what or row.label
                notices.add(caveat.cause, row.entry.line, what, caveat.advice, is_brief=True)
        return notices

    def _rare_causes(self) -> set[str]:
        """Return the values that are not understood, but for each column's commonest."""
        counts: dict[str, Counter[str]] = {}
        for reason in (reason for row in self.rows for reason in row.reasons if reason.unclear):
            counts.setdefault(reason.unclear, Counter())[reason.cause] += 1
        return {
            cause for own in counts.values() for cause, _ in own.most_common()[_VALUES_A_COLUMN:]
        }


def _one_of_many(heading: str) -> Reason:
    return Reason(
        f'as "{heading}" has yet other values that are not understood',
        f"If the column does not matter: {flag(heading, None, IGNORE)}.",
    )
