"""What the program has found, as data that becomes words at the last moment.

Each kind of finding is a frozen dataclass of quantities in metric units and seconds from the
model's start. Its sentence takes every figure, time and device from a ``Wording``, so that one
finding reads in litres in ``result.json``, and in gallons and dates on the page.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, ClassVar, TypeVar

from cpsched.clock import format_clock, format_moment

if TYPE_CHECKING:
    from cpsched.problem.scenario import Scenario

_MOST_NAMED = 3


class Severity(StrEnum):
    """How much a finding bears on the decision, the gravest first."""

    ALARM = "alarm"
    """To be read before the order itself."""
    WARNING = "warning"
    """To be read before signing."""
    NOTE = "note"
    """On the method or the files."""


@dataclass(frozen=True)
class Wording:
    """Writes the quantities of a finding about ``scenario`` for programs and logs.

    That is in metric units, in the model's own time, and with devices named as in a plan file.
    ``report.wording`` has the same for people.
    """

    scenario: "Scenario"
    realisations: ClassVar[str] = "realisations"

    @property
    def no_response(self) -> str:
        """What doing nothing is called, given what is already done."""
        return "no further response" if self.scenario.progress.done else "no response"

    @property
    def volume_unit(self) -> str:
        """The unit of volume, in the plural."""
        return "litres"

    def figure(self, litres: float) -> str:
        """Write a volume with no unit, to follow one that has it."""
        return f"{litres:,.0f}"

    def volume(self, litres: float) -> str:
        """Write a volume with its unit."""
        return f"{self.figure(litres)} {self.volume_unit}"

    def pressure(self, metres: float) -> str:
        """Write a head as a pressure, with its unit."""
        return f"{metres:.1f} m"

    def clock(self, second: int) -> str:
        """Write the time of day at a ``second`` from the model's start."""
        return format_clock(self.scenario.network.start_clock_s + second)

    def moment(self, second: int) -> str:
        """Do as ``clock`` does, for a time that the scenario states and its author must find."""
        return format_moment(second, self.scenario.network.start_clock_s)

    def device(self, name: str) -> str:
        """Name the device that a plan file calls ``name``."""
        return name


@dataclass(frozen=True)
class Finding:
    """One thing that a reader should know. A subclass adds the quantities and the sentence.

    Attributes:
        code: The subclass's name in snake case. It is stored, so the name must not change.
        kinds: Every subclass, by its code.
    """

    code: ClassVar[str]
    kinds: ClassVar[dict[str, type["Finding"]]] = {}

    def __init_subclass__(cls) -> None:
        cls.code = re.sub(r"(?<=.)([A-Z])", r"_\1", cls.__name__).lower()
        cls.kinds[cls.code] = cls

    @property
    def severity(self) -> Severity:
        """How much it bears on the decision. Most subclasses state it as a constant."""
        return Severity.WARNING

    def words(self, say: Wording) -> str:
        """Put it into words, with its quantities as ``say`` writes them."""
        raise NotImplementedError


AnyFinding = TypeVar("AnyFinding", bound=Finding)


def gravest_first(findings: Iterable[AnyFinding]) -> tuple[AnyFinding, ...]:
    """Order ``findings`` by severity, and otherwise as they come. Repeats are dropped."""
    ranks = list(Severity)
    return tuple(sorted(dict.fromkeys(findings), key=lambda each: ranks.index(each.severity)))


def first_few(words: Sequence[str], separator: str) -> str:
    """Join the first few ``words`` with ``separator``, and count the rest."""
    named, rest = separator.join(words[:_MOST_NAMED]), len(words) - _MOST_NAMED
    return f"{named}{separator}and {rest} more" if rest > 0 else named
