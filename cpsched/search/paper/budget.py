"""How the paper's methods and the baselines pay: once for each distinct vector of times."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from cpsched.feasibility.problem import Request
from cpsched.problem.plan import Plan, Schedule, Times
from cpsched.search.ledger import Ledger


class Trial(NamedTuple):
    """A ``schedule`` that has been simulated, and its harm as ``cost``."""

    cost: float
    schedule: Schedule


def by_cost(trial: Trial) -> tuple[float, Times]:
    """Key ``trial`` by its cost, with ties broken in a way that no order of arrival changes."""
    return trial.cost, trial.schedule.times


def nearest(
    ledger: Ledger, requests: Sequence[Request], waiting: bool = False
) -> list[Schedule | None]:
    """Ask ``ledger``'s engine for each of ``requests``, with crews that may wait if ``waiting``."""
    fleet, schedules = ledger.fleet._replace(waiting=waiting), []
    for plan in ledger.oracle.project([(fleet, request) for request in requests]):
        schedules.append(plan.schedule(fleet.devices) if plan else None)
        ledger.check_time()
    return schedules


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
            ledger.spent += 1
            ledger.keep(Plan.of(schedule), cost)
            ledger.report_progress()
    return [
        [Trial(budget.seen[s.times].cost, s) for s in batch if s.times in budget.seen]
        for budget, batch in orders
    ]
