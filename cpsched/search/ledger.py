"""What a search may ask, what it pays, and the record of what it has seen."""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol

from cpsched.feasibility.problem import Request
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import Plan, Response, Schedule, Times
from cpsched.search.goals import Outcome


class Lead(NamedTuple):
    """A device that the plume passes."""

    device: int
    weight: float
    first_minute: int
    last_minute: int


class Leads(NamedTuple):
    """What the plume under a plan suggests."""

    devices: Sequence[Lead] = ()
    cuts: Sequence[Sequence[int]] = ()
    """Sets of valves that isolate it."""


class Oracle(Protocol):
    """Batches are answered in the order asked, as the answers come.

    The paper's methods need only the first two.
    """

    def nearest(self, fleet: Fleet, requests: Sequence[Request]) -> Iterator[Schedule | None]: ...

    def costs(self, times: Sequence[Times]) -> Iterator[float]: ...

    def project(self, jobs: Sequence[tuple[Fleet, Request]]) -> Iterator[Schedule | None]: ...

    def outcomes(self, responses: Sequence[Response]) -> Iterator[Outcome]: ...

    def leads(self, response: Response) -> Leads: ...

    def nearby(self, device: int) -> Sequence[int]:
        """List other devices, nearest first."""

    def remember(self, question: object, work: Callable[[], Any]) -> Any:
        """Return ``work()``, or what it returned for the same question before. Both are JSON."""


class Trial(NamedTuple):
    cost: float
    schedule: Schedule


class OutOfTime(Exception):
    """The deadline has passed. The ledger holds the best so far."""


def by_cost(trial: Trial) -> tuple[float, Times]:
    return trial.cost, trial.schedule.times


class Ledger:
    """One run's spending and its best schedule, across all its phases."""

    def __init__(
        self,
        oracle: Oracle,
        fleet: Fleet,
        observer: Callable[["Ledger"], None] | None = None,
        deadline: float = math.inf,
    ) -> None:
        self.oracle, self.fleet = oracle, fleet
        self._observer, self._deadline = observer, deadline
        self.spent = 0
        self.plans: list[Plan] = []
        self.best: Trial | None = None
        self.improvements: list[tuple[int, float]] = []
        """Simulations spent and the cost reached, at each new best."""
        self.notes: list[str] = []

    def nearest(self, requests: Sequence[Request], waiting: bool = False) -> list[Schedule | None]:
        schedules = []
        for schedule in self.oracle.nearest(self.fleet._replace(waiting=waiting), requests):
            schedules.append(schedule)
            self._check_time()
        return schedules

    def record(self, trial: Trial) -> None:
        self.record_plan(trial.cost, Plan.of(trial.schedule))

    def record_plan(self, cost: float, plan: Plan) -> None:
        self.spent += 1
        self.plans.append(plan)
        if self.best is None or cost < self.best.cost:
            self.best = Trial(cost, plan.schedule(self.fleet.devices))
            self.improvements.append((self.spent, cost))
        if self._observer:
            self._observer(self)
        self._check_time()

    def _check_time(self) -> None:
        if self.best and time.monotonic() > self._deadline:
            raise OutOfTime


class Budget:
    """One phase's share. It pays once for each distinct time vector, whoever answers."""

    def __init__(self, ledger: Ledger, simulations: int) -> None:
        self.ledger, self.left = ledger, simulations
        self.seen: dict[Times, Trial] = {}

    def measure(self, schedules: Iterable[Schedule]) -> list[Trial]:
        """Return a trial for each schedule that is known or that the budget still covers."""
        return measure_together([(self, list(schedules))])[0]

    def unseen(self, schedules: Iterable[Schedule]) -> list[Schedule]:
        """Keep the first schedule for each time vector not yet paid for."""
        new: dict[Times, Schedule] = {}
        for schedule in schedules:
            if schedule.times not in self.seen:
                new.setdefault(schedule.times, schedule)
        return list(new.values())


def measure_together(orders: Sequence[tuple[Budget, list[Schedule]]]) -> list[list[Trial]]:
    """Measure for several budgets of one ledger in one batch, to keep many workers busy."""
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
