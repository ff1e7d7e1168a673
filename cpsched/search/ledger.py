"""What a search pays, and the record of the best that it has seen."""

import math
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import Plan
from cpsched.problem.uncertainty import Realisation
from cpsched.search.goals import Goal
from cpsched.search.oracle import Oracle, Screen


class Best(NamedTuple):
    """The best ``plan`` that a search has found, and its harm as ``cost``."""

    cost: float
    plan: Plan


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


class Ledger:
    """One run's spending and its best plan, across all its phases.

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
        stressed: The stress cases that the search found, in which only the rules count.
        best: The least harm so far, among the plans that break the fewest rules.
        improvements: Simulations spent and the harm reached, at each new best.
        early_ends: The phases that ended with budget left.
        leaders: For each goal of the default search, every plan that was its best, in order.
        is_hurried: Whether a phase was cut short, to leave time for the next.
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
        self.stressed: Sequence[Realisation] = ()
        self.best: Best | None = None
        self._rank = 0
        self.improvements: list[tuple[int, float]] = []
        self.early_ends: list[EarlyEnd] = []
        self.leaders: dict[Goal, list[Plan]] = {}
        self.is_hurried = False
        self.screenings = 0
        self.screen: Screen | None = None
        self.unverified: dict[Goal, Plan] = {}

    def keep(self, plan: Plan, cost: float, rank: int = 0) -> None:
        """Keep a ``plan`` that has been simulated in full, and whose harm is ``cost``.

        One of a lower ``rank`` breaks fewer rules, and is better whatever its harm.
        """
        self.plans.append(plan)
        if self.best is None or (rank, cost) < (self._rank, self.best.cost):
            self.best, self._rank = Best(cost, plan), rank
            # A lower harm before it was that of a plan that is unfit, or has been withdrawn.
            self.improvements = [point for point in self.improvements if point[1] >= cost]
            if not self.improvements or cost < self.improvements[-1][1]:
                self.improvements.append((self.spent, cost))

    def withdraw(self, plan: Plan) -> None:
        """Forget a ``plan`` whose harm was low only by luck. The next that is kept succeeds it."""
        self.plans = [each for each in self.plans if each != plan]
        if self.best and self.best.plan == plan:
            self.best = None

    def judge_in(
        self, realisations: Sequence[Realisation], stressed: Sequence[Realisation]
    ) -> None:
        """Forget the plans so far, which lack some of the ``realisations`` or ``stressed``."""
        if realisations != self.realisations:
            self.improvements = []
        self.realisations, self.stressed, self.plans, self.best = realisations, stressed, [], None

    def report_progress(self) -> None:
        """Tell the observer, and raise ``OutOfTime`` if the deadline has passed."""
        if self._observer:
            self._observer(self)
        self.check_time()

    def check_time(self) -> None:
        """Raise ``OutOfTime`` if the deadline has passed, and there is a plan."""
        if self.best and time.monotonic() > self.deadline:
            raise OutOfTime
