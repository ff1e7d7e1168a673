"""Pruning and the choice among finalists, on harms that are written out."""

import math
import random
import statistics

import pytest
from hypothesis import given

from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import minutes_of, response_of
from cpsched.search.baselines import random_routes
from cpsched.search.finals.checks import late
from cpsched.search.finals.decision import GOALS, decide
from cpsched.search.finals.judge import Judge
from cpsched.search.goals import Outcome, least_contamination, least_harm, nobody_cut_off
from tests.oracles import seeds
from tests.search.cheap import planned


class Examiner:
    def __init__(self, drunk, unmet=lambda minutes: 0.0):
        self.drunk, self.unmet = drunk, unmet

    def examine(self, responses, condition):
        for minutes in map(minutes_of, responses):
            drunk, unmet = self.drunk(minutes), self.unmet(minutes)
            yield Outcome(drunk + 0.1 * unmet, drunk, unmet, drunk)


def fleet_of(devices, crews=1, waiting=True):
    size = range(devices + 1)
    travel = tuple(tuple(0 if j in (0, i) else 20 for j in size) for i in size)
    return Fleet(travel, crews, waiting, required=(), most=devices, idle=True)


def decided(fleet, examiner, plans, ceiling=math.inf):
    judge = Judge(examiner, fleet, math.inf)
    judge.admit(plans)
    return judge, decide(judge, 2000, 0, ceiling)


def test_of_two_stops_that_do_the_same_one_stays():
    fleet = fleet_of(3)
    examiner = Examiner(lambda minutes: 1e3 if {0, 1} & set(minutes) else 1e5)
    _, decision = decided(fleet, examiner, [planned(fleet, [[2, 0, 1]])])
    assert decision.plans[least_harm].response in (response_of({0: 20}), response_of({1: 20}))


@pytest.mark.parametrize(("waiting", "minute"), [(True, 40), (False, 20)])
def test_a_crew_waits_if_it_may_but_never_detours(waiting, minute):
    fleet = fleet_of(2, waiting=waiting)
    examiner = Examiner(lambda minutes: 1e3 * (1 + abs(minutes.get(1, 500) - 40)))
    _, decision = decided(fleet, examiner, [planned(fleet, [[0, 1]])])
    assert decision.plans[least_harm].response == response_of({1: minute})


@pytest.mark.parametrize(("ceiling", "device"), [(math.inf, 1), (1e4, 0)])
def test_a_plan_that_hangs_on_a_minute_gives_way_unless_it_must_be_matched(ceiling, device):
    fleet = fleet_of(2)
    examiner = Examiner(lambda m: 1e4 if m.get(0) == 20 else 1.02e4 if 1 in m else 1e5)
    _, decision = decided(fleet, examiner, [planned(fleet, [[d]]) for d in (0, 1)], ceiling)
    assert set(decision.plans.values()) == {planned(fleet, [[device]])}


@given(seeds)
def test_the_options_keep_their_promises_whatever_the_harms(seed):
    fleet, rng = fleet_of(5, 2), random.Random(seed)
    examiner = Examiner(
        lambda m: (
            1e4 * random.Random(f"{seed}{sorted(m.items())}").uniform(1, 1 + 0.1 * (seed % 9 + 1))
        ),
        lambda m: 1e3 * len(m) * (0 in m) * (seed % 7),
    )
    routes = [[[], []], *(random_routes(fleet, rng) for _ in range(20))]
    judge, decision = decided(fleet, examiner, [planned(fleet, each) for each in routes])
    outcomes = {goal: judge.outcome(decision.plans[goal]) for goal in GOALS}
    assert outcomes[least_harm].cost == min(each.cost for each in outcomes.values())
    assert outcomes[nobody_cut_off].added_unmet_litres <= 1000
    assert outcomes[least_contamination].objective == min(o.objective for o in outcomes.values())
    for shorter in decision.shorter[decision.plans[least_harm]].values():
        assert judge.outcome(shorter).cost > outcomes[least_harm].cost


def test_legs_are_off_by_a_lognormal_quarter():
    travel = ((0, 1000), (0, 0))
    fleet = Fleet(travel, 1)
    plan = planned(fleet, [[0]])
    logs = [math.log(late(fleet, plan, str(day))[0].minute / 1000) for day in range(2000)]
    assert statistics.mean(logs) == pytest.approx(0, abs=0.02)
    assert statistics.stdev(logs) == pytest.approx(0.25, abs=0.02)
    assert (
        min(late(fleet._replace(waiting=True), plan, str(d))[0].minute for d in range(50)) == 1000
    )
