"""Doing nothing more is no option once it would leave people cut off for good."""

from cpsched import evaluate, load_plan, load_scenario
from cpsched.assessment.judging import is_worse, of_plan
from cpsched.problem.findings import Wording
from cpsched.problem.plan import Plan
from tests.samples import write_town

CLOSED = '[[done]]\ndevice = "valve:AB"\nat = "1:00"\n[[valves]]\nlink = "AB"'
REOPEN = '{"steps": [[{"device": "valve:AB", "action": "reopen"}], []]}'


def test_a_plan_that_must_reopen_a_valve_is_not_called_worse_than_leaving_it(tmp_path):
    changes = {'[[valves]]\nlink = "AB"': CLOSED, "[impact]": '[restore]\nby = "2:00"\n[impact]'}
    scenario = load_scenario(write_town(tmp_path, changes))
    (tmp_path / "plan.json").write_text(REOPEN)
    plan = load_plan(tmp_path / "plan.json", scenario)
    impact, left_as_it_is = evaluate(scenario, plan), evaluate(scenario)
    assert impact.volume_litres > 1.5 * left_as_it_is.volume_litres
    assert not is_worse(impact, left_as_it_is, scenario.counting)
    first = next(of_plan(scenario, Plan.of(plan), impact, left_as_it_is))
    assert "is no option" in first.words(Wording(scenario))

    unbound = load_scenario(write_town(tmp_path, {'[[valves]]\nlink = "AB"': CLOSED}))
    assert is_worse(impact, evaluate(unbound), unbound.counting)
