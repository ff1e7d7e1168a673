"""What the user should know where the readings and the model do not go together."""

from dataclasses import dataclass
from pathlib import Path

from cpsched.errors import flag, some_of
from cpsched.problem.findings import Finding, Severity, Wording

_NAMED = 5


@dataclass(frozen=True)
class HowReadingsWereRead(Finding):
    """A ``sentence`` from the reader of the table, on rows left out or on what was assumed."""

    sentence: str

    def words(self, say: Wording) -> str:
        """Give the sentence."""
        return self.sentence


@dataclass(frozen=True)
class ReadingsOnDayTwo(Finding):
    """The undated readings at ``path`` were put a day later on the model's clock."""

    path: Path

    def words(self, say: Wording) -> str:
        """Say so, and how other times are then to be written."""
        return (
            f"{self.path}: the source most likely began the day before these readings, so they are "
            'put on day 2 of the model. Write other times as times of day, such as "7:00 am".'
        )


@dataclass(frozen=True)
class ReadingsAtDeadEnds(Finding):
    """Positive readings at ``path`` were moved: each of ``moves`` is a dead end and its main."""

    severity = Severity.NOTE
    path: Path
    moves: tuple[tuple[str, str], ...]

    def words(self, say: Wording) -> str:
        """Name the first few."""
        moves = some_of([f"{node} at {main}" for node, main in self.moves], _NAMED)
        return (
            f"{self.path}: in the model no water flows at some places with a positive reading. "
            f"Each is taken to be at the nearest node where it does: {moves}."
        )


@dataclass(frozen=True)
class LocatedInFewModels(Finding):
    """Half or fewer of the ``wanted`` realisations were ``solved``."""

    solved: int
    wanted: int

    def words(self, say: Wording) -> str:
        """Say what that does to the probabilities."""
        return (
            f"The source was located in only {self.solved} of {self.wanted} models, since time ran "
            "out or EPANET did not converge. The probabilities are surer than they should be."
        )


@dataclass(frozen=True)
class ReadingsAtOdds(Finding):
    """Even the source that fits best does not explain some readings.

    Attributes:
        path: Their file.
        node: That source.
        readings: For each, its row, its place, whether it is positive, and its second.
        is_beyond_chance: Whether there are more of them than wrong readings would give.
    """

    path: Path
    node: str
    readings: tuple[tuple[str, str, bool, int], ...]
    is_beyond_chance: bool

    def words(self, say: Wording) -> str:
        """Name the first few, and say what to do."""
        rows = [
            f"{item} ({place}, {'positive' if is_positive else 'negative'} at {say.clock(second)})"
            for item, place, is_positive, second in self.readings
        ]
        advice = (
            "There may be a second source, a wrong place or time, or a valve that is not as the "
            "model has it. Trust the probabilities less, and sample those places again."
            if self.is_beyond_chance
            else "A reading can be wrong, and the probabilities allow for that. Sample there again."
        )
        return (
            f"{self.path}: no single source explains all the readings. The best fit, at node "
            f"{self.node}, is at odds with {some_of(rows, _NAMED)}. {advice}"
        )


@dataclass(frozen=True)
class SourceBeforeTheModel(Finding):
    """The sources that fit the readings at ``path`` crowd against the model's start."""

    path: Path

    def words(self, say: Wording) -> str:
        """Say how to look further back."""
        return (
            f"{self.path}: the source may have begun before the model starts, at {say.clock(0)}, "
            "and no earlier start was tried. To look further back, give the readings dates, and "
            f"leave {flag('date')} out or name the day before."
        )
