"""Racing over a short horizon, on outcomes that each test writes out."""

import random

import pytest

from cpsched.problem.rules import Breach
from cpsched.search.goals import Outcome, within_rules
from cpsched.search.racing import Heat, race
from cpsched.search.scoring import Criteria, Scorer
from tests.search.cheap import WrittenOut, even_fleet, planned

INCUMBENT, WORSE, BETTER, BETTER_LATER = range(4)


def raced(early, later, breaches=lambda *_: ()):
    """Each plan has one device. Return those that get a whole simulation, and those that last."""

    def drunk(done, _, run):
        (device,) = done
        return early[device] + later[device] * (run.condition != "short horizon")

    oracle, fleet = WrittenOut(drunk, breaches=breaches), even_fleet(4)
    scorer = Scorer(oracle.outcomes, fleet, Criteria(600), Outcome(1e6, 1e6, 0, 1e6))
    own, *others = (planned(fleet, [[device]]) for device in range(4))
    heat = Heat(within_rules, *scorer.complete([own]), others)
    race(scorer, [heat], random.Random(0), glancing=True)
    whole = {run.response[0].device for run in oracle.asked if run.condition == "usual"}
    return whole - {INCUMBENT}, [each.plan.operated[0] for each in heat.survivors]


def test_a_candidate_that_has_lost_early_is_not_simulated_to_the_end():
    whole, lasting = raced(early=[800, 900, 700, 800], later=[200, 200, 200, 50])
    assert whole == {BETTER, BETTER_LATER}
    assert lasting == [BETTER_LATER, BETTER]


def test_a_change_after_the_short_horizon_is_tried_however_little_harm_is_left_by_then():
    oracle = WrittenOut(lambda done, _, run: 990 + 10 * (1 not in done) * (not run.is_partial))
    fleet = even_fleet(2)
    scorer = Scorer(oracle.outcomes, fleet, Criteria(100), Outcome(1e6, 1e6, 0, 1e6))
    longer = planned(fleet, [[0, 1]])  # at minutes 20 and 40
    heat = Heat(within_rules, *scorer.complete([planned(fleet, [[0]])]), [longer], slack=-0.003)
    race(scorer, [heat], random.Random(0), glancing=True)
    assert [each.plan for each in heat.survivors] == [longer]
    assert sum(run.is_partial for run in oracle.asked) == 1


def test_an_early_lead_wins_nothing():
    whole, lasting = raced(early=[800, 900, 700, 800], later=[200, 200, 900, 900])
    assert whole == {BETTER, BETTER_LATER}
    assert lasting == []


@pytest.mark.parametrize(
    ("later", "breaker"), [([5000, 0, 5000, 5000], None), ([200, 0, 200, 200], INCUMBENT)]
)
def test_the_start_decides_nothing_where_most_harm_comes_later_or_a_rule_is_broken(later, breaker):
    def breaches(done, *_):
        return [Breach("tank_reserve", 0.1, "")] * (breaker in done)

    _, lasting = raced([800, 850, 800, 800], later, breaches)
    assert lasting[0] == WORSE
