"""What each device has saved when it was tried, so that those which work are tried again."""

import math

from cpsched.search.goals import Goal, least_harm
from cpsched.search.scoring import ScoredPlan, Scorer

_LATEST = 2 / 3  # the weight of a device's last trial: the plan around it keeps changing
_WORST = -0.01  # one bad timing must not rule a device out for good


class Savings:
    """By device, a running mean of the share of the harm that adding it to a plan has saved."""

    def __init__(self) -> None:
        self._shares: dict[int, float] = {}

    def note(self, scorer: Scorer, goal: Goal, plan: ScoredPlan, neighbour: ScoredPlan) -> None:
        """Learn from a ``neighbour`` of a complete ``plan``, if it adds just one device.

        The two are compared in the cases that ``scorer`` has simulated for both. A saving that
        breaks a rule of ``goal`` counts half, since fewer hours may keep some of it.
        """
        old, new = set(plan.plan.operated), set(neighbour.plan.operated)
        if not (old < new and len(new) == len(old) + 1):
            return
        cases = [case for case in scorer.harm_cases if case in neighbour.outcomes]
        before, after = (
            1 + sum(scorer.figure(each, least_harm, case) for case in cases)
            for each in (plan, neighbour)
        )
        share = max(1 - after / before, _WORST) if before < math.inf else 0.0
        if scorer.score(neighbour, goal, mean=0.0).rank > scorer.score(plan, goal).rank:
            share /= 2
        (device,) = new - old
        self._shares[device] = _LATEST * share + (1 - _LATEST) * self._shares.get(device, share)

    def proven(self) -> list[int]:
        """List the devices that have saved anything, the best first."""
        saving = (device for device, share in self._shares.items() if share > 0)
        return sorted(saving, key=lambda device: -self._shares[device])
