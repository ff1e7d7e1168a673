"""Simulations outside the budget, which end with the time allowed."""

import time
from collections.abc import Iterator, Sequence
from typing import Literal, Protocol

from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import Plan, Response
from cpsched.search.goals import PRICE, Goal, Outcome
from cpsched.search.ledger import OutOfTime

Condition = Literal["usual", "fine hydraulics", "long horizon"]


class Examiner(Protocol):
    def examine(self, responses: Sequence[Response], condition: Condition) -> Iterator[Outcome]: ...


class Judge:
    def __init__(self, examiner: Examiner, fleet: Fleet, deadline: float) -> None:
        self._examiner, self.fleet, self._deadline = examiner, fleet, deadline
        self.plans: dict[Response, Plan] = {}
        """Those that the fleet allows, and whose outcome is known."""
        self._known: dict[tuple[Response, Condition], Outcome] = {}
        self._due = set(fleet.due)

    def admit(self, plans: Sequence[Plan]) -> None:
        """Take in plans that have been simulated, whatever the time."""
        outcomes = self._examiner.examine([plan.response for plan in plans], "usual")
        for plan, outcome in zip(plans, outcomes, strict=True):
            self._known[plan.response, "usual"] = outcome
            self.plans.setdefault(plan.response, plan)

    def outcomes(
        self, responses: Sequence[Response], condition: Condition = "usual"
    ) -> list[Outcome]:
        new = [each for each in dict.fromkeys(responses) if (each, condition) not in self._known]
        answers = self._examiner.examine(new, condition)
        for response in new:
            if time.monotonic() > self._deadline:
                raise OutOfTime
            self._known[response, condition] = next(answers)
        return [self._known[response, condition] for response in responses]

    def outcome(self, plan: Plan) -> Outcome:
        return self.outcomes([plan.response])[0]

    def simulate(self, plans: Sequence[Plan]) -> None:
        self.outcomes([plan.response for plan in plans])
        for plan in plans:
            if self.fleet.chooses and self._due <= set(plan.operated):
                self.plans.setdefault(plan.response, plan)

    def optional(self, plan: Plan) -> list[int]:
        return [device for device in plan.operated if device not in self._due]

    def score(self, plan: Plan, goal: Goal) -> float:
        waits = self.fleet.count_waits(plan) if self.fleet.chooses else 0
        return PRICE.added(goal(self.outcome(plan)), len(self.optional(plan)), waits)

    def ranked(self, goal: Goal) -> list[Plan]:
        return sorted(self.plans.values(), key=lambda plan: self.score(plan, goal))
