"""What became of each row of a register, and the warnings that sum this up."""

from collections import Counter
from dataclasses import dataclass, field

from cpsched.files.registers.columns import RegisterColumns
from cpsched.files.registers.entries import Entry
from cpsched.files.tables.meanings import how_to_ignore
from cpsched.files.tables.outcomes import Reason, RowWarnings
from cpsched.problem.devices import Asset, Device

_VALUES_A_COLUMN = 6  # that get a warning each. A column of free text would give thousands.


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
        is_shut: Whether it is a valve on a main, and says that it is shut today.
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
    is_shut: bool = False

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
        valves: Those that have a place on a link, whether or not a crew can use them.
    """

    columns: RegisterColumns
    read: frozenset[int]
    rows: list[RowOutcome]
    remarks: list[str]
    valves: list[RowOutcome]

    def warnings(self) -> RowWarnings:
        """Gather its rows by the causes that left them out or gave them a caveat."""
        warnings = RowWarnings(self.columns.sheet)
        rare = self._rare_causes()
        for row in self.rows:
            for reason in row.reasons:
                what = reason.what or row.label
                if reason.cause in rare:
                    reason = _one_of_many(reason.unclear)
                cause, is_brief = f"left out, {reason.cause}", not reason.is_mistake
                warnings.add(cause, row.entry.line, what, reason.advice, is_brief)
            for caveat in () if row.reasons else row.caveats:
                what = caveat.what or row.label
                warnings.add(caveat.cause, row.entry.line, what, caveat.advice, is_brief=True)
        return warnings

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
        how_to_ignore(heading),
    )
