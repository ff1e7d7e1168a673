"""The options of a search, which ``solve``, ``plan`` and ``replan`` all take."""

# ruff: noqa: RUF009
import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from cpsched.clock import parse_duration
from cpsched.errors import InputError, argument, require_at_least, require_choice
from cpsched.options import Options, option
from cpsched.problem.plan import Schedule
from cpsched.search.options import METHODS, POPULATIONS, Relinking

_LARGEST_DELTA = 1e15  # JSON has no infinity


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
