"""Every stop pays, and every wait, every detour and every hour of flushing.

A search leaves much in a plan that once helped and no longer does. Pruning tries each such part
for what it saves, at the prices of ``search.prices``, and removes those that save less.
"""

import functools
import math
import random
from collections.abc import Callable, Iterator, Sequence

from cpsched.problem.plan import Plan, minutes_of
from cpsched.search.editing import EditablePlan, all_restored
from cpsched.search.goals import Goal
from cpsched.search.prices import STOP, long_waits
from cpsched.search.racing import Heat, race
from cpsched.search.scoring import USUAL, Score, ScoredPlan, Scorer

Edit = Callable[[EditablePlan], None]
"""Changes a plan in place. It must also make sense after other edits to the same plan."""
_ROUNDS = 3  # of tidying: enough to cut a day's flushing to three hours
_MENDS = 5  # edits to a plan that is unfit
_HALVINGS = 5  # take a day of flushing to under an hour
_SLIGHTLY = 0.8  # of its hours are left to a device: a plan that is nearly fit needs no halving
_LESS_FLUSHING = (0.9, 0.75, 0.55)  # of the hydrants' hours alone, so that valves may stay closed
_RELOCATIONS = 4  # a round: the moves between crews that save most driving


class Pruner:
    """Simplifies plans for one goal.

    Args:
        scorer: Simulates and scores them.
        goal: What they are for. No change breaks a rule of it that the plan kept.
        ceiling: No change takes the goal's mean figure above this.
    """

    def __init__(self, scorer: Scorer, goal: Goal, ceiling: float = math.inf) -> None:
        self._scorer, self._fleet, self._goal, self._ceiling = scorer, scorer.fleet, goal, ceiling

    def pruned(self, evaluation: ScoredPlan) -> ScoredPlan:
        """Return the plan of a complete ``evaluation``, less all that does not pay."""
        shorter = self._scorer.evaluation(self.without_idle_stops(self._tidied(evaluation).plan))
        if not self._scorer.device_price:
            return shorter
        waits = long_waits(shorter.plan, self._fleet)  # some have taken the place of a stop
        rested, made = self._with(shorter, [functools.partial(_skip_wait, d) for d in waits])
        return self._scorer.evaluation(self.without_idle_stops(rested.plan)) if made else shorter

    def derisked(self, evaluation: ScoredPlan, is_thorough: bool = True) -> ScoredPlan:
        """Simplify a plan, by the one edit that helps most at a time, until it is fit or stuck.

        Each edit is first tried in the realisations in which the plan does worst. Unless it
        ``is_thorough``, only the hours of all hydrants or all devices together are cut.
        """
        for _ in range(_MENDS):
            if not self._score(evaluation).rank:
                break
            plan = evaluation.plan
            edits = list(self._simplifications(plan)) if is_thorough else []
            plans = [self._edited(plan, [edit] * times) for edit in edits for times in (1, 2)]
            flushing = list(filter(self._fleet.needs_ending, plan.operated))
            plans += [self._stretched(plan, flushing, share) for share in _LESS_FLUSHING]
            slightly, sooner = self._other_endings(plan, _SLIGHTLY), self._other_endings(plan)
            plans += [self._edited(plan, slightly * times) for times in (1, 2)]
            plans += [self._edited(plan, sooner * times) for times in range(1, _HALVINGS + 1)]
            plans.append(all_restored(self._fleet, plan))
            others = [each for each in dict.fromkeys(plans) if each and each != plan]
            heat = Heat(self._goal, evaluation, others, halving=len(others))
            race(self._scorer, [heat], random.Random(0))
            # If the favourite fails at the last, the next race knows that and has another.
            evaluation = heat.survivors[0] if heat.survivors else evaluation
        return evaluation

    def repaired(self, evaluation: ScoredPlan) -> ScoredPlan:
        """Leave out stops, even required ones, until ``evaluation``'s plan keeps the goal's rules.

        Those go first whose absence helps most. Before that, reopening every valve is tried.
        """
        scorer, fleet, plan = self._scorer, self._fleet, evaluation.plan
        shorter = without_each(scorer, plan)
        order = sorted(shorter, key=lambda device: self._score(shorter[device]))
        plans = [self._without(plan, *order[: count + 1]) for count in range(len(order))]
        plans.append(all_restored(fleet, plan))
        plans += [self._without(plan, device) for device in shorter]
        return min([evaluation, *scorer.complete(filter(None, plans))], key=self._score)

    def thinned(self, plan: Plan) -> ScoredPlan | None:
        """Do as ``repaired`` does with far fewer simulations: take the first plan that is fit.

        Only such a plan is simulated in more than the model as given. None if there is none.
        """
        scorer = self._scorer

        def as_given(evaluation: ScoredPlan) -> Score:
            scorer.simulate([(evaluation, USUAL)])
            return scorer.score(evaluation, self._goal, self._goal(evaluation.outcomes[USUAL]))

        plans = {d: self._without(plan, d) for d in plan.operated if d not in self._fleet.due}
        shorter = {d: scorer.evaluation(each) for d, each in plans.items() if each}
        scorer.simulate((each, USUAL) for each in shorter.values())
        order = sorted(shorter, key=lambda device: as_given(shorter[device]))
        for count in range(1, len(order)):
            thinner = self._without(plan, *order[:count])
            if thinner and not as_given(scorer.evaluation(thinner)).rank:
                (evaluation,) = scorer.complete([thinner])
                if not self._score(evaluation).rank:
                    return evaluation
        return None

    def _score(self, evaluation: ScoredPlan) -> Score:
        return self._scorer.score(evaluation, self._goal)

    def _is_allowed(self, evaluation: ScoredPlan) -> bool:
        return self._scorer.mean(evaluation, self._goal) <= self._ceiling

    def _without(self, plan: Plan, *devices: int) -> Plan | None:
        """Where crews may not wait, later stops move up, and their endings may have to follow."""
        shorter = self._fleet.without(plan, *devices)
        if self._fleet.ends_in_time(shorter):
            return shorter
        return EditablePlan.of(shorter, self._fleet).timed(self._fleet)

    def without_idle_stops(self, plan: Plan, brief: Scorer | None = None) -> Plan:
        """Return ``plan``, less the stops that do not pay.

        A ``brief`` scorer, which has fewer cases, spares the others for each stop that pays in it.
        """
        scorer = self._scorer
        idle: dict[int, ScoredPlan] = {}
        while True:
            # The other stops are tried again only once those that were idle are settled.
            again = [device for device in idle if device in plan.operated]
            suspects = again or [d for d in plan.operated if d not in self._fleet.due]
            if brief:
                (whole,) = brief.complete([plan])
                suspects = list(Pruner(brief, self._goal)._idle(whole, suspects))
            idle = self._idle(scorer.complete([plan])[0], suspects) if suspects else {}
            if not idle:
                if again:
                    continue
                return plan
            # Mostly all that are idle alone are idle together, which saves a round for each.
            bare = scorer.complete(filter(None, [self._without(plan, *idle)]))
            better = [*idle.values(), *filter(self._is_allowed, bare)]
            plan = min(better, key=self._score).plan

    def _idle(self, evaluation: ScoredPlan, devices: Sequence[int]) -> dict[int, ScoredPlan]:
        """Find those of ``devices`` that do not pay, each with the plan that lacks it."""
        plans = {device: self._without(evaluation.plan, device) for device in devices}
        shorter = {d: self._scorer.evaluation(each) for d, each in plans.items() if each}
        self._scorer.complete(each.plan for each in shorter.values())
        idle = [d for d, each in shorter.items() if self.pays_nothing(d, evaluation, each)]
        idle = idle or self._detours(evaluation, shorter)
        return {device: shorter[device] for device in idle if self._is_allowed(shorter[device])}

    def pays_nothing(self, device: int, whole: ScoredPlan, shorter: ScoredPlan) -> bool:
        """Tell whether the ``device`` that ``shorter`` lacks saves less than its price."""
        with_it, without_it = self._score(whole), self._score(shorter)
        if without_it.rank != with_it.rank:
            return without_it.rank < with_it.rank
        if without_it.value <= with_it.value:
            return True
        # The wait that takes a stop's place has a price too, which is no reason to keep the stop.
        unpriced = ScoredPlan(shorter.plan, whole.price, shorter.outcomes)
        bar = with_it.value + self._scorer.price_for(device)
        return self._score(unpriced).value < STOP.added_to(bar)

    def _detours(self, evaluation: ScoredPlan, shorter: dict[int, ScoredPlan]) -> list[int]:
        """Where crews may not wait, a stop can seem to pay just by making the next ones later."""
        # With realisations, a stop without effect in the model as given may be insurance.
        if self._fleet.waiting or self._scorer.criteria.realisations:
            return []
        response, rank = evaluation.plan.response, self._score(evaluation).rank
        passed = {
            device: self._scorer.evaluation(
                Plan((), tuple(visit for visit in response if visit.device != device))
            )
            for device in shorter
            if self._score(shorter[device]).rank <= rank
        }
        self._scorer.simulate((each, USUAL) for each in passed.values())
        bar = STOP.added_to(self._goal(evaluation.outcomes[USUAL]))
        return [d for d, each in passed.items() if self._goal(each.outcomes[USUAL]) < bar]

    def _tidied(self, evaluation: ScoredPlan) -> ScoredPlan:
        """Try each edit alone, and then make those that look good together."""
        edits = [*self._simplifications(evaluation.plan), *self._relocations(evaluation.plan)]
        for _ in range(_ROUNDS):
            plans = {self._edited(evaluation.plan, [edit]): edit for edit in edits}
            heat = Heat(self._goal, evaluation, [plan for plan in plans if plan])
            race(self._scorer, [heat], random.Random(0), is_trial=True)
            evaluation, edits = self._with(evaluation, [plans[s.plan] for s in heat.survivors])
        return evaluation

    def _with(self, evaluation: ScoredPlan, edits: list[Edit]) -> tuple[ScoredPlan, list[Edit]]:
        """Make all ``edits`` if that pays, and else try each half. Also return those made."""
        plan = self._edited(evaluation.plan, edits) if edits else None
        heat = Heat(self._goal, evaluation, [plan] if plan else [])
        race(self._scorer, [heat], random.Random(0))
        if heat.survivors and self._is_allowed(heat.survivors[0]):
            return heat.survivors[0], edits
        if len(edits) <= 1:
            return evaluation, []
        evaluation, first = self._with(evaluation, edits[: len(edits) // 2])
        evaluation, second = self._with(evaluation, edits[len(edits) // 2 :])
        return evaluation, first + second

    def _edited(self, plan: Plan, edits: list[Edit]) -> Plan | None:
        editable = EditablePlan.of(plan, self._fleet)
        for edit in edits:
            edit(editable)
        timed = editable.timed(self._fleet)
        return None if timed == plan else timed

    def _stretched(self, plan: Plan, devices: Sequence[int], share: float) -> Plan | None:
        return self._edited(plan, [lambda each: each.stretch(devices, share, self._fleet)])

    def _simplifications(self, plan: Plan) -> Iterator[Edit]:
        """Yield the removal of each stop and each wait, and for each device another ending."""
        fleet = self._fleet

        if fleet.chooses:
            for device in sorted(set(plan.operated) - set(fleet.due)):
                yield functools.partial(EditablePlan.drop, device=device)
        if fleet.chooses or self._scorer.device_price:
            for device in EditablePlan.of(plan, fleet).holds:
                yield functools.partial(_skip_wait, device)
        if fleet.ending_crews:
            yield lambda editable: None  # timing it again gives endings back to their own crews
        yield from self._other_endings(plan)

    def _other_endings(self, plan: Plan, share: float = 0.5) -> list[Edit]:
        """List edits that leave a device a ``share`` of its hours, or let it hold its source."""
        fleet, operated = self._fleet, minutes_of(plan.response)

        def change(device: int, editable: EditablePlan) -> None:
            end = editable.ends.pop(device, None)
            if device not in fleet.holding:
                start = operated[device]
                deadline = fleet.ending_deadline(device, start)
                editable.ends[device] = (
                    deadline if end is None else start + int(share * (end - start))
                )

        devices = (*plan.operated, *fleet.unrestored) if fleet.deadlines else ()
        return [functools.partial(change, device) for device in devices]

    def _relocations(self, plan: Plan) -> list[Edit]:
        """List moves of one stop to a crew that is nearer to it, or that was given it before."""
        if not self._fleet.idle:
            return []
        minutes = minutes_of(plan.response)

        def relocate(device: int, crew: int, editable: EditablePlan) -> None:
            for old in [route for route in editable.routes if device in route]:
                old.remove(device)
                step = sum(minutes[other] <= minutes[device] for other in editable.routes[crew])
                editable.routes[crew].insert(step, device)

        own, cheaper = self._scorer.evaluation(plan).price.share, []
        for device in plan.operated:
            for crew in range(self._fleet.crews):
                edit = functools.partial(relocate, device, crew)
                moved = self._edited(plan, [edit])
                if moved and self._scorer.evaluation(moved).price.share < own:
                    cheaper.append((self._scorer.evaluation(moved).price.share, edit))
        return [edit for _, edit in sorted(cheaper, key=lambda pair: pair[0])[:_RELOCATIONS]]


def _skip_wait(device: int, editable: EditablePlan) -> None:
    editable.holds.pop(device, None)


def without_each(scorer: Scorer, plan: Plan) -> dict[int, ScoredPlan]:
    """Have ``scorer`` simulate, for each device that ``plan`` operates, the plan without it."""
    shorter = scorer.complete(scorer.fleet.without(plan, device) for device in plan.operated)
    return dict(zip(plan.operated, shorter, strict=True))
