import subprocess
import sys
from dataclasses import replace

import pytest

import cpsched
from cpsched import InputError, evaluate, load_scenario, solve
from tests.oracles import assert_feasible, every_schedule, waits
from tests.samples import MODELS, QUICK, write_town


@pytest.mark.parametrize("method", ["ga", "prr", "prh"])
@pytest.mark.parametrize(("name", "budget"), [("net3", 60), ("ky4", 12), ("net6", 4)])
def test_the_papers_methods_solve_each_example(tmp_path_factory, name, budget, method):
    scenario = load_scenario(MODELS / f"{name}.toml")
    if name == "net6":  # every result is checked by dozens of simulations
        scenario = replace(scenario, settings=replace(scenario.settings, horizon_s=7 * 3600))
    cache = tmp_path_factory.getbasetemp() / "examples"
    result = solve(scenario, method, budget, workers=1, cache=cache, populations=1)
    assert_feasible(scenario.travel, 3, result.schedule)
    assert 0 < result.volume_litres < result.no_response_litres
    assert result.simulations <= budget


@pytest.mark.parametrize("method", ["auto", "prh"])
def test_neither_workers_nor_the_cache_change_the_result(quick, tmp_path, method):
    first = solve(quick, method, 120, 3, workers=2, cache=tmp_path, populations=2)
    replayed = solve(quick, method, 120, 3, workers=1, cache=tmp_path, populations=2)
    alone = solve(quick, method, 120, 3, workers=1, cache=False, populations=2)
    assert first == alone
    assert replayed == replace(first, epanet_runs=0)
    assert first.volume_litres == evaluate(quick, first.schedule).volume_litres


def test_a_replay_solves_and_simulates_nothing(tmp_path):
    script = (
        f"import cpsched, sys; s = cpsched.load_scenario({str(QUICK)!r})\n"
        f"how = dict(workers=2, cache={str(tmp_path)!r})\n"
        "r = [cpsched.solve(s, m, 60, **how) for m in ('prh', 'auto')]\n"
        "print('ortools' in sys.modules, any(each.epanet_runs for each in r))"
    )
    (tmp_path / "unguarded.py").write_text(script)  # workers must not need a __main__ guard
    printed = [
        subprocess.check_output([sys.executable, tmp_path / "unguarded.py"], text=True)
        for _ in "12"
    ]
    assert [text.strip() for text in printed] == ["True True", "False False"]


def test_the_milp_engine_solves_too(quick):
    result = solve(quick, "prh", 90, workers=1, populations=2, engine="milp")
    assert_feasible(quick.travel, 3, result.schedule)
    assert result.soonest_litres > result.volume_litres


@pytest.mark.parametrize("method", ["auto", "prh"])
def test_a_time_limit_ends_the_search_with_a_plan(quick, method):
    result = solve(quick, method, 10**6, workers=1, time_limit=0)
    assert (result.stopped, result.simulations) == ("time limit", 1)
    assert_feasible(quick.travel, 3, result.schedule)


def impacts(scenario):
    plans = every_schedule(scenario.travel, scenario.crews)
    return [evaluate(scenario, scenario.fleet.timed(routes)) for routes, _ in plans]


def test_a_limit_on_unmet_demand_rules_out_the_least_volume(tmp_path):
    free = impacts(load_scenario(write_town(tmp_path)))
    limit = sorted(impact.unmet_demand_litres for impact in free)[2]
    allowed = [impact.volume_litres for impact in free if impact.unmet_demand_litres <= limit + 1]
    scenario = load_scenario(write_town(tmp_path, {"= 0.3": f"= 0.3\nmax_unmet_litres = {limit}"}))
    assert (
        solve(scenario, workers=1).volume_litres
        == min(allowed)
        > min(i.volume_litres for i in free)
    )


def test_a_limit_that_no_plan_meets_is_said_so(tmp_path):
    scenario = load_scenario(write_town(tmp_path, {"= 0.3": "= 0.3\nmax_unmet_litres = 0"}))
    result = solve(scenario, workers=1)
    assert result.unmet_demand_litres == min(
        impact.unmet_demand_litres for impact in impacts(scenario)
    )
    assert any("breaks the limit" in warning for warning in result.warnings)


def test_mass_as_the_objective(tmp_path):
    # No water is above this threshold, so only the mass tells plans apart.
    scenario = load_scenario(write_town(tmp_path, {"= 0.3": '= 500\nobjective = "mass"'}))
    masses = [impact.mass_mg for impact in impacts(scenario)]
    result = solve(scenario, workers=1)
    assert result.mass_mg == result.improvements[-1][1] == min(masses) < max(masses)


def test_waiting_improves_on_the_plan_that_it_starts_from(quick):
    start = solve(quick, "ga", 150, workers=1)
    patient = quick.with_resources(waiting=True)
    result = solve(patient, "ga", 150, workers=1, start_from=start.schedule)
    assert result.volume_litres < start.volume_litres
    held = waits(quick.travel, quick.crews, result.schedule)
    assert max(held) > 0 <= min(held)
    assert evaluate(patient, result.schedule).volume_litres == result.volume_litres
    with pytest.raises(InputError, match="not feasible"):
        evaluate(quick, result.schedule)


def test_warnings_for_an_empty_tank_cut_off_customers_and_the_horizon(net3):
    text = " ".join(solve(net3, "soonest", workers=1).warnings)
    for phrase in ("empties tanks 1, 2", "more demand unmet", "not yet safe"):
        assert phrase in text


@pytest.mark.parametrize(
    "options", [{"method": "best"}, {"budget": 0}, {"workers": 0}, {"time_limit": -1}]
)
def test_bad_options(quick, options):
    with pytest.raises(InputError, match=next(iter(options))):
        solve(quick, **options)


def test_every_public_name_loads():
    assert all(getattr(cpsched, name) for name in cpsched.__all__)
