"""The baseline, confidence, stuck valves and a replan's advice, with real EPANET and CP-SAT."""

import pytest

from cpsched import InputError, load_scenario, replan, solve
from cpsched.assessment.findings import Grade
from cpsched.assessment.result import CARRY_ON, SEND_NOBODY
from cpsched.problem.uncertainty import realisations
from cpsched.simulation.evaluator import Evaluator
from tests.samples import write_town

QUICKLY = {"workers": 1, "cache": False}
SAFE = {
    'defaults = "paper"\n': "",
    'horizon = "3:00"': 'horizon = "12:00"\n[choose]\nfrom = "listed"\n[safety]\n',
}
# A tank alone feeds the town until 8:00, and by then is down to 35% of its range.
TANK = {
    "[PIPES]": "[TANKS]\nT 60 5 0 10 22 0\n[PIPES]\nTA T A 10 300 130 0 Open",
    "RA R A 1000 300 130 0 Open": "RA R T 1000 150 130 0 Closed",
    "AB A B 500 100": "AB A B 2000 300",
    "[TIMES]": "[CONTROLS]\nLINK RA OPEN AT TIME 8\n[TIMES]",
}


def drained(folder, confidence):
    """A hydrant at B draws off a slug, and with it the water in the tank."""
    changes = SAFE | {
        "[safety]\n": f"[safety]\nconfidence = {confidence}\nbreak_to_save = 1\n",
        'end = "6:00"': 'end = "2:00"',
        'start = "0:00"': 'start = "0:30"',
        'node = "A"\nminutes = 3\ncoefficient = 8': 'node = "B"\nminutes = 3\ncoefficient = 8',
    }
    scenario = load_scenario(write_town(folder, changes, TANK))
    result = solve(scenario, budget=150, **QUICKLY)
    fresh = realisations(scenario.uncertainty, 99, "fresh", 100)
    with Evaluator(scenario) as evaluator:
        impacts = [evaluator.impact_of(r.response(scenario.fleet, result.plan), r) for r in fresh]
    return result, sum(bool(impact.breaches) for impact in impacts)


def test_the_rules_hold_in_nine_of_ten_fresh_realisations_only_with_the_confidence(tmp_path):
    (bold, often), (careful, seldom) = (drained(tmp_path, share) for share in (0, 0.9))
    assert bold.rules_broken == careful.rules_broken == ()
    assert seldom <= 10 < often
    assert bold.verdict.grade == Grade.MAY_BREAK_A_RULE != careful.verdict.grade


@pytest.mark.parametrize("share", [-0.1, 90])
def test_a_confidence_outside_0_to_1_is_refused_by_its_key(tmp_path, share):
    with pytest.raises(InputError, match=r"safety\.confidence"):
        drained(tmp_path, share)


@pytest.fixture(scope="module")
def valved_off(tmp_path_factory):
    changes = SAFE | {
        "[safety]\n": "[safety]\nmax_cut_off_share = 1\n",
        'network = "town.inp"': 'network = "town.inp"\nuncertainty = false',
        'link = "AB"': 'link = "AB"\nassets = [{ id = "V-1" }, { id = "V-2" }]',
    }
    scenario = load_scenario(write_town(tmp_path_factory.mktemp("town"), changes))
    return scenario, solve(scenario, budget=150, **QUICKLY)


def test_each_valve_that_matters_has_its_cost_and_any_fallback(valved_off):
    scenario, result = valved_off
    assert {name: each.fallback for name, each in result.if_stuck.items()} == {
        "valve:AB": "V-2",
        "valve:AC": "",
    }
    (_, baseline), (_, one), (_, both) = result.by_devices[:3]
    assert (baseline, both) == (result.baseline.harm, result.options[0].harm)
    assert min(each.harm for each in result.if_stuck.values()) == pytest.approx(one - both)
    assert min(result.savings_litres.values()) >= scenario.device_saves * baseline


def test_a_replan_with_no_news_says_to_carry_on(valved_off):
    scenario, result = valved_off
    later = replan(scenario, result.schedule, 5, budget=60, **QUICKLY).result
    assert (later.advice, later.schedule.times) == (CARRY_ON, result.schedule.times)


def test_a_replan_sends_nobody_once_nothing_can_help(valved_off):
    scenario, result = valved_off
    failed = ["valve:AB", "valve:AC"]
    later = replan(scenario, result.schedule, 1, failed=failed, budget=60, **QUICKLY).result
    assert (later.advice, later.plan.visits) == (SEND_NOBODY, [])
