"""Why rows of a table are left out, and the warnings that sum this up, one for each cause."""

import itertools
import logging
from collections.abc import Collection, Iterable
from typing import NamedTuple

from cpsched.errors import some
from cpsched.files.tables.columns import Value
from cpsched.files.tables.geojson import FEATURE_ID, X, Y
from cpsched.files.tables.meanings import UNUSABLE, how_to_say
from cpsched.files.tables.sheet import Sheet

_NAMED_ROWS, _NUMBERED_RUNS = 20, 20
_EXAMPLES = 4

log = logging.getLogger(__name__)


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
        f"If {condition}: {how_to_say(value.heading, value.cell, meaning)}."
        for condition, meaning in suggestions
    )
    among = f" for a {of}" if of else ""
    cause = f"as {value.clause}, which is not understood{among}"
    return Reason(cause, advice, unclear=value.heading)


def ruled_out(value: Value) -> Reason:
    """Give as a reason a ``value`` that the user has called unusable."""
    return Reason(f"as {value.clause}, which is said to mean {UNUSABLE}")


class RowWarnings:
    """Gathers the doubtful rows of ``sheet`` by cause, so that thousands make one warning."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        self._rows: dict[str, list[tuple[int, str]]] = {}
        self._advice: dict[str, str] = {}

    def add(
        self, cause: str, line: int, what: str = "", advice: str = "", is_brief: bool = False
    ) -> None:
        """Note a row.

        Args:
            cause: What is the matter with it.
            line: Its number.
            what: The cell or name to quote, if any.
            advice: Sentences that follow the rows of this cause.
            is_brief: Whether a count and a few examples will do for those rows.
        """
        self._rows.setdefault(cause, []).append((line, what))
        if advice or is_brief:
            self._advice[cause] = self._advice.get(cause) or advice

    def ignore_columns(self, used: Collection[int]) -> None:
        """Warn at once of the columns whose positions are not in ``used``.

        One with no heading is a margin or a running number, and is passed over. So are those
        that stand for a feature's own number and geometry.
        """
        header = enumerate(self._sheet.header)
        unused = [name for column, name in header if column not in used]
        ignored = [f'"{name}"' for name in unused if name not in ("", FEATURE_ID, X, Y)]
        if ignored:
            columns = "column" if len(ignored) == 1 else "columns"
            log.warning("%s: ignoring the %s %s.", self._sheet.label, columns, some(ignored, 40))

    def sentences(self) -> list[str]:
        """Return a sentence for each cause, which lists its rows. Those with advice come last."""
        causes = sorted(self._rows, key=lambda cause: bool(self._advice.get(cause)))
        return [self._sentence(cause, self._rows[cause]) for cause in causes]

    def warn(self) -> None:
        """Log each of the ``sentences``."""
        for sentence in self.sentences():
            log.warning("%s: %s", self._sheet.label, sentence)

    def _sentence(self, cause: str, rows: list[tuple[int, str]]) -> str:
        word = self._sheet.row_word
        named = [
            f"{word} {line} ({what[:80]})" if what else f"{word} {line}" for line, what in rows
        ]
        if cause in self._advice:
            advice = self._advice[cause]
            count = (
                f"; {len(rows):,} row{'s' * (len(rows) > 1)}" if advice or rows[_EXAMPLES:] else ""
            )
            return f"{cause}: {some(named, _EXAMPLES)}{count}. {advice}".strip()
        listing = ", ".join(named[:_NAMED_ROWS])
        rest = [line for line, _ in rows[_NAMED_ROWS:]]
        if rest:
            listing += f", and {len(rest):,} more at {word}s {some(_runs(rest), _NUMBERED_RUNS)}"
        return f"{cause}: {listing}."


def _runs(lines: Iterable[int]) -> list[str]:
    """Write 3, 4, 5, 9 as ``3-5`` and ``9``."""
    groups = itertools.groupby(enumerate(lines), lambda pair: pair[1] - pair[0])
    runs = [[line for _, line in group] for _, group in groups]
    return [f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs]
