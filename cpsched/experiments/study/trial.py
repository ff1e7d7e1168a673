"""One trial of the paper's experiment on one scenario."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import NamedTuple

from cpsched.execution.oracle import CachedOracle
from cpsched.problem.scenario import Scenario
from cpsched.search.ledger import Budget, Ledger, Trial, by_cost
from cpsched.search.methods import final_populations, search
from cpsched.search.options import POPULATIONS, SHARE, Relinking
from cpsched.search.paper.relinking import relink
from cpsched.simulation.fingerprint import digest, search_digest

FIRST_STAGE = "gas"
SECOND_STAGES = ("extra_ga", "prr", "prh")
BASELINES = ("soonest", "makespan", "random")
METHODS = (FIRST_STAGE, *SECOND_STAGES, *BASELINES)
NAMES = {"extra_ga": "Extra GA", "prr": "PRr", "prh": "PRh"}
# Raise this when a change to one of these methods can move its results.
_SEARCH_REVISION = 1


@dataclass(frozen=True)
class Design:
    budget: int = SHARE
    """The simulations of each population, of each second stage, and of the random baseline."""
    populations: int = POPULATIONS
    relinking: Relinking = Relinking()  # noqa: RUF009

    def label(self, scenario: Scenario) -> str:
        """Name all that rows must share to be compared. The letters keep it text in Excel."""
        return "id" + digest([_SEARCH_REVISION, asdict(self), search_digest(scenario)])[:16]


class Row(NamedTuple):
    scenario: str
    settings: str
    trial: int
    method: str
    volume_litres: float
    """For a second stage, the better of its own best and the first stage's."""
    simulations: int
    times: tuple[int, ...]
    curve: tuple[tuple[int, float], ...]
    """This stage's simulations so far and the volume reached, at each new best."""


def run_trial(scenario: Scenario, trial: int, design: Design, cache: Path | None) -> list[Row]:
    """The trial's number is its seed, so its ``prh`` row is what ``solve --method prh`` finds."""
    label, share, count = design.label(scenario), design.budget, design.populations
    solutions: list[Trial] = []

    with CachedOracle(scenario, cache) as oracle:

        def stage(method: str, action: Callable[[Ledger], object]) -> Row:
            ledger = Ledger(oracle, oracle.fleet)
            if method in SECOND_STAGES:
                ledger.best = min(solutions, key=by_cost)
                ledger.improvements.append((0, ledger.best.cost))
            action(ledger)
            if ledger.best is None or math.isinf(ledger.best.cost):
                raise RuntimeError(f"EPANET converged for no schedule of {method}")
            curve = tuple(
                (spent, round(cost, 2)) for spent, cost in ledger.improvements if cost < math.inf
            )
            volume, times = round(ledger.best.cost, 2), ledger.best.schedule.times
            return Row(scenario.path.stem, label, trial, method, volume, ledger.spent, times, curve)

        def relinked(method: str) -> Row:
            return stage(
                method,
                lambda ledger: relink(Budget(ledger, share), solutions, method, design.relinking),
            )

        def baseline(method: str) -> Row:
            return stage(method, lambda ledger: search(ledger, method, budget=share, seed=trial))

        return [
            stage(
                FIRST_STAGE,
                lambda ledger: solutions.extend(
                    final_populations(ledger, range(count), share, trial)
                ),
            ),
            stage(
                "extra_ga",
                lambda ledger: final_populations(ledger, range(count, count + 1), share, trial),
            ),
            *map(relinked, ("prr", "prh")),
            *map(baseline, BASELINES),
        ]
