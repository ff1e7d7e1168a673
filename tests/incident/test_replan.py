import pytest

import cpsched
from cpsched import replan
from cpsched.problem.plan import Plan
from tests.samples import write_town

QUICKLY = {"workers": 1, "cache": False}


def test_a_crew_whose_device_failed_takes_over_from_the_other(tmp_path):
    town = cpsched.load_scenario(write_town(tmp_path))
    plan = town.fleet.timed([[0, 1], [2]])  # AB at minute 10 and AC at 19; A at 5
    scenario, result = replan(town, plan, "1:06", failed="hydrant:A", **QUICKLY)
    # Crew 2 is at A, a minute from AC, which takes seven to close.
    assert result.schedule == cpsched.Schedule(((), (1,)), (10, 14, cpsched.NEVER))
    assert result.volume_litres == pytest.approx(10 * 60 * (10 + 14), rel=0.001)
    assert result.volume_litres == cpsched.evaluate(scenario, result.schedule).volume_litres
    assert result.changes[1] == "Crew 2: give up hydrant:A, which failed; add valve:AC at 01:14."

    later = replan(scenario, result.schedule, 40, done={"AC": 20}, **QUICKLY).result
    assert later.schedule == cpsched.Schedule(((), ()), (10, 20, cpsched.NEVER))


@pytest.mark.parametrize("method", ["auto", "ga", "prh", "soonest", "random"])
@pytest.mark.parametrize("budget", [1, 25])
def test_no_method_or_budget_does_worse_than_carrying_on(quick, method, budget):
    old = cpsched.solve(quick, budget=60, **QUICKLY)
    now = sorted(old.schedule.times)[2]
    scenario, new = replan(quick, old.schedule, now, method=method, budget=budget, **QUICKLY)
    assert scenario.fleet.allows(Plan.of(new.schedule))
    assert new.volume_litres <= old.volume_litres
