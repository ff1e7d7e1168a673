"""Climb from one start after another, a batch of simulations at a time.

Nothing here asks how much budget is left, so a larger budget continues the same search.
"""

import contextlib
import itertools
import random
from collections.abc import Iterator, Sequence

from cpsched.problem.plan import Plan
from cpsched.search.auto.moves import Moves
from cpsched.search.auto.record import BudgetSpent, Record, Tried
from cpsched.search.auto.routing import Change, Target, crossed, merged, routed, with_cut
from cpsched.search.auto.surrogate import Surrogate
from cpsched.search.auto.tuning import Tuning
from cpsched.search.baselines import random_schedule
from cpsched.search.goals import (
    CUT_OFF_LITRES,
    Goal,
    least_contamination,
    least_harm,
    nobody_cut_off,
)
from cpsched.search.ledger import Leads, Ledger

_DRAWS = 2000  # with nothing new in so many, every schedule has been seen


class _Exhausted(Exception):
    pass


def auto_search(
    ledger: Ledger,
    budget: int,
    rng: random.Random,
    last_minute: int,
    starts: Sequence[Plan],
    tuning: Tuning | None = None,
) -> None:
    """Simulate ``starts`` first. No crew waits beyond ``last_minute``."""
    search = _Search(Record(ledger, budget), rng, last_minute, tuning or Tuning())
    with contextlib.suppress(BudgetSpent):
        try:
            search.begin(starts)
            for climb in search.climbs():
                search.climb(*climb)
        except _Exhausted:
            ledger.notes.append("The search stopped early: no new schedule appeared.")


class _Search:
    def __init__(
        self, record: Record, rng: random.Random, last_minute: int, tuning: Tuning
    ) -> None:
        self.record, self.rng, self.tuning = record, rng, tuning
        self.oracle, self.fleet = record.ledger.oracle, record.ledger.fleet
        self.moves = Moves(self.fleet, last_minute, self.oracle.nearby, rng, tuning)
        self.surrogate = Surrogate(record, last_minute, tuning.exploration)
        self.local_optima: list[Plan] = []
        """Where each climb ended."""
        self.cuts: list[Sequence[int]] = []

    def begin(self, starts: Sequence[Plan]) -> None:
        (soonest,) = routed(self.oracle, self.fleet, [Target({})])
        plans = self.record.unseen([*starts, soonest])
        self.record.measure(plans if self.fleet.chooses else self.fill_batch(plans))

    def climbs(self) -> Iterator[tuple[Tried, Goal, float]]:
        """Go back to the best plan between climbs that start elsewhere or aim otherwise."""
        tuning, record = self.tuning, self.record
        sides = itertools.cycle([nobody_cut_off, least_contamination, nobody_cut_off, None])
        for turn in itertools.count():
            yield record.best(least_harm), least_harm, tuning.fine_gain if turn else tuning.gain
            best, goal = record.best(least_harm), next(sides)
            if goal is nobody_cut_off and best.outcome.added_unmet_litres <= CUT_OFF_LITRES:
                goal = None
            if goal and self.fleet.chooses:
                # The best plan, less whatever cuts people off, is often far ahead of any other.
                yield best if turn % 4 == 0 else record.best(goal), goal, tuning.gain
            if tuning.restarts:
                yield self.restart(), least_harm, tuning.gain

    def climb(self, here: Tried, goal: Goal, gain: float) -> None:
        """Go on until the score has not fallen by the share ``gain`` for some batches."""

        def score(tried: Tried) -> float:
            return tried.score(goal)

        stalls, mark, peers, gains = 0, score(here), [here], list[Change]()
        self.follow_plume(here.plan)
        while stalls < self.tuning.patience:
            parents = self.batch(here, goal, peers, gains)
            found = sorted(self.record.measure(parents), key=score)
            pairs = ((parents[tried.plan], tried) for tried in found)
            gains = [Change(old.plan, new.plan) for old, new in pairs if score(new) < score(old)]
            here = min(here, found[0], key=score)
            bar = (1 + self.tuning.slack) * score(here)
            peers = [t for t in (*peers, *found) if score(t) <= bar][-self.tuning.peers :] or [here]
            stalls += 1
            if score(here) < (1 - gain) * mark:
                if score(here) < (1 - self.tuning.gain) * mark or not self.cuts:
                    self.follow_plume(here.plan)
                stalls, mark = 0, score(here)
        if here.plan not in self.local_optima:
            self.local_optima.append(here.plan)

    def restart(self) -> Tried:
        """Give up much of the best plan, and take the best of a batch of ways to do so."""
        best, rng, count = self.record.best(least_harm).plan, self.rng, self.tuning.batch
        plans: list[Plan | None]
        if self.fleet.chooses:
            optional = sorted(set(best.operated) - set(self.fleet.due))
            share = rng.choice(self.tuning.given_up)
            base = self.fleet.without(best, *(d for d in optional if rng.random() < share))
            self.follow_plume(base)
            self.moves.start_from(base)
            plans = [self.moves.neighbour("add") for _ in range(count)]
        else:
            self.moves.start_from(best)
            plans = [self.moves.neighbour("reorder", len(best.operated) // 2) for _ in range(count)]
        found = self.record.measure(self.fill_batch(self.record.unseen(plans)))
        return min(found, key=lambda tried: tried.score(least_harm))

    def follow_plume(self, plan: Plan) -> None:
        leads = self.oracle.leads(plan.response) if self.fleet.chooses else Leads()
        self.moves.follow(leads)
        self.cuts = self.rng.sample(leads.cuts, len(leads.cuts))

    def batch(
        self, here: Tried, goal: Goal, peers: list[Tried], gains: list[Change]
    ) -> dict[Plan, Tried]:
        """Return the plans to simulate next, each with the one that it came from."""
        plans = self.record.unseen(routed(self.oracle, self.fleet, self.targets(here.plan, gains)))
        parents: dict[Plan, Tried] = {}
        groups = []
        for _ in range(self.tuning.batch - len(plans)):
            parent = self.rng.choice(peers) if self.rng.random() < self.tuning.drift else here
            groups.append(self.neighbours(parent.plan))
            parents |= dict.fromkeys(groups[-1], parent)
        if self.tuning.screened > 1 and any(groups):
            plans += self.surrogate.pick(groups, here.plan, goal)
        plans = self.fill_batch(self.record.unseen(plans), itertools.chain(*groups))
        return {plan: parents.get(plan, here) for plan in plans}

    def targets(self, here: Plan, gains: list[Change]) -> list[Target]:
        tuning, rng = self.tuning, self.rng
        gains = [gain for gain in gains if gain.after != here]
        counts = sorted({1, 3, len(gains)} & set(range(1, len(gains) + 1)))
        targets = [merged(here, gains[:count]) for count in counts[: tuning.merges]]
        targets += [with_cut(here, ring, rng) for ring in self.cuts[: tuning.cuts]]
        del self.cuts[: tuning.cuts]
        if others := [plan for plan in self.local_optima if plan != here]:
            targets += [crossed(here, rng.choice(others), rng) for _ in range(tuning.crossings)]
        return targets

    def neighbours(self, plan: Plan) -> list[Plan]:
        self.moves.start_from(plan)
        kind = self.moves.kind()
        return self.record.unseen(self.moves.neighbour(kind) for _ in range(self.tuning.screened))

    def fill_batch(
        self, plans: list[Plan], spares: Iterator[Plan | None] | None = None
    ) -> list[Plan]:
        """Make up a full batch: from ``spares``, then further off, and last by lot."""
        batch = {plan.response: plan for plan in plans}
        further = (self.moves.neighbour(self.moves.kind(), n // 50) for n in range(200))
        draws = (Plan.of(random_schedule(self.fleet, self.rng)) for _ in range(_DRAWS))
        for plan in itertools.chain(spares, further, draws) if spares else draws:
            if len(batch) >= self.tuning.batch:
                break
            if plan and plan.response not in self.record.tried:
                batch.setdefault(plan.response, plan)
        if not batch:
            raise _Exhausted
        return list(batch.values())
