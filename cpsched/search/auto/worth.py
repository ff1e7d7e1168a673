"""What each stop of a plan is worth, so that a full plan gives up its weakest for a new one.

On a large network a search soon has as many stops as the fleet allows. A new device must then take
the place of another, and if that is drawn blindly, three times in four the plan gets far worse.
"""

import statistics
from collections.abc import Iterable, Sequence

from cpsched.search.goals import Goal
from cpsched.search.scoring import Case, Evaluation, Scorer
from cpsched.simulation.impact import OVER_LIMIT


class Worth:
    """By device, the share by which the harm rose when a recent plan last did without it."""

    def __init__(self) -> None:
        self._shares: dict[int, float] = {}

    def weigh(self, scorer: Scorer, whole: Evaluation, goal: Goal, case: Case) -> None:
        """Have ``scorer`` simulate the plan of ``whole`` without each stop, in this one ``case``.

        The rise is that of ``goal``'s figure. One realisation is a rough guide, so its result is
        averaged with what was known.
        """
        fleet, plan = scorer.fleet, whole.plan
        plans = {d: fleet.without(plan, d) for d in plan.operated if d not in fleet.due}
        shorter = {d: scorer.evaluation(p) for d, p in plans.items() if fleet.ends_in_time(p)}
        scorer.simulate((each, case) for each in shorter.values())
        before = min(scorer.figure(whole, goal, case), OVER_LIMIT) + 1
        for device, each in shorter.items():
            share = (min(scorer.figure(each, goal, case), OVER_LIMIT) + 1) / before - 1
            if scorer.criteria.realisations and device in self._shares:
                share = (share + self._shares[device]) / 2
            self._shares[device] = share

    def weakest_first(self, devices: Iterable[int]) -> Sequence[int]:
        """Sort ``devices`` by their worth. One that has not been weighed counts as middling."""
        devices = list(devices)
        known = [self._shares[device] for device in devices if device in self._shares]
        middling = statistics.median(known) if known else 0.0
        return sorted(devices, key=lambda device: self._shares.get(device, middling))
