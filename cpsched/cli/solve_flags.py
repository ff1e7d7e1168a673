"""The options of a search, which ``solve``, ``plan`` and ``replan`` all take."""

import contextlib
import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from cpsched.cli import options
from cpsched.clock import parse_duration
from cpsched.errors import InputError
from cpsched.search.options import METHODS, POPULATIONS, Relinking, default_budget

if TYPE_CHECKING:
    from cpsched.incident.run_file import RunSettings
    from cpsched.problem.scenario import Scenario

_LARGEST_DELTA = 1e15  # JSON has no infinity


@dataclass(frozen=True, kw_only=True)
class SolveFlags:
    """The options as typed. Each one's ``help`` says what it means."""

    method: Annotated[str, Option(help=f"{', '.join(METHODS)}.")] = "auto"
    budget: Annotated[
        int | None, Option(min=1, help="Simulations in all. Default: by method and scenario.")
    ] = None
    seed: Annotated[int, Option(help="The same seed gives the same result.")] = 0
    workers: options.Workers = None
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Simulate on this Dask scheduler's workers.")
    ] = None
    time_limit: Annotated[
        str | None,
        Option(metavar="TIME", help='Finish, report included, in so many seconds, or "10 min".'),
    ] = None
    start_from: Annotated[
        Path | None,
        options.path_option(metavar="PLAN", help="A plan that the result must match or beat."),
    ] = None
    cache: options.CacheFolder = None
    as_json: options.Json = False
    engine: Annotated[str, Option(help="The solver of the routes: cpsat or milp.")] = "cpsat"
    populations: options.Populations = POPULATIONS
    beta: options.Beta = Relinking.beta
    gamma: options.Gamma = Relinking.gamma
    delta: options.Delta = Relinking.delta
    truncate: Annotated[
        int, Option(min=0, help="Leave a path after so many steps with no gain; 0 is never.")
    ] = 0
    outward: Annotated[bool, Option("--outward", help="Walk from the best solution outward.")] = (
        False
    )
    retarget: Annotated[
        bool, Option("--retarget", help="Let a better solution replace the best.")
    ] = False
    promising_first: Annotated[
        bool, Option("--promising-first", help="Advance the path with the least volume.")
    ] = False

    def __post_init__(self) -> None:
        """Refuse a mistyped option before any work is done or any file is written."""
        from cpsched.incident.solve import check_options

        method, engine = self.method.lower(), self.engine.lower()
        check_options(method, engine, 1, 1, self.populations, self.limit_s)

    @property
    def limit_s(self) -> float:
        """The time limit in seconds, or infinity."""
        return math.inf if self.time_limit is None else _seconds(self.time_limit)

    def record(self, scenario: "Scenario") -> "RunSettings":
        """Return the options as ``run.json`` has them, with the defaults for ``scenario``."""
        from cpsched.files.plans import load_plan, plan_of
        from cpsched.incident.run_file import RunSettings
        from cpsched.simulation.cache import cache_folder
        from cpsched.simulation.fingerprint import fingerprint, problem_digest

        method = self.method.lower()
        start = load_plan(self.start_from, scenario) if self.start_from else None
        return RunSettings(
            scenario=scenario.path,
            cache=cache_folder(self.cache),
            problem=problem_digest(scenario),
            evaluator=fingerprint(scenario),
            method=method,
            budget=self.budget or default_budget(method, self.populations, scenario),
            seed=self.seed,
            workers=self.workers,
            scheduler=self.scheduler,
            time_limit=None if self.limit_s == math.inf else self.limit_s,
            populations=self.populations,
            engine=self.engine.lower(),
            relinking=Relinking(
                beta=self.beta,
                gamma=self.gamma,
                delta=min(self.delta, _LARGEST_DELTA),
                truncate=self.truncate,
                outward=self.outward,
                retarget=self.retarget,
                promising_first=self.promising_first,
            ),
            start_from=plan_of(start, scenario) if start else None,
        )


def _seconds(text: str) -> float:
    with contextlib.suppress(ValueError):
        return float(text)
    if text.count(":") == 1:
        raise InputError(f'--time-limit: "{text}" is ambiguous. Write "90 s" or "10 min".')
    try:
        return parse_duration(text)
    except ValueError as error:
        raise InputError(f"--time-limit: {error}") from error
