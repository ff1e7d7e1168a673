"""The rules, in towns whose pressures and levels can be worked out by hand."""

import math
from dataclasses import replace
from types import SimpleNamespace

import pytest

from cpsched import load_scenario
from cpsched.assessment.expected import expectations
from cpsched.execution.oracle import CachedOracle
from cpsched.problem.findings import Wording
from cpsched.problem.plan import Plan
from cpsched.problem.population import people_at
from cpsched.problem.rules import Restore, Safety
from cpsched.problem.uncertainty import Realisation, Uncertainty
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.simulator import Simulator
from tests.samples import CASES
from tests.simulation.networks import at_hours, devices, random_town, source, written

# B has 3% of the people, and C the rest. H has no demand.
FORK = {
    "JUNCTIONS": "A 0 0,B 0 0.3,C 0 9.7,H 0 0",
    "RESERVOIRS": "R 50",
    "PIPES": "RA R A 10 300 130,AB A B 10 300 130,AC A C 10 300 130,BH B H 10 300 130",
}
AB, AC, BH, HYDRANT = range(4)
BY_12 = Restore(12 * 3600)


def fork(folder, sources=None, sections=FORK, **tables):
    text = (sources or source("A")) + devices("valve:AB", "valve:AC", "valve:BH", "hydrant:A")
    return replace(written(folder, sections, text), **tables)


def broken(scenario, *hours, realisation=None):
    with Evaluator(scenario) as evaluator:
        breaches = evaluator.impact_of(at_hours(*hours), realisation).breaches
    assert all(breach.degree > 0 for breach in breaches)
    say = Wording(scenario)
    return {
        each.rule: SimpleNamespace(**vars(each), detail=each.detail(say), tanks=each.tanks)
        for each in breaches
    }


def traced(scenario, *hours, frames_s=()):
    with Evaluator(scenario) as evaluator:
        return evaluator.trace(at_hours(*hours), frames_s)


def names(scenario, flags):
    return [name for name, flag in zip(scenario.network.node_ids, flags, strict=True) if flag]


@pytest.mark.parametrize("safety", [None, Safety()])
def test_a_town_on_a_rota_is_cut_off_when_it_loses_its_turn(tmp_path, safety):
    model = (CASES / "rota-cut-off" / "net.inp").as_posix()
    text = source("A") + devices("valve:P3", horizon="53:00")
    (tmp_path / "s.toml").write_text(f'network = "{model}"\ndefaults = "paper"\n{text}')
    scenario = replace(load_scenario(tmp_path / "s.toml"), safety=safety)
    trace = traced(scenario, {0: 5})
    assert names(scenario, trace.cut_off) == ["C"]
    assert people_at(scenario, trace.cut_off) == 571
    assert [breach.rule for breach in trace.impact.breaches] == (
        ["max_cut_off_share"] if safety else []
    )
    # Of its ten hours of supply, a quarter is noise. Closing it between its turns costs nothing.
    assert not traced(scenario, {0: 5}, {0: 26}).cut_off.any()
    assert traced(scenario, {0: 4}, {0: 26}).cut_off.any()
    assert not traced(scenario, {}).cut_off.any()


def test_the_share_that_is_cut_off_is_limited_and_graded_by_duration(tmp_path):
    scenario = fork(tmp_path, safety=Safety())
    assert not broken(scenario, {AB: 2})
    assert broken(replace(scenario, safety=Safety(max_cut_off_share=0.02)), {AB: 2})
    (short,), (long,) = (broken(scenario, {AC: 2}, {AC: end}).values() for end in (3, 20))
    assert short.rule == "max_cut_off_share"
    assert short.detail == "1,107 people (97%) lose supply or pressure, over the limit of 5%"
    assert short.degree < long.degree


def test_the_share_is_of_the_users_people_or_of_demand_if_there_are_none(tmp_path):
    scenario = fork(tmp_path, safety=Safety())
    assert broken(replace(scenario, population=(0, 50, 50, 0, 0)), {AB: 2})
    nobody = replace(scenario, counting=replace(scenario.counting, litres_per_person=1e9))
    assert not broken(nobody, {AB: 2})
    assert "at C (97%)" in broken(nobody, {AC: 2})["max_cut_off_share"].detail


def two_feeds(folder, usual_m, backup_m, **tables):
    """B has the head of R, and with AB closed that of S, which is behind a check valve."""
    sections = {
        "JUNCTIONS": "A 0 0,B 0 1",
        "RESERVOIRS": f"R {usual_m},S {backup_m}",
        "PIPES": "RA R A 1 300 130,AB A B 1 300 130,SB S B 1 300 130 0 CV",
    }
    return replace(written(folder, sections, source("A") + devices("valve:AB")), **tables)


@pytest.mark.parametrize(
    ("usual_m", "backup_m", "low", "cut_off"),
    [
        (50, 14.1, [], []),
        (50, 13.9, ["B"], []),
        (10, 9.6, [], []),
        (10, 9.4, ["B"], []),
        (50, 3, [], ["B"]),
        (3, 1, [], []),
    ],
)
def test_a_node_is_held_to_its_floor_of_pressure(tmp_path, usual_m, backup_m, low, cut_off):
    scenario = two_feeds(tmp_path, usual_m, backup_m)
    trace = traced(scenario, {0: 3}, {0: 5})
    assert (names(scenario, trace.low_pressure), names(scenario, trace.cut_off)) == (low, cut_off)
    times = trace.under_pressure.first_s[1], trace.under_pressure.last_s[1]
    assert times == ((3 * 3600, 5 * 3600) if low else (math.inf, -math.inf))


def test_pressures_are_in_metres_in_a_model_in_feet(tmp_path):
    scenario = two_feeds(tmp_path, 150, 60, safety=Safety(min_pressure_m=20, critical=("B",)))
    model = tmp_path / "m.inp"
    model.write_text(model.read_text().replace("LPS", "GPM").replace(" 300 ", " 12 "))
    scenario = replace(load_scenario(tmp_path / "s.toml"), safety=scenario.safety)
    assert broken(scenario, {0: 3}, {0: 6})["critical"].detail == (
        "node B falls to 18.3 m of pressure, and is under 20.0 m for 3 h"
    )


def test_low_pressure_is_graded_by_depth_and_by_duration(tmp_path):
    def degrees(backup_m, end_h):
        scenario = two_feeds(tmp_path, 50, backup_m, safety=Safety(critical=("B",)))
        found = broken(scenario, {0: 3}, {0: end_h})
        return found["critical"].degree, found["max_cut_off_share"].degree

    for mild, deep, long in zip(degrees(12, 5), degrees(8, 5), degrees(12, 9), strict=True):
        assert mild < min(deep, long)


def test_a_critical_node_is_kept_even_if_it_has_few_people_or_no_demand(tmp_path):
    scenario = fork(tmp_path, safety=Safety(critical=("B", "H")))
    assert (
        broken(scenario, {BH: 2}, {BH: 3})["critical"].detail
        == "node H is without supply for 60 min"
    )
    assert "node B is without supply for 22 h" in broken(scenario, {AB: 2})["critical"].detail
    assert not broken(scenario, {HYDRANT: 2})
    no_demand = two_feeds(tmp_path, 50, 12, safety=Safety(critical=("A",), max_cut_off_share=1))
    assert not broken(no_demand, {0: 3})


def on_a_tank(folder, level, supply_lps=10, sources=None):
    """T holds 36,000 litres a metre. With RA closed, B draws it down by a tenth each hour."""
    sections = {
        "JUNCTIONS": "A 0 0,B 0 10,F 0 0",
        "RESERVOIRS": "R 90",
        "TANKS": f"T 40 {level} 0 10 {math.sqrt(36 * 4 / math.pi)} 0",
        "PIPES": "RA R A 10 300 130,FT F T 10 300 130,TB T B 10 300 130",
        "VALVES": f"V A F 300 FCV {supply_lps}",
    }
    scenario = written(folder, sections, (sources or source("A")) + devices("valve:RA"))
    return replace(scenario, safety=Safety(max_cut_off_share=1))


def test_a_tank_keeps_its_reserve(tmp_path):
    scenario = on_a_tank(tmp_path, 6)
    assert not broken(scenario, {0: 2}, {0: 5.9})
    shallow, deep = (broken(scenario, {0: 2}, {0: end})["tank_reserve"] for end in (6.5, 7.5))
    assert deep.detail == "tank T falls to 5% of its range, under the reserve of 20%"
    assert shallow.degree < deep.degree
    early, late = (broken(scenario, {0: hour})["tank_reserve"].degree for hour in (2, 12))
    assert late < early < 1
    assert not broken(on_a_tank(tmp_path, 6, sources=source("T", "stored")), {0: 2})
    assert not broken(replace(scenario, safety=replace(scenario.safety, tank_reserve=0)), {0: 2})


def test_a_tank_that_runs_low_only_in_some_realisations_is_named(tmp_path):
    # As given the tank is drawn down to 21%, so about half of the realisations pass its reserve.
    scenario = replace(on_a_tank(tmp_path, 6), uncertainty=Uncertainty(travel=0, late_start_s=0))
    assert not broken(scenario, {0: 2}, {0: 5.9})
    for _ in ("simulated", "from the cache"):
        with CachedOracle(scenario, tmp_path / "cache") as oracle:
            plan = Plan(((),), at_hours({0: 2}, {0: 5.9}))
            ours, no_response = expectations(oracle, [plan], 0, math.inf)
        assert ours.by_tank == {"T": ours.by_rule["tank_reserve"]}
        assert 0.3 < ours.by_tank["T"] < 0.7
        assert no_response.by_tank == {}


def test_a_breach_comes_back_from_the_cache_with_its_quantities(tmp_path):
    scenario, response = on_a_tank(tmp_path, 6), at_hours({0: 2}, {0: 7.5})

    def breaches():
        with CachedOracle(scenario, tmp_path / "cache") as oracle:
            return next(oracle.impacts_of([response])).breaches

    simulated, cached = breaches(), breaches()
    assert simulated == cached
    assert cached[0].tanks == ("T",)
    assert cached[0].violations[0].lowest_share == pytest.approx(0.05, abs=0.01)


def test_a_tank_that_is_low_anyway_may_not_get_markedly_lower(tmp_path):
    scenario = on_a_tank(tmp_path, 1.5)
    assert not broken(scenario, {0: 2}, {0: 2.15})
    assert (
        "12% of its range, lower than" in broken(scenario, {0: 2}, {0: 2.3})["tank_reserve"].detail
    )


def test_a_tank_that_empties_anyway_may_not_be_empty_for_markedly_longer(tmp_path):
    """Untouched, it falls by half a metre an hour. It is empty after twelve hours."""
    scenario = on_a_tank(tmp_path, 6, supply_lps=5)
    assert not broken(scenario, {0: 2}, {0: 4})
    assert "longer than with no response" in broken(scenario, {0: 2}, {0: 9})["tank_reserve"].detail


def test_a_trace_has_the_levels_and_the_dirty_tanks(tmp_path):
    scenario = on_a_tank(tmp_path, 6, sources=source("T", "stored"))
    trace = traced(scenario, {0: 2}, {0: 5}, frames_s=[86_400, 0, 12_600])
    assert trace.tank_fill[:, 0] == pytest.approx([0.3, 0.6, 0.45], abs=1e-3)
    assert not trace.dirty_tanks.any()
    assert names(
        scenario, traced(on_a_tank(tmp_path, 9, 10, source("T", "stored")), {}).dirty_tanks
    ) == ["T"]


def test_no_hydrant_runs_after_the_deadline(tmp_path):
    scenario = fork(tmp_path, restore=BY_12)
    assert not broken(scenario, {HYDRANT: 2}, {HYDRANT: 12})
    late, later, never = (
        broken(scenario, {HYDRANT: 2}, ends)["restore"]
        for ends in ({HYDRANT: 13}, {HYDRANT: 20}, {})
    )
    assert late.detail == "hydrant:A is still running after 12:00"
    assert late.degree < later.degree < never.degree
    assert (
        "stuck" in broken(scenario.with_progress(stuck=(HYDRANT,)), {HYDRANT: 2})["restore"].detail
    )
    assert broken(replace(scenario, restore=Restore(30 * 3600)), {HYDRANT: 2})


def test_a_hydrants_limit_binds_the_model_as_given(tmp_path):
    scenario = fork(tmp_path, restore=BY_12)
    limited = replace(scenario.devices[HYDRANT], open_for_s=7200)
    scenario = replace(scenario, devices=(*scenario.devices[:HYDRANT], limited))
    assert not broken(scenario, {HYDRANT: 2}, {HYDRANT: 4})
    assert "limit of 2 h" in broken(scenario, {HYDRANT: 2}, {HYDRANT: 5})["restore"].detail
    world = Realisation(Uncertainty(), "any")
    assert not broken(scenario, {HYDRANT: 2}, {HYDRANT: 5}, realisation=world)


def test_a_valve_may_stay_closed_only_if_it_hurts_nobody(tmp_path):
    scenario = fork(tmp_path, restore=BY_12)
    assert not broken(scenario, {BH: 2, AC: 2}, {AC: 12})
    late, never = (broken(scenario, {AB: 2}, ends)["restore"] for ends in ({AB: 13}, {}))
    assert never.detail == (
        "34 people (3%) lack supply or pressure after 12:00, with valve:AB still closed"
    )
    assert late.degree < never.degree
    assert broken(two_feeds(tmp_path, 50, 12, restore=BY_12), {0: 2})
    assert not broken(two_feeds(tmp_path, 50, 20, restore=BY_12), {0: 2})


@pytest.mark.parametrize(("node", "is_broken"), [("A", True), ("R", False)])
def test_no_realisation_makes_a_plan_reopen_while_a_reservoir_is_a_source(
    tmp_path, node, is_broken
):
    scenario = fork(tmp_path, restore=BY_12, safety=Safety())
    (only,) = scenario.alternatives
    running = replace(only.sources[0], node=node, end_s=scenario.settings.horizon_s)
    scenario = replace(scenario, alternatives=(replace(only, sources=(running,)),))
    drawn = Realisation(Uncertainty().only("roughness"), "any")
    assert "restore" in broken(scenario, {AB: 2})
    assert ("restore" in broken(scenario, {AB: 2}, realisation=drawn)) == is_broken


def test_a_few_may_stay_shut_in_with_a_source_that_still_runs(tmp_path):
    def scenario(node, end, **tables):
        return fork(tmp_path, source(node, end=end), restore=BY_12, **tables)

    assert not broken(scenario("H", "24:00"), {AB: 2})
    assert broken(scenario("H", "11:00"), {AB: 2})
    assert broken(scenario("H", "24:00"), {AB: 2, BH: 2})
    assert broken(scenario("A", "24:00"), {AB: 2})
    assert broken(scenario("C", "24:00"), {AC: 2})
    assert not broken(scenario("C", "24:00", safety=Safety(max_cut_off_share=0.98)), {AC: 2})


def test_what_was_done_before_the_departure_is_measured_too(tmp_path):
    assert broken(fork(tmp_path, safety=Safety()), {AC: 0.25}, {AC: 0.5})


def test_the_baseline_is_run_once_and_only_for_rules(tmp_path, monkeypatch):
    runs, run = [], Simulator.run

    def counted(self, response, *arguments):
        runs.append(response)
        return run(self, response, *arguments)

    monkeypatch.setattr(Simulator, "run", counted)
    scenario, response = fork(tmp_path, restore=BY_12, safety=Safety()), at_hours({AC: 2})
    with Evaluator(scenario) as evaluator:
        free = evaluator.impact_of(response, rules=False)
        assert (runs, free.breaches) == ([response], ())
        judged = evaluator.impact_of(response)
        assert evaluator.impact_of(()).breaches == ()
        assert evaluator.trace(response).impact == judged
    assert runs == [response, (), response, response]
    assert replace(judged, breaches=()) == free
    with CachedOracle(scenario, tmp_path / "cache") as oracle:
        assert next(oracle.impacts_of([response])) == judged


@pytest.mark.parametrize("seed", range(10))
def test_a_response_that_changes_nothing_breaks_no_rule(tmp_path, seed):
    """A hydrant of no size runs for an hour, in a town with too little pressure and storage."""
    scenario = random_town(tmp_path, seed)[0]
    hydrant = replace(scenario.devices[len(scenario.devices) - 1], coefficient=1e-9)
    safety = Safety(50, 0, 0.9, critical=scenario.network.node_ids)
    scenario = replace(scenario, devices=(hydrant,), safety=safety, restore=Restore(4 * 3600))
    assert not broken(scenario, {0: 2}, {0: 3})
