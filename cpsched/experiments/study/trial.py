"""One trial of the paper's experiment on one scenario."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import NamedTuple

from cpsched.execution.oracle import CachedOracle
from cpsched.problem.plan import Plan, times_of
from cpsched.problem.scenario import Scenario
from cpsched.search.ledger import Best, Ledger
from cpsched.search.methods import final_populations, search
from cpsched.search.options import POPULATIONS, SHARE, Relinking
from cpsched.search.paper.budget import Budget, Trial, by_cost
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
    """The effort of a trial.

    Attributes:
        budget: The simulations of each population, of each second stage, and of the random
            baseline.
        populations: How many genetic algorithms (GAs) the first stage runs.
        relinking: The settings of path relinking.
    """

    budget: int = SHARE
    populations: int = POPULATIONS
    relinking: Relinking = Relinking()  # noqa: RUF009

    def label(self, scenario: Scenario) -> str:
        """Name all that rows on ``scenario`` must share to be compared.

        The leading letters keep the name text in Excel.
        """
        return "id" + digest([_SEARCH_REVISION, asdict(self), search_digest(scenario)])[:16]


class TrialRow(NamedTuple):
    """What one method found in one trial.

    Attributes:
        scenario: The scenario's file name, without its suffix.
        settings: The ``Design.label`` that it was made with.
        trial: The trial's number and seed.
        method: One of ``METHODS``.
        volume_litres: The contaminated water drunk under its best plan. For a second stage, the
            better of its own best and the first stage's.
        simulations: How many it spent.
        times: Each device's minute after the departure, in that plan.
        curve: This stage's simulations so far and the litres reached, at each new best.
    """

    scenario: str
    settings: str
    trial: int
    method: str
    volume_litres: float
    simulations: int
    times: tuple[int, ...]
    curve: tuple[tuple[int, float], ...]


def run_trial(scenario: Scenario, trial: int, design: Design, cache: Path | None) -> list[TrialRow]:
    """Run every method once on ``scenario``, and return a row for each.

    The first stage is several independent GAs. Each second stage starts from their results with the
    same further budget: one more GA, or path relinking by routes (PRr) or the hybrid (PRh).

    Args:
        scenario: The incident.
        trial: The seed, so that the ``prh`` row is what ``solve --method prh`` finds with it.
        design: The effort to spend.
        cache: The cache's folder, or None to keep nothing.
    """
    label = design.label(scenario)
    share, count = design.budget, design.populations
    solutions: list[Trial] = []

    with CachedOracle(scenario, cache) as oracle:

        def stage(method: str, action: Callable[[Ledger], object]) -> TrialRow:
            ledger = Ledger(oracle, oracle.fleet)
            if method in SECOND_STAGES:
                cost, schedule = min(solutions, key=by_cost)
                ledger.best = Best(cost, Plan.of(schedule))
                ledger.improvements.append((0, ledger.best.cost))
            action(ledger)
            if ledger.best is None or math.isinf(ledger.best.cost):
                raise RuntimeError(f"EPANET converged for no schedule of {method}")
            curve = tuple(
                (spent, round(cost, 2)) for spent, cost in ledger.improvements if cost < math.inf
            )
            volume = round(ledger.best.cost, 2)
            times = times_of(ledger.best.plan.response, oracle.fleet.devices)
            return TrialRow(
                scenario.path.stem, label, trial, method, volume, ledger.spent, times, curve
            )

        def relinked(method: str) -> TrialRow:
            return stage(
                method,
                lambda ledger: relink(Budget(ledger, share), solutions, method, design.relinking),
            )

        def baseline(method: str) -> TrialRow:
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
