"""The options of a search, which ``solve``, ``plan`` and ``replan`` take, and of a playbook."""

# ruff: noqa: RUF009
import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from cpsched import limits
from cpsched.clock import parse_duration
from cpsched.errors import InputError, argument, require_at_least, require_choice
from cpsched.options import Options, option
from cpsched.problem.plan import Schedule
from cpsched.search.options import METHODS, POPULATIONS, Relinking

_LARGEST_DELTA = 1e15  # JSON has no infinity
_LONGEST_DELAY_DAYS = 14


@dataclass(frozen=True, kw_only=True)
class SearchOptions(Options):
    """How to search. A mistyped value is refused here, before any work is done."""

    method: str = option(f"{', '.join(METHODS)}.", "auto")
    budget: int | None = option("Simulations in all. Default: by method and scenario.", least=1)
    seed: int = option("The same seed gives the same result.", 0)
    workers: int | None = option("Processes to use. Default: all cores.", least=1)
    scheduler: str | None = option("Simulate on this Dask scheduler's workers.", None, "ADDRESS")
    time_limit: str | None = option(
        'Finish, report included, in so many seconds, or "10 min".', None, "TIME"
    )
    start_from: Path | Schedule | None = option(
        "A plan that the result must match or beat, if it keeps the rules.", None, "PLAN"
    )
    cache: Path | bool | None = option("Default: $CPSCHED_CACHE, or ./cache.", None, "DIR")
    engine: str = option("The solver of the routes: cpsat or milp.", "cpsat")
    populations: int = option("GA populations before path relinking.", POPULATIONS, least=1)
    beta: int = option("Reference set: least number of differing times.", Relinking.beta, least=0)
    gamma: float = option("Reference set: least distance, in minutes.", Relinking.gamma, least=0)
    delta: float = option("Reference set: greatest excess volume.", Relinking.delta, least=0)
    truncate: int = option("Leave a path after so many steps with no gain; 0 is never.", 0, least=0)
    outward: bool = option("Walk from the best solution outward.", False)
    retarget: bool = option("Let a better solution replace the best.", False)
    promising_first: bool = option("Advance the path with the least volume.", False)
    relinking: Relinking | None = option("The seven above, as one value.", python_only=True)
    progress: Callable[[int, int, float], None] | None = option(
        "Called after each simulation with those spent, the budget and the least harm so far.",
        python_only=True,
    )

    def __post_init__(self) -> None:
        from cpsched.feasibility.problem import ENGINES

        super().__post_init__()
        for name, known in (("method", METHODS), ("engine", ENGINES)):
            object.__setattr__(self, name, getattr(self, name).lower())
            require_choice(argument(name), getattr(self, name), known)
        require_at_least(argument("time_limit"), self.limit_s, 0)

    @property
    def limit_s(self) -> float:
        """The time limit in seconds, or infinity."""
        text = self.time_limit
        if text is None:
            return math.inf
        with contextlib.suppress(ValueError):
            return float(text)
        try:
            if text.count(":") == 1:
                raise ValueError(f'"{text}" is ambiguous. Write "90 s" or "10 min".')
            return parse_duration(text)
        except ValueError as error:
            raise InputError(f"{argument('time_limit')}: {error}") from error

    @property
    def walks(self) -> Relinking:
        """How ``prr`` and ``prh`` choose their paths and walk them."""
        values: dict[str, Any] = {
            field.name: getattr(self, field.name) for field in fields(Relinking)
        }
        values["delta"] = min(self.delta, _LARGEST_DELTA)
        return self.relinking or Relinking(**values)


@dataclass(frozen=True, kw_only=True)
class PlaybookOptions(Options):
    """What a playbook covers, besides the tanks and the sources of supply."""

    source: tuple[str, ...] = option("A place at which to plan for an incident.", (), "PLACE")
    tsg: Path | None = option("A TSG file of incidents to plan for.", None, "FILE")
    incidents: int | None = option(
        "Pick so many junctions that matter most. Default: 20, or 0 if any are named.", least=0
    )
    crews: tuple[str, ...] = option(
        "The numbers of crews to compare. Cards are for the most. Default: 1,2,3.", (), "N,N"
    )
    delays: tuple[str, ...] = option(
        "The times from a source's start to the alarm. Cards are for the middle one. "
        "Default: 1:00,3:00,6:00.",
        (),
        "TIME,TIME",
    )
    budget: int | None = option("Simulations for one plan. Default: by the network.", least=1)

    @property
    def picks(self) -> int:
        """How many junctions to pick."""
        usual = 0 if self.source or self.tsg else 20
        return usual if self.incidents is None else self.incidents

    @property
    def crew_counts(self) -> list[int]:
        """The ``crews``, from the fewest."""

        def count(text: str) -> int:
            if not (text.isdecimal() and 1 <= int(text) <= limits.DEVICES):
                raise ValueError(f'"{text}" is not a whole number from 1 to {limits.DEVICES}.')
            return int(text)

        return _rising("crews", self.crews or ["1,2,3"], count)

    @property
    def delay_minutes(self) -> list[int]:
        """The ``delays``, from the shortest."""

        def minutes(text: str) -> int:
            if (seconds := parse_duration(text)) > _LONGEST_DELAY_DAYS * 86400:
                raise ValueError(f"{text} is beyond the limit of {_LONGEST_DELAY_DAYS} days.")
            return round(seconds / 60)

        return _rising("delays", self.delays or ["1:00,3:00,6:00"], minutes)


OF_A_PLAYBOOK = (
    *(field.name for field in fields(PlaybookOptions)),
    *("start", "strength", "threshold", "contaminant", "notice", "half_life", "depot", "speed"),
    *("candidates", "meaning", "pumps", "remote", "closed", "open", "population", "critical"),
    *("valves", "hydrants", "tries", "crs", "units", "encoding"),
    *("seed", "workers", "scheduler", "time_limit", "cache"),
)
"""The options of ``prepare``: its own, and those of ``plan`` that hold for any incident."""


def _rising(name: str, given: Sequence[str], read: Callable[[str], int]) -> list[int]:
    try:
        return sorted({read(part.strip()) for text in given for part in text.split(",")})
    except ValueError as error:
        raise InputError(f"{argument(name)}: {error}") from error
