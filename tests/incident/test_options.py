"""Chosen devices, the three options, savings and checks, with real EPANET."""

import json
import shutil
from dataclasses import replace

import pytest

from cpsched import NEVER, evaluate, load_plan, load_scenario, solve
from cpsched.assessment.result import OPTIONS
from cpsched.assessment.storing import result_from_json, result_json
from tests.samples import CASES, MODELS, edited, write_town

CHOOSE = '\n[choose]\nfrom = "{}"\n'


def choosing(folder, text, origin="network", weight=0.1, waiting=True):
    changes = {
        "threshold = 0.3": f"threshold = 0.3\nunmet_weight = {weight}",
        "[response]": f"[response]\nwaiting = {str(waiting).lower()}",
    }
    (folder / "choose.toml").write_text(edited(text, changes) + CHOOSE.format(origin))
    return load_scenario(folder / "choose.toml")


def town(folder, **options):
    return choosing(folder, write_town(folder).read_text(), **options)


@pytest.fixture(scope="module")
def net3_plan(tmp_path_factory):
    scenario = choosing(tmp_path_factory.mktemp("net3"), (MODELS / "net3.toml").read_text())
    return scenario, solve(scenario, budget=600, workers=1, cache=False)


def harm(scenario, schedule):
    impact, anyway = evaluate(scenario, schedule), evaluate(scenario).unmet_demand_litres
    added = max(impact.unmet_demand_litres - anyway, 0)
    return impact.volume_litres + scenario.counting.unmet_weight * added


def from_json(folder, scenario, plan):
    (folder / "plan.json").write_text(json.dumps(plan))
    return load_plan(folder / "plan.json", scenario)


def test_choosing_beats_the_listed_devices_by_far(net3_plan):
    scenario, result = net3_plan
    listed = solve(scenario, "ga", 100, workers=1, cache=False).schedule
    assert sorted(sum(listed.routes, ())) == list(range(13))
    assert harm(scenario, result.schedule) < 0.6 * harm(scenario, listed)
    assert sum(time != NEVER for time in result.schedule.times) <= 13


def test_each_option_is_a_plan_and_best_at_its_own_aim(net3_plan, tmp_path):
    scenario, result = net3_plan
    printed = json.loads(json.dumps(result_json(result, scenario), allow_nan=False))
    assert tuple(option["name"] for option in printed["options"]) == OPTIONS[:3]
    assert printed["options"][0]["times"] == printed["times"]
    plans = [from_json(tmp_path, scenario, option) for option in printed["options"]]
    impacts, harms = [evaluate(scenario, p) for p in plans], [harm(scenario, p) for p in plans]
    for option, impact in zip(printed["options"], impacts, strict=True):
        assert option["volume_litres"] == impact.volume_litres
        assert option["unmet_demand_litres"] == impact.unmet_demand_litres
    assert harms[0] == min(harms)
    assert impacts[1].unmet_demand_litres <= evaluate(scenario).unmet_demand_litres + 1000
    assert impacts[2].volume_litres == min(impact.volume_litres for impact in impacts)
    assert result_from_json(printed, tmp_path, scenario) == result


def test_savings_are_what_leaving_each_device_out_costs(net3_plan, tmp_path):
    scenario, result = net3_plan
    plan, whole = result_json(result, scenario), harm(scenario, result.schedule)
    assert set(plan["savings_litres"]) == set(plan["times"])
    for name, saved in plan["savings_litres"].items():
        shorter = {
            "routes": [[stop for stop in route if stop != name] for route in plan["routes"]],
            "times": {stop: minute for stop, minute in plan["times"].items() if stop != name},
        }
        assert harm(scenario, from_json(tmp_path, scenario, shorter)) - whole == pytest.approx(
            saved
        )
        assert saved > 0.0009 * whole


def test_the_checks_are_the_plan_under_other_settings(net3_plan):
    scenario, result = net3_plan
    longer = replace(scenario, settings=replace(scenario.settings, horizon_s=48 * 3600))
    for name, variant in (
        ("fine_hydraulics", replace(scenario, settings=scenario.settings.with_step(300))),
        ("long_horizon", longer),
    ):
        assert result.checks[f"{name}_litres"] == evaluate(variant, result.schedule).volume_litres
    assert result.checks["late_crews_litres"] > result.volume_litres


def test_neither_workers_nor_the_cache_change_a_chosen_plan(net3_plan, tmp_path):
    scenario, result = net3_plan
    assert solve(scenario, budget=600, workers=2, cache=tmp_path) == result
    assert solve(scenario, budget=600, workers=1, cache=tmp_path) == replace(result, epanet_runs=0)


def test_the_price_of_unmet_demand_decides_whether_to_cut_off(tmp_path):
    # The source runs to the horizon, so each litre that a valve withholds is one not drunk.
    cheap = solve(town(tmp_path, origin="listed", weight=0.5), budget=80, workers=1)
    assert set(cheap.savings_litres) == {"valve:AB", "valve:AC"}
    assert cheap.volume_litres == pytest.approx(2 * 10 * 600, rel=0.01)
    assert not any(cheap.options[1].schedule.routes)
    dear = solve(town(tmp_path, origin="listed", weight=2), budget=80, workers=1)
    assert not any(dear.schedule.routes)
    assert dear.options[2].volume_litres == cheap.volume_litres


def test_a_required_device_stays_though_it_does_not_pay(tmp_path):
    text = edited(write_town(tmp_path).read_text(), {"= 8": "= 8\nrequired = true"})
    result = solve(choosing(tmp_path, text, "listed", weight=2), budget=60, workers=1)
    assert set(result.savings_litres) == {"hydrant:A"}


def test_a_list_that_is_worse_than_nothing_says_so_first_and_choosing_sends_nobody(tmp_path):
    path = shutil.copytree(CASES / "worse-than-nothing", tmp_path / "case") / "s.toml"
    fixed = solve(load_scenario(path), workers=1)
    assert fixed.worse_than_no_response
    assert "worse than no response" in fixed.warnings[0]
    path.write_text(path.read_text() + CHOOSE.format("listed"))
    chosen = solve(load_scenario(path), workers=1)
    assert (chosen.schedule.routes, chosen.schedule.times) == (((),), (NEVER,))
    assert chosen.volume_litres == chosen.no_response_litres
    assert not chosen.worse_than_no_response


def test_a_fixed_list_still_offers_a_way_to_cut_nobody_off(tmp_path):
    result = solve(load_scenario(write_town(tmp_path)), workers=1)
    assert NEVER not in result.schedule.times
    sparing = result.options[1]
    assert sparing.unmet_demand_litres <= 1000
    assert any("Left out" in warning and "valve:AB" in warning for warning in sparing.warnings)


def test_with_no_time_left_there_is_a_plan_that_says_it_is_unchecked(net3_plan):
    scenario, earlier = net3_plan
    result = solve(scenario, workers=1, cache=False, time_limit=0, start_from=earlier.schedule)
    assert (result.stopped, result.schedule) == ("time limit", earlier.schedule)
    assert set(result.checks.values()) == {None}
    assert any("no time to check" in warning for warning in result.warnings)
