"""What a model's own rules see of the crews' work: nothing but its effect on the water."""

import pytest

from cpsched import evaluate, load_plan, load_scenario
from tests.samples import CASES
from tests.simulation.networks import at_hours, devices, outcome, source, written


def unmet_litres(case, plan):
    scenario = load_scenario(CASES / case / "s.toml")
    return evaluate(scenario, load_plan(CASES / case / plan, scenario)).unmet_demand_litres


def test_a_rule_reads_the_same_status_whether_or_not_the_valve_is_reopened_later():
    assert unmet_litres("rule-reads-status", "shut.json") == pytest.approx(10 * 60 * 658, rel=0.01)
    assert unmet_litres("rule-reads-status", "reopened.json") == pytest.approx(
        unmet_litres("rule-reads-status", "shut.json") - 10 * 60
    )


def test_a_rule_does_not_take_a_hydrant_for_demand():
    assert unmet_litres("exports/rule-reads-hydrant", "plan.json") == 0


def test_the_demand_of_the_system_includes_customers_who_are_cut_off():
    unmet = unmet_litres("exports/rule-reads-system-demand", "plan.json")
    assert unmet == pytest.approx(197_397, rel=1e-3)


@pytest.mark.parametrize("restored", [None, {0: 23}])
def test_a_rule_reads_the_speed_of_a_pump_behind_a_closed_valve(tmp_path, restored):
    town = {
        "JUNCTIONS": "A 0 0,B 0 5",
        "RESERVOIRS": "R 10,S 40",
        "PIPES": "AB A B 100 200 130,SPARE S B 100 200 130 0 CLOSED",
        "PUMPS": "U R A HEAD C",
        "CURVES": "C 10 30",
        "RULES": "RULE 1,IF PUMP U SETTING < 0.5,THEN PIPE SPARE STATUS IS OPEN",
    }
    scenario = written(tmp_path, town, source("A") + devices("valve:U"))
    impact = outcome(scenario, at_hours({0: 2}, restored)).impact
    assert impact.unmet_demand_litres == pytest.approx(5 * 3600 * (21 if restored else 22))
