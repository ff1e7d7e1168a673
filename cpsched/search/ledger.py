"""What a search pays, and the record of the best that it has seen."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from cpsched.feasibility.problem import Request
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import Plan, Schedule, Times
from cpsched.problem.uncertainty import Realisation
from cpsched.search.goals import Goal
from cpsched.search.oracle import Oracle, Screen


class Trial(NamedTuple):
    """A ``schedule`` that has been simulated, and its harm as ``cost``."""

    cost: float
    schedule: Schedule


class EarlyEnd(NamedTuple):
    """A phase of a search that ran out of work before it ran out of budget.

    Attributes:
        phase: ``annealing``, ``population``, ``random`` or ``relinking``.
        paths: For relinking, how many it walked.
    """

    phase: str
    paths: int = 0


class OutOfTime(Exception):
    """The deadline has passed. The ledger holds the best so far."""


def by_cost(trial: Trial) -> tuple[float, Times]:
    """Key ``trial`` by its cost, with ties broken in a way that no order of arrival changes."""
    return trial.cost, trial.schedule.times


class Ledger:
    """One run's spending and its best schedule, across all its phases.

    Args:
        oracle: Answers the search.
        fleet: The rules of the problem that is searched.
        observer: Called with the ledger after each simulation.
        deadline: On the monotonic clock. Past it, a search that has a plan gets ``OutOfTime``.
            The observer may move it.

    Attributes:
        spent: The simulations so far.
        plans: Those that have been simulated in full.
        realisations: Those that "in full" takes in, besides the model as given.
        best: The least harm so far, among the plans that the search has offered as fit.
        improvements: Simulations spent and the harm reached, at each new best.
        early_ends: The phases that ended with budget left.
        leaders: For each goal of the default search, every plan that was its best, in order.
        screenings: The simulations of screening models. ``spent`` counts each as a fraction.
        screen: The screening model that the search ended in, if it did.
        unverified: Each goal's best plan there, which the full model may not have seen.
    """

    def __init__(
        self,
        oracle: Oracle,
        fleet: Fleet,
        observer: Callable[["Ledger"], None] | None = None,
        deadline: float = math.inf,
    ) -> None:
        self.oracle, self.fleet = oracle, fleet
        self._observer, self.deadline = observer, deadline
        self.spent = 0
        self.plans: list[Plan] = []
        self.realisations: Sequence[Realisation] = ()
        self.best: Trial | None = None
        self.improvements: list[tuple[int, float]] = []
        self.early_ends: list[EarlyEnd] = []
        self.leaders: dict[Goal, list[Plan]] = {}
        self.screenings = 0
        self.screen: Screen | None = None
        self.unverified: dict[Goal, Plan] = {}

    def nearest(self, requests: Sequence[Request], waiting: bool = False) -> list[Schedule | None]:
        """Ask the engine for each of ``requests``, with crews that may wait if ``waiting``."""
        schedules = []
        for schedule in self.oracle.nearest(self.fleet._replace(waiting=waiting), requests):
            schedules.append(schedule)
            self._check_time()
        return schedules

    def record(self, trial: Trial) -> None:
        """Pay for the one simulation that gave ``trial``, and keep it."""
        self.spent += 1
        self.keep(Plan.of(trial.schedule), trial.cost)
        self.report_progress()

    def keep(self, plan: Plan, cost: float) -> None:
        """Keep a ``plan`` that has been simulated in full, and whose harm is ``cost``."""
        self.plans.append(plan)
        if self.best is None or cost < self.best.cost:
            self.best = Trial(cost, plan.schedule(self.fleet.devices))
            # A lower harm before it was that of a plan that has been withdrawn.
            self.improvements = [point for point in self.improvements if point[1] >= cost]
            if not self.improvements or cost < self.improvements[-1][1]:
                self.improvements.append((self.spent, cost))

    def withdraw(self, plan: Plan) -> None:
        """Forget a ``plan`` whose harm was low only by luck. The next that is kept succeeds it."""
        self.plans = [each for each in self.plans if each != plan]
        if self.best and self.best.schedule == plan.schedule(self.fleet.devices):
            self.best = None

    def judge_in(self, realisations: Sequence[Realisation]) -> None:
        """Forget the plans so far, whose harms do not compare with means over ``realisations``."""
        self.realisations = realisations
        self.plans, self.best, self.improvements = [], None, []

    def report_progress(self) -> None:
        """Tell the observer, and raise ``OutOfTime`` if the deadline has passed."""
        if self._observer:
            self._observer(self)
        self._check_time()

    def _check_time(self) -> None:
        if self.best and time.monotonic() > self.deadline:
            raise OutOfTime


class Budget:
    """One phase's share of a run. It pays once for each distinct time vector, whoever answers.

    Args:
        ledger: The run's.
        simulations: How many the phase may spend.
    """

    def __init__(self, ledger: Ledger, simulations: int) -> None:
        self.ledger, self.left = ledger, simulations
        self.seen: dict[Times, Trial] = {}

    def measure(self, schedules: Iterable[Schedule]) -> list[Trial]:
        """Return a trial for each of ``schedules`` that is known or that the budget covers."""
        return measure_together([(self, list(schedules))])[0]

    def unseen(self, schedules: Iterable[Schedule]) -> list[Schedule]:
        """Keep the first of ``schedules`` for each time vector that is not yet paid for."""
        new: dict[Times, Schedule] = {}
        for schedule in schedules:
            if schedule.times not in self.seen:
                new.setdefault(schedule.times, schedule)
        return list(new.values())


def measure_together(orders: Sequence[tuple[Budget, list[Schedule]]]) -> list[list[Trial]]:
    """Measure for several budgets of one ledger in one batch, to keep many workers busy.

    ``orders`` pairs each budget with its schedules. The answer has each one's trials.
    """
    wanted = [
        (budget, new) for budget, batch in orders for new in budget.unseen(batch)[: budget.left]
    ]
    if wanted:
        ledger = wanted[0][0].ledger
        costs = ledger.oracle.costs([schedule.times for _, schedule in wanted])
        for (budget, schedule), cost in zip(wanted, costs, strict=True):
            budget.seen[schedule.times] = Trial(cost, schedule)
            budget.left -= 1
            ledger.record(Trial(cost, schedule))
    return [
        [Trial(budget.seen[s.times].cost, s) for s in batch if s.times in budget.seen]
        for budget, batch in orders
    ]
