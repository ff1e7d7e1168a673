"""What the default search has simulated."""

from collections.abc import Iterable
from typing import NamedTuple

from cpsched.problem.plan import Plan, Response
from cpsched.search.goals import PRICE, Goal, Outcome
from cpsched.search.ledger import Ledger


class Tried(NamedTuple):
    plan: Plan
    outcome: Outcome
    waits: int

    def score(self, goal: Goal) -> float:
        return PRICE.added(goal(self.outcome), len(self.plan.operated), self.waits)


class BudgetSpent(Exception):
    pass


class Record:
    """Pays once for each distinct response."""

    def __init__(self, ledger: Ledger, simulations: int) -> None:
        self.ledger, self._left = ledger, simulations
        self.tried: dict[Response, Tried] = {}
        """In the order in which they were simulated."""

    def unseen(self, plans: Iterable[Plan | None]) -> list[Plan]:
        new = {plan.response: plan for plan in plans if plan and plan.response not in self.tried}
        return list(new.values())

    def measure(self, plans: Iterable[Plan]) -> list[Tried]:
        """Simulate the new ones among ``plans``. Raise ``BudgetSpent`` once none is left."""
        ledger, new = self.ledger, self.unseen(plans)[: self._left]
        outcomes = ledger.oracle.outcomes([plan.response for plan in new])
        for plan, outcome in zip(new, outcomes, strict=True):
            self.tried[plan.response] = Tried(plan, outcome, ledger.fleet.count_waits(plan))
            self._left -= 1
            ledger.record_plan(outcome.cost, plan)
        if not self._left:
            raise BudgetSpent
        return [self.tried[plan.response] for plan in new]

    def best(self, goal: Goal) -> Tried:
        return min(self.tried.values(), key=lambda tried: tried.score(goal))
