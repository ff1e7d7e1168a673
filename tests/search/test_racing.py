"""Races, on outcomes that each test writes out."""

import random

from cpsched.problem.rules import Breach
from cpsched.problem.uncertainty import Uncertainty, realisations
from cpsched.search.goals import ScoredImpact, within_rules
from cpsched.search.racing import Heat, race
from cpsched.search.scoring import Criteria, Scorer
from tests.search.cheap import WrittenOut, even_fleet, planned

INCUMBENT, WORSE, BETTER, BEST = range(4)
HARMS = (800, 900, 700, 600)


def raced(breaker=None, halving=0, as_given=HARMS):
    """Each plan has one device. Return each one's simulations, and the plans that last."""
    oracle = WrittenOut(
        lambda done, _, run: (HARMS if run.realisation else as_given)[min(done)],
        breaches=lambda done, *_: [Breach("tank_reserve", 0.1)] * (breaker in done),
    )
    fleet, sample = even_fleet(4), realisations(Uncertainty(travel=0), 0, "planning", 8)
    criteria = Criteria(600, realisations=sample)
    scorer = Scorer(oracle.outcomes, fleet, criteria, ScoredImpact(1e6, 1e6, 0, 1e6))
    own, *others = (planned(fleet, [[device]]) for device in range(4))
    heat = Heat(within_rules, *scorer.complete([own]), others, halving=halving)
    race(scorer, [heat], random.Random(0))
    asked = [run.response[0].device for run in oracle.asked]
    return list(map(asked.count, range(4))), [each.plan.operated[0] for each in heat.survivors]


def test_a_worse_candidate_costs_one_simulation_and_the_better_ones_get_all():
    assert raced() == ([9, 1, 9, 9], [BEST, BETTER])


def test_with_halving_only_the_best_goes_on():
    assert raced(halving=3) == ([9, 1, 1, 9], [BEST])


def test_a_candidate_that_loses_as_given_or_breaks_a_rule_there_costs_two_simulations():
    assert raced(as_given=(800, 900, 1000, 600)) == ([9, 1, 2, 9], [BEST])
    assert raced(breaker=BEST)[0] == [9, 1, 9, 2]


def test_keeping_the_rules_outweighs_any_harm():
    assert raced(breaker=BEST)[1] == [BETTER]
    assert raced(breaker=INCUMBENT)[1] == [BEST, BETTER, WORSE]
