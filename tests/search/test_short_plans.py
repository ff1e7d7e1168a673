"""Prices, confidence and regret in the search and the finals, on harms that are written out."""

import itertools
import math
import random

import pytest

from cpsched.problem.fleet import Deadlines
from cpsched.problem.plan import OPERATE, Plan, minutes_of
from cpsched.problem.rules import Breach
from cpsched.problem.uncertainty import Uncertainty, realisations
from cpsched.search.auto.annealing import anneal
from cpsched.search.finals.decision import decide
from cpsched.search.finals.entries import Entries
from cpsched.search.goals import ScoredImpact, least_harm
from cpsched.search.ledger import Ledger
from cpsched.search.scoring import Criteria
from tests.search.cheap import WrittenOut, even_fleet, planned

ON_TIME = Uncertainty(travel=0).without_failures()


def decided(run, fleet, plans, entries=None, **criteria):
    criteria = Criteria(1000, **{"device_saves": 0.02} | criteria)
    return decide(run, fleet, criteria, Entries(plans, **entries or {}), 0, math.inf)


def recommended(*arguments, **criteria):
    decision = decided(*arguments, **criteria)
    return decision.chosen[decision.recommended].plan


@pytest.mark.parametrize(("saves", "devices"), [(180, [0]), (230, [0, 1])])
def test_a_device_must_save_its_share_of_the_baseline_and_not_of_no_response(saves, devices):
    fleet = even_fleet(2)._replace(first=(0,))
    oracle = WrittenOut(lambda m, *_: (1e4 if 0 in m else 1e6) - saves * (1 in m))
    assert recommended(oracle.examine, fleet, [planned(fleet, [[0, 1]])]).operated == devices


def test_neither_a_first_step_nor_one_that_keeps_a_rule_need_pay():
    fleet = even_fleet(3)._replace(first=(0,))
    oracle = WrittenOut(
        lambda m, *_: 1e4 - 5e3 * (1 in m),
        breaches=lambda m, *_: [Breach("critical", 1)] * (1 in m and 2 not in m),
    )
    plans = [planned(fleet, [[0, 1, 2]])]
    assert set(recommended(oracle.examine, fleet, plans, has_rules=True).operated) == {0, 1, 2}


@pytest.mark.parametrize(("held", "saves", "minute"), [(51, 150, 20), (51, 250, 51), (50, 150, 50)])
def test_a_wait_of_over_half_an_hour_must_pay_as_a_device_does(held, saves, minute):
    fleet = even_fleet(1)
    oracle = WrittenOut(lambda m, *_: 5e3 - saves * (m[0] == held) if m else 1e4)
    plan = recommended(oracle.examine, fleet, [Plan.of(fleet.timed([[0]], {0: held}))])
    assert minutes_of(plan.response) == {0: minute}


@pytest.mark.parametrize("seed", range(2))
def test_the_search_itself_finds_the_devices_that_enumeration_finds(seed):
    rng, fleet = random.Random(seed), even_fleet(6, 2, waiting=False)
    left = [rng.choice([0.6, 0.9, 0.97, 0.99]) for _ in range(6)]

    def drunk(devices, *_):
        return 1e6 * math.prod(left[device] for device in devices)

    def priced(devices):
        return drunk(devices) + 2e4 * len(devices)

    ledger = Ledger(WrittenOut(drunk), fleet)
    anneal(ledger, 200, rng, Criteria(1000, device_saves=0.02))
    sets = [each for size in range(7) for each in itertools.combinations(range(6), size)]
    assert priced(ledger.leaders[least_harm][-1].operated) == pytest.approx(min(map(priced, sets)))
    assert len(ledger.leaders[least_harm][-1].operated) < 6


def hours_of_flushing(seed, confidence):
    """Each hour saves harm, and takes the critical node's pressure in 5% more realisations."""

    def hours(operated, restored):
        return (restored[0] - operated[0]) / 60 if operated else 0

    def breaches(operated, restored, run):
        lasts = 20 * run.realisation.quantiles("tank", 1)[0] if run.realisation else 10
        over = hours(operated, restored) - lasts
        return [Breach("critical", over / 20)] * bool(over > 0)

    oracle = WrittenOut(lambda m, r, _: 1e4 * 0.7 ** hours(m, r), breaches=breaches)
    fleet = even_fleet(1, deadlines=Deadlines(900, (900,)))
    few = realisations(ON_TIME, seed, "few", 2)
    unseen = [[realisations(ON_TIME, seed, name, 40)] for name in "abcd"]
    criteria = Criteria(1000, True, realisations=few, confidence=confidence)
    ledger = Ledger(oracle, fleet)
    anneal(ledger, 200, random.Random(seed), criteria)
    entries = Entries(ledger.plans, few, len(few), unseen=unseen if confidence else ())
    decision = decide(oracle.examine, fleet, criteria, entries, seed, math.inf)
    plan = decision.chosen[decision.recommended].plan
    return hours(minutes_of(plan.response), minutes_of(plan.response, 1))


@pytest.mark.parametrize("seed", range(3))
def test_the_rules_hold_with_the_confidence_although_the_search_saw_two_realisations(seed):
    assert 0 < 0.05 * hours_of_flushing(seed, 0.9) <= 0.1


@pytest.mark.parametrize(
    ("failures", "devices"), [((2, 9), [0]), ((3, 3), [0]), ((3, 4), []), ((5, 0), [])]
)
def test_a_plan_that_fails_once_in_eight_is_tried_in_forty_and_if_need_be_eighty(failures, devices):
    few, many = realisations(ON_TIME, 0, "few", 8), [realisations(ON_TIME, 0, n, 40) for n in "ab"]
    bad = [few[0], *many[0][: failures[0]], *many[1][: failures[1]]]
    oracle = WrittenOut(
        lambda m, *_: 10 if m else 1e4,
        breaches=lambda m, _, run: [Breach("critical", 1)] * bool(m and run.realisation in bad),
    )
    fleet, criteria = even_fleet(1), {"realisations": few, "confidence": 0.9}
    plans = [planned(fleet, [route]) for route in ([], [0])]
    entries = {"simulated_in": few, "unseen": [many]}
    assert recommended(oracle.examine, fleet, plans, entries, **criteria).operated == devices


def test_with_no_confidence_the_rules_bind_only_the_model_as_given():
    assert 8 < hours_of_flushing(0, 0) <= 10


def test_the_search_finds_the_realisations_in_which_its_plan_does_worst():
    def strain(realisation):
        return realisation.quantiles("tank", 1)[0]

    def breaches(minutes, _, run):
        is_broken = run.realisation in sample and 0 in minutes and strain(run.realisation) > 0.5
        return [Breach("critical", strain(run.realisation))] if is_broken else []

    few, sample = realisations(ON_TIME, 0, "few", 2), realisations(ON_TIME, 0, "stress", 10)
    oracle = WrittenOut(lambda m, *_: 1e4 - 5e3 * (0 in m) - 1e3 * (1 in m), breaches=breaches)
    ledger = Ledger(oracle, even_fleet(2))
    criteria = Criteria(1000, realisations=few, confidence=0.9, stress_sample=sample)
    anneal(ledger, 300, random.Random(0), criteria)
    assert list(ledger.stressed) == sorted(sample, key=strain, reverse=True)[:2]
    assert ledger.leaders[least_harm][-1].operated == [1]


@pytest.mark.parametrize(("chance", "devices"), [(0.3, [1]), (0.04, [0])])
def test_a_plan_is_no_worse_than_the_baseline_under_any_likely_source(chance, devices):
    """Device 0 does most against a source that runs on, and backfires if that has stopped."""
    harms = {(): (1e6, 1e3), (0,): (1e5, 5e4), (1,): (6e5, 1e3), (0, 1): (1e5, 5e4)}

    def run(simulations):
        for each in simulations:
            running, stopped = harms[tuple(minutes_of(each.response))]
            mean = (1 - chance) * running + chance * stopped
            yield ScoredImpact(mean, mean, 0, mean, by_alternative=(running, stopped))

    fleet = even_fleet(2)
    plans = [planned(fleet, [[device]]) for device in (0, 1)]
    plan = recommended(run, fleet, plans, confidence=0.9, chances=(1 - chance, chance))
    assert plan.operated == devices


def test_a_rival_that_the_search_never_tried_wins_only_within_the_rules():
    fleet = even_fleet(3)
    oracle = WrittenOut(
        lambda m, *_: (9e3, 5e3, 1e3)[max(m)] if m else 1e4,
        breaches=lambda m, *_: [Breach("critical", 1)] * (2 in m),
    )
    own, *rivals = (planned(fleet, [[device]]) for device in range(3))
    assert recommended(oracle.examine, fleet, [own], {"rivals": rivals}) == rivals[0]


def test_the_part_of_a_rival_that_pays_is_taken():
    fleet = even_fleet(6)
    oracle = WrittenOut(lambda m, *_: 1e4 - 800 * (0 in m) - 10 * len(m))
    own, rival = planned(fleet, [[]]), planned(fleet, [range(6)])
    assert recommended(oracle.examine, fleet, [own], {"rivals": [rival]}).operated == [0]


@pytest.mark.parametrize("is_required", [True, False])
def test_no_risk_alone_drops_a_required_device_or_the_plan_to_start_from(is_required):
    few = realisations(ON_TIME, 0, "few", 4)
    oracle = WrittenOut(
        lambda m, *_: 9e3 if m else 1e4,
        breaches=lambda m, _, run: [Breach("tank_reserve", 1)] * bool(m and run.realisation),
    )
    fleet = even_fleet(1)._replace(required=(0,) * is_required)
    plan, criteria = planned(fleet, [[0]]), {"confidence": 0.9, "break_to_save": 0.2}
    entries = {} if is_required else {"start": plan}
    assert recommended(oracle.examine, fleet, [plan], entries, realisations=few, **criteria) == plan


def test_harm_is_given_for_fewer_devices_and_for_more():
    fleet, saves = even_fleet(4), (1000, 4000, 2000, 100)
    oracle = WrittenOut(lambda m, *_: 1e4 - sum(saves[device] for device in m))
    decision = decided(oracle.examine, fleet, [planned(fleet, [[0, 1, 2, 3]])])
    assert decision.by_devices == {0: 1e4, 1: 6000, 2: 4000, 3: 3000, 4: 2900}
    assert len(decision.chosen[decision.recommended].plan.operated) == 3


@pytest.mark.parametrize(("gain", "order"), [(60, [0, 1]), (150, [1, 0])])
def test_a_replan_changes_orders_only_if_that_pays(gain, order):
    """Device 0 saves less than a new one must, but a crew is already on its way."""
    fleet = even_fleet(2)
    oracle = WrittenOut(
        lambda m, *_: 1e4 - 150 * (0 in m) - 3e3 * (1 in m) - gain * (m == {0: 40, 1: 20})
    )
    plans = [planned(fleet, [route]) for route in ([0, 1], [1, 0])]
    ordered = {(0, OPERATE): 20, (1, OPERATE): 40}
    assert recommended(oracle.examine, fleet, plans, ordered=ordered).operated == order
