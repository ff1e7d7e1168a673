"""Pruning and the choice among finalists, on harms that are written out."""

import math
import random
import statistics
import time

import pytest
from hypothesis import example, given

from cpsched.problem.endings import with_endings
from cpsched.problem.fleet import Deadlines, Fleet
from cpsched.problem.plan import NEVER, OPERATE, RESTORE, minutes_of, response_of
from cpsched.problem.rules import Breach
from cpsched.problem.uncertainty import Uncertainty, realisations
from cpsched.search.baselines import random_routes
from cpsched.search.finals.checks import late
from cpsched.search.finals.decision import decide
from cpsched.search.finals.entries import Entries
from cpsched.search.goals import (
    least_contamination,
    least_harm,
    nobody_cut_off,
    shut_off,
    within_rules,
)
from cpsched.search.ledger import OutOfTime
from cpsched.search.scoring import USUAL, Criteria
from tests.oracles import seeds
from tests.search.cheap import WrittenOut, even_fleet, planned


def decided(fleet, oracle, plans, start=None, simulated_in=(), **criteria):
    entries = Entries(plans, simulated_in, len(simulated_in), 4, start)
    return decide(oracle.examine, fleet, Criteria(1000, **criteria), entries, 0, math.inf)


def recommended(decision):
    return decision.chosen[decision.recommended].plan


def test_of_two_stops_that_do_the_same_one_stays():
    fleet = even_fleet(3)
    oracle = WrittenOut(lambda minutes, *_: 1e3 if {0, 1} & set(minutes) else 1e5)
    plan = recommended(decided(fleet, oracle, [planned(fleet, [[2, 0, 1]])]))
    assert plan.response in (response_of({0: 20}), response_of({1: 20}))


def test_after_screening_an_idle_stop_goes_although_another_pays_only_after_the_horizon():
    def drunk(minutes, _, run):
        later = 1e6 * (run.condition == "long horizon" and 1 not in minutes)
        return later + (1e4 if 0 in minutes else 1e5) + 900 * (1 in minutes) + 100 * (2 in minutes)

    fleet = even_fleet(3)
    plans = [planned(fleet, [[0, 1, 2]])]
    entries, criteria = Entries(plans, pruned=plans), Criteria(1000, has_rules=True)
    decision = decide(WrittenOut(drunk).examine, fleet, criteria, entries, 0, math.inf)
    assert set(recommended(decision).operated) == {0, 1}


@pytest.mark.parametrize(("saved_in_others", "stops"), [(5000, {0, 1}), (0, {0})])
def test_after_screening_a_stop_goes_only_if_more_realisations_agree(saved_in_others, stops):
    few, others = (realisations(Uncertainty(travel=0), 0, name, 3) for name in ("few", "others"))

    def drunk(minutes, _, run):
        saved = saved_in_others if run.realisation in others else -100
        return (1e4 if 0 in minutes else 1e5) - saved * (1 in minutes)

    fleet = even_fleet(2)
    plans = [planned(fleet, [[0, 1]])]
    entries = Entries(plans, few, pruned=plans, extra_realisations=others)
    criteria = Criteria(1000, realisations=few)
    decision = decide(WrittenOut(drunk).examine, fleet, criteria, entries, 0, math.inf)
    skipping = decision.skipping[recommended(decision)]
    assert set(skipping) == stops
    for device, pair in skipping.items():
        sample = range(6 if device else 3)
        assert {case for case in pair.shorter.outcomes if isinstance(case, int)} == set(sample)
        whole, shorter = (sum(each.outcomes[case].cost for case in sample) for each in pair)
        assert whole < shorter


def test_after_screening_nobody_cut_off_is_the_best_plan_less_the_stops_that_cut_off():
    oracle = WrittenOut(
        lambda minutes, *_: 1e6 / 2 ** len(minutes),
        unmet=lambda minutes, *_: 3000 * (1 in minutes) + 20_000 * (3 in minutes),
    )
    fleet = even_fleet(5)
    plans = [planned(fleet, [[0, 1, 2, 3, 4]]), planned(fleet, [[]])]
    entries = Entries(plans, pruned=plans[:1])
    decision = decide(oracle.examine, fleet, Criteria(1000), entries, 0, math.inf)
    assert recommended(decision) == plans[0]
    assert set(decision.chosen[nobody_cut_off].plan.operated) == {0, 2, 4}


def test_after_screening_a_plan_is_checked_although_there_is_no_time_for_its_stops():
    def drunk(minutes, *_):
        if len(minutes) == 2:
            raise OutOfTime
        return 1e5 / 2 ** len(minutes)

    fleet = even_fleet(3)
    plans = [planned(fleet, [[0, 1, 2]])]
    entries, run = Entries(plans, pruned=plans), WrittenOut(drunk).examine
    decision = decide(run, fleet, Criteria(1000), entries, 0, time.monotonic() + 3600)
    assert decision.checked.usual.cost == 1e5 / 8
    assert (decision.skipping, decision.complete) == ({}, False)


@pytest.mark.parametrize(("waiting", "minute"), [(True, 40), (False, 20)])
def test_a_crew_waits_if_it_may_but_never_detours(waiting, minute):
    fleet = even_fleet(2, waiting=waiting)
    oracle = WrittenOut(lambda minutes, *_: 1e3 * (1 + abs(minutes.get(1, 500) - 40)))
    plan = recommended(decided(fleet, oracle, [planned(fleet, [[0, 1]])]))
    assert plan.response == response_of({1: minute})


def any_harms(seed, breaches=lambda *_: ()):
    def drunk(minutes, *_):
        rng = random.Random(f"{seed}{sorted(minutes.items())}")
        return 1e4 * rng.uniform(1, 1 + 0.1 * (seed % 9 + 1))

    return WrittenOut(drunk, lambda m, *_: 1e3 * len(m) * (0 in m) * (seed % 7), breaches)


def some_plans(fleet, seed):
    rng = random.Random(seed)
    return [planned(fleet, r) for r in [[[], []], *(random_routes(fleet, rng) for _ in range(20))]]


@given(seeds)
@example(13896)  # the plan of least contamination also does the least harm, less one of its stops
def test_the_options_keep_their_promises_whatever_the_harms(seed):
    fleet = even_fleet(5, 2)
    decision = decided(fleet, any_harms(seed), some_plans(fleet, seed))
    outcomes = {goal: each.outcomes[USUAL] for goal, each in decision.chosen.items()}
    assert outcomes[least_harm].cost == min(each.cost for each in outcomes.values())
    assert outcomes[nobody_cut_off].added_unmet_litres <= 1000
    assert outcomes[least_contamination].objective == min(o.objective for o in outcomes.values())
    for _, shorter in decision.skipping[recommended(decision)].values():
        assert shorter.outcomes[USUAL].cost > outcomes[least_harm].cost


@given(seeds)
def test_the_options_keep_their_rules_whatever_the_harms(seed):
    def breaches(minutes, *_):
        rules = {1: "tank_reserve", 2: "critical", 3: "max_cut_off_share"}
        return [Breach(rule, 0.5) for device, rule in rules.items() if device in minutes]

    fleet, share = even_fleet(5, 2), (0.0, 0.05, 0.2, 1.0)[seed % 4]
    plans = some_plans(fleet, seed)
    decision = decided(fleet, any_harms(seed, breaches), plans, has_rules=True, break_to_save=share)
    chosen, within = decision.chosen[decision.recommended], decision.chosen[within_rules]
    assert within.breaches == decision.chosen[nobody_cut_off].breaches == []
    assert not {2, 3} & set(chosen.plan.operated)
    if shut_off in decision.shown:
        offer = decision.chosen[shut_off]
        assert {2, 3} & set(offer.plan.operated) == {3}
        saved = chosen.outcomes[USUAL].cost - offer.outcomes[USUAL].cost
        assert saved >= share * decision.no_response.outcomes[USUAL].cost
    if chosen.plan != within.plan:
        saved = within.outcomes[USUAL].cost - chosen.outcomes[USUAL].cost
        assert chosen.breaches
        assert share < 1
        assert saved >= share * decision.no_response.outcomes[USUAL].cost


@pytest.mark.parametrize(("free_harm", "device"), [(2900, 0), (3100, 1)])
def test_the_rules_are_broken_only_for_the_stated_share(free_harm, device):
    fleet = even_fleet(2)
    oracle = WrittenOut(
        lambda m, *_: free_harm if 0 in m else 5000 if 1 in m else 1e4,
        breaches=lambda m, *_: [Breach("tank_reserve", 1)] * (0 in m),
    )
    plans = [planned(fleet, [[d]]) for d in (0, 1)]
    decision = decided(fleet, oracle, plans, has_rules=True, break_to_save=0.2)
    assert recommended(decision) == plans[device]
    assert decision.chosen[within_rules].plan == plans[1]


def test_a_shut_off_that_is_under_way_excuses_no_wider_one():
    fleet = even_fleet(3, done=response_of({2: 5}))
    oracle = WrittenOut(
        lambda m, *_: 1e3 if 0 in m else 9e3 if 1 in m else 1e4,
        breaches=lambda m, *_: [Breach("max_cut_off_share", 0.3 if 0 in m else 0.02)],
    )
    plans = [planned(fleet, [[d]]) for d in (0, 1)]
    decision = decided(fleet, oracle, plans, has_rules=True, break_to_save=0.2)
    assert recommended(decision) == plans[1]
    assert shut_off in decision.shown
    assert decision.chosen[shut_off].plan == plans[0]


@pytest.mark.parametrize("trick", ["harm", "breach"])
def test_what_comes_just_after_the_horizon_changes_the_choice(trick):
    def is_late(kind, minutes, simulation):
        return kind == trick and 0 in minutes and simulation.condition == "long horizon"

    fleet = even_fleet(2)
    oracle = WrittenOut(
        lambda m, _, s: 9000 if is_late("harm", m, s) else 4000 if 0 in m else 5000 if m else 1e4,
        breaches=lambda m, _, s: [Breach("tank_reserve", 1)] * is_late("breach", m, s),
    )
    plans = [planned(fleet, [[d]]) for d in (0, 1)]
    assert recommended(decided(fleet, oracle, plans, has_rules=True, break_to_save=0.2)) == plans[1]


def test_a_plan_that_fits_only_the_searchs_realisations_loses_in_fresh_ones():
    planning, fresh = (realisations(Uncertainty(), 0, purpose, 4) for purpose in "ab")

    def drunk(minutes, _, simulation):
        if 0 in minutes:
            return 4500 if simulation.realisation in planning else 9000
        return 5000 if 1 in minutes else 1e4

    fleet = even_fleet(2)
    plans = [planned(fleet, [[d]]) for d in (0, 1)]
    decision = decided(
        fleet, WrittenOut(drunk), plans, None, planning, realisations=planning + fresh
    )
    assert recommended(decision) == plans[1]


def test_flushing_ends_once_it_has_done_its_work_and_a_needless_closure_is_reopened():
    def drunk(operated, restored, _):
        runs = {d: restored.get(d, 1000) - minute for d, minute in operated.items()}
        return 1e4 - 3e3 * (runs.get(0, 0) >= 200) - 3e3 * (runs.get(1, 0) >= 500)

    fleet = even_fleet(2, deadlines=Deadlines(900, (900, NEVER)))
    plan = with_endings(fleet, planned(fleet, [[0, 1]]), {})
    assert minutes_of(plan.response, RESTORE) == {0: 900}
    tidied = recommended(decided(fleet, WrittenOut(drunk), [plan], has_rules=True))
    assert minutes_of(tidied.response, RESTORE) == {0: 240, 1: 900}


@pytest.mark.parametrize(
    ("assigned", "days"), [({}, [[0, 1], []]), ({(1, OPERATE): 1}, [[0], [1]])]
)
def test_near_stops_go_to_one_crew_unless_another_already_has_its_orders(assigned, days):
    fleet = even_fleet(2, 2)._replace(travel=((0, 30, 30), (0, 0, 2), (0, 2, 0)))
    oracle = WrittenOut(lambda minutes, *_: 1e4 - 3e3 * len(minutes))
    if assigned:
        assigned = assigned | {(0, OPERATE): 0}
    plan = recommended(decided(fleet, oracle, [planned(fleet, [[0], [1]])], assigned=assigned))
    assert sorted(sorted(minutes_of(day)) for day in plan.days) == sorted(days)


def test_an_ending_goes_back_to_the_crew_that_was_told_to_make_it():
    fleet = even_fleet(1, 2, deadlines=Deadlines(900, (900,)))
    plan = with_endings(fleet, planned(fleet, [[0], []]), {0: 300})
    oracle = WrittenOut(lambda _, restored, __: 1e3 if restored.get(0) == 300 else 1e4)
    assigned = {(0, OPERATE): 0, (0, RESTORE): 1}
    told = fleet._replace(ending_crews=((0, 1),))
    tidied = recommended(decided(told, oracle, [plan], has_rules=True, assigned=assigned))
    assert plan.days[1] == ()
    assert tidied.days == (((0, OPERATE, 20),), ((0, RESTORE, 300),))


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


@pytest.mark.parametrize("deadline", [0, math.inf])
def test_a_rehearsals_favourite_that_just_breaks_a_rule_in_epanet_loses_hours(deadline):
    def hours(operated, restored):
        return (restored[0] - operated[0]) / 60 if operated else 0

    oracle = WrittenOut(
        lambda operated, restored, _: 1e5 / (1 + hours(operated, restored)),
        breaches=lambda *minutes: [Breach("tank_reserve", 0.1)] * (hours(*minutes[:2]) > 9.5),
    )
    fleet = even_fleet(1, deadlines=Deadlines(900, (900,)))
    plans = [with_endings(fleet, planned(fleet, [[0]]), {0: 620}), planned(fleet, [[]])]
    criteria = Criteria(1000, has_rules=True, break_to_save=0.2)
    entries = Entries(plans, pruned=plans, is_rehearsed=True)
    decision = decide(oracle.examine, fleet, criteria, entries, 0, deadline)
    assert decision.recommended is within_rules
    assert recommended(decision).schedule(1).ends == (20 + 9 * 60,)
