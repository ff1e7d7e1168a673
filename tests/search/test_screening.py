"""The search in screening models, on outcomes that each test writes out."""

import random
from dataclasses import replace

import pytest

from cpsched.problem.fleet import Deadlines
from cpsched.problem.plan import NEVER, OPERATE, Visit
from cpsched.problem.rules import Breach
from cpsched.problem.uncertainty import Uncertainty, realisations
from cpsched.search.auto.screened_oracle import ScreenedOracle
from cpsched.search.auto.screening import _Rounds, anneal_screened
from cpsched.search.auto.tuning import SCREENING
from cpsched.search.auto.verifying import Verifier
from cpsched.search.goals import least_harm
from cpsched.search.ledger import Ledger, OutOfTime
from cpsched.search.oracle import Layout, Screen, ValvedArea
from cpsched.search.scoring import Criteria
from tests.search.cheap import WrittenOut, even_fleet

DEVICES, NODES, HILLTOP = 8, 4000, 1234
SHORT_ROUNDS = replace(SCREENING, first_size=250, first_round=240, growth=1.4, min_round_cost=5)
"""For the tests that need many rounds from a small budget."""


class TwoModels(WrittenOut):
    known_areas = ()

    def areas(self):
        return self.known_areas

    def worst_off(self, simulation):
        return [HILLTOP]

    def layout(self, screen):
        return Layout(screen.size / NODES, dict.fromkeys(screen.devices, ()))

    @property
    def sizes(self):
        """Those of the screening models that were asked, in order, and 0 for the full one."""
        return [each.screen.size if each.screen else 0 for each in self.asked]


def searched(oracle, budget, fleet=None, tuning=SCREENING, seed=0, **criteria):
    ledger = Ledger(oracle, fleet or even_fleet(DEVICES, crews=2))
    anneal_screened(ledger, budget, random.Random(seed), Criteria(600, **criteria), (), (), tuning)
    return ledger, set(ledger.best.plan.operated)


def halved_by(helpful, operated):
    return 1e6 * 0.5 ** len(helpful & set(operated)) * 1.5 ** len(set(operated) - helpful)


def test_a_model_that_ranks_well_spares_the_full_one_whose_figures_alone_are_kept():
    oracle = TwoModels(lambda done, _, run: halved_by({1, 4, 6}, done) * (0.3 if run.screen else 1))
    ledger, operated = searched(oracle, 80)
    assert operated == {1, 4, 6}
    assert ledger.best.cost == 1e6 / 8
    assert set(oracle.sizes) == {0, SCREENING.first_size}
    assert oracle.sizes.count(0) < 15
    assert ledger.screenings == pytest.approx(len(oracle.asked) - oracle.sizes.count(0), abs=5)
    assert ledger.screenings > 500
    assert 70 < ledger.spent <= 80


def test_a_model_that_misleads_is_refined_and_then_given_up():
    oracle = TwoModels(lambda done, _, run: halved_by({0, 2} if run.screen else {1, 4, 6}, done))
    ledger, operated = searched(oracle, 600, tuning=SHORT_ROUNDS)
    assert operated == {1, 4, 6}
    assert sorted(set(oracle.sizes)) == [0, 250, 375, 562, 843, 1264, 1896]
    assert ledger.screen is None
    assert ledger.spent == 600


@pytest.mark.parametrize(("budget", "fewest"), [(50, 1), (200, 2)])
def test_a_rule_that_only_the_full_model_sees_broken_still_binds(budget, fewest):
    def breaches(done, _, run):
        return [Breach("tank_reserve", 0.1)] * (len(done) > 2 and not run.screen)

    oracle = TwoModels(lambda done, *_: halved_by({1, 4, 6}, done), breaches=breaches)
    _, operated = searched(oracle, budget, has_rules=True, break_to_save=1.0)
    assert fewest <= len(operated) <= 2
    assert operated < {1, 4, 6}


def test_a_node_whose_shortage_the_screening_model_hid_is_kept_from_then_on():
    def breaches(done, _, run):
        is_seen = not run.screen or HILLTOP in run.screen.watched
        return [Breach("critical", 0.1)] * (1 in done and is_seen)

    oracle = TwoModels(lambda done, *_: halved_by({1, 4, 6}, done), breaches=breaches)
    _, operated = searched(oracle, 80, has_rules=True, break_to_save=1.0)
    assert operated == {4, 6}
    screens = [each.screen for each in oracle.asked if each.screen]
    assert (screens[0].watched, screens[-1].watched) == ((), (HILLTOP,))
    assert screens[-1].size == SCREENING.first_size


def test_the_opening_finds_a_ring_of_which_no_part_helps():
    ring, fleet = (3, 11, 17, 24, 30), even_fleet(40, crews=2)
    oracle = TwoModels(lambda done, *_: 1e3 if set(ring) <= set(done) else 1e6 * 1.1 ** len(done))
    oracle.known_areas = [ValvedArea((1, 2), ()), ValvedArea(ring, ()), ValvedArea((3, 11), (5,))]
    assert searched(oracle, 50, fleet)[1] == set(ring)
    assert searched(oracle, 50, fleet, replace(SCREENING, opening=0))[1] == set()


def test_the_opening_prefers_the_ring_that_also_holds_in_the_realisations():
    tight, wide = {3, 11, 17}, {5, 24, 30}
    sample = realisations(Uncertainty(travel=0), 0, "planning", 8)

    def drunk(done, _, run):
        if tight <= set(done):
            return 1e6 if run.realisation is sample[-1] else 1e3
        return 1e4 if wide <= set(done) else 1e6

    def opening(**criteria):
        oracle = TwoModels(drunk)
        oracle.known_areas = [ValvedArea(tuple(ring), ()) for ring in (tight, wide)]
        ledger = Ledger(oracle, even_fleet(40, crews=2))
        rounds = _Rounds(ledger, 200, random.Random(0), Criteria(600, **criteria), SCREENING)
        rounds.open()
        return {frozenset(plan.operated) for plan in ledger.unverified.values()}

    assert opening() == {frozenset(tight)}
    assert opening(realisations=sample) == {frozenset(wide)}


def test_a_time_limit_that_ends_the_first_round_at_once_keeps_the_opening():
    oracle = TwoModels(lambda done, *_: halved_by({1, 4, 6}, done))
    oracle.known_areas = [ValvedArea((1, 4), (6,))]

    def run_out_of_time(ledger):
        if ledger.screen:
            ledger.deadline = 0

    ledger = Ledger(oracle, even_fleet(DEVICES, crews=2), run_out_of_time)
    with pytest.raises(OutOfTime):
        anneal_screened(ledger, 80, random.Random(0), Criteria(600), (), ())
    assert ledger.best.cost == 1e6 / 8


def test_a_plan_loses_only_the_valve_that_may_be_neither_left_closed_nor_reopened():
    def drunk(done, ended, _):
        return halved_by({1, 4, 6}, done) * 100 ** len(ended)

    def breaches(done, ended, run):
        return [Breach("restore", 0.1)] * (4 in done and 4 not in ended and not run.screen)

    fleet = even_fleet(DEVICES, crews=2, deadlines=Deadlines(500, (NEVER,) * DEVICES))
    oracle = TwoModels(drunk, breaches=breaches)
    oracle.known_areas = [ValvedArea((1, 4, 6), ())]
    assert searched(oracle, 30, fleet, has_rules=True)[1] == {1, 6}


def verifier_for(oracle, fleet, **criteria):
    """Return a ledger, and its verifier as it is after a first round."""
    ledger = Ledger(oracle, fleet)
    verifier = Verifier(ledger, 100, Criteria(600, **criteria))
    verifier.verify([fleet.plan([()] * fleet.crews)])
    verifier.consult(ScreenedOracle(oracle, Screen((), tuple(range(DEVICES)), 100)))
    return ledger, verifier


def closing(fleet, *devices):
    return fleet.plan([[Visit(device, OPERATE) for device in devices]])


@pytest.mark.parametrize("order", [(1, 2, 3), (3, 2, 1), (2, 1, 3)])
def test_neither_luck_in_the_full_model_nor_a_bias_of_the_screening_model_wins(order):
    few, many = (
        realisations(Uncertainty(travel=0), 0, purpose, count)
        for purpose, count in (("validation", 3), ("comparison", 16))
    )
    lucky, sound, flattered = 1, 2, 3

    def drunk(done, _, run):
        if lucky in done:
            return 1e4 if run.realisation in few else 5e5
        if flattered in done:
            return 1e3 if run.screen else 3e5
        return 1e5 if sound in done else 1e6

    fleet = even_fleet(DEVICES)
    criteria = {"realisations": few, "verified_in": few, "compared_in": many}
    ledger, verifier = verifier_for(TwoModels(drunk), fleet, **criteria)
    spent = {}
    for device in order:
        verifier.promote(least_harm, [closing(fleet, device)])
        spent[device] = ledger.spent
    assert ledger.plans == [closing(fleet, sound)]
    assert ledger.best.cost == 1e5
    harms = [harm for _, harm in ledger.improvements]
    assert harms == sorted(set(harms), reverse=True)
    assert ledger.improvements[-1] == (spent[sound], 1e5)


def test_only_the_valve_that_keeps_people_short_is_reopened():
    def drunk(done, ended, _):
        return halved_by({1, 4, 6}, done) * (1.1 if set(ended) == {4} else 1.5 ** len(ended))

    def breaches(done, ended, run):
        return [Breach("restore", 0.1)] * (4 in done and 4 not in ended and not run.screen)

    fleet = even_fleet(DEVICES, deadlines=Deadlines(500, (NEVER,) * DEVICES))
    ledger, verifier = verifier_for(TwoModels(drunk, breaches=breaches), fleet, has_rules=True)
    assert verifier.promote(least_harm, [closing(fleet, 1, 4, 6)])
    assert ledger.best.plan.left_operated == [1, 6]
    assert ledger.best.cost == pytest.approx(1.1e6 / 8)
