"""The independent judge, on towns that can be worked out by hand."""

import importlib
import math
import random
import statistics
from dataclasses import replace

import numpy as np
import pytest

from cpsched import NEVER, Schedule, evaluate, load_scenario
from cpsched.problem.objective import Objective
from cpsched.problem.plan import OPERATE, RESTORE, Visit, minutes_of, response_of
from cpsched.problem.rules import Restore, Safety
from cpsched.simulation.impact import NOT_CONVERGED
from tests.epanet.engines import WORKS
from tests.samples import ROOT, write_town

AB, AC, HYDRANT = range(3)
SAFETY = Safety()
# A tank of 100 m2 with a range of 4 m, so 1% is 4,000 litres. It is given what B and C draw.
WITH_TANK = {
    "A 0 0": "A 0 0\nW 0 -20",
    "[RESERVOIRS]\nR 80": "[TANKS]\nR 78 2 0 4 11.28379 0",
    "[TIMES]": "WR W R 1 300 130\n[TIMES]",
}


@pytest.fixture
def judge(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "bench")
    return importlib.import_module("replay")


@pytest.fixture
def exact(judge):
    return importlib.import_module("realised").EXACT


def town(folder, scenario=None, model=None, safety=SAFETY):
    """Crews leave at 1:00, plans end by 2:30, and the horizon is 3:00."""
    changes = {'"6:00"': '"1:30"', "coefficient = 8": "coefficient = 2"} | (scenario or {})
    loaded = load_scenario(write_town(folder, changes, model))
    return replace(loaded, restore=Restore(9000), safety=safety)


def plan(device, minute, end=NEVER):
    times, ends = [NEVER] * 3, [NEVER] * 3
    times[device], ends[device] = minute, end
    return Schedule((), tuple(times), tuple(ends))


@pytest.mark.parametrize(
    ("end", "minutes", "late"), [(40, 30, 0), (90, 80, 0), (91, 81, 1), (NEVER, 110, 210)]
)
def test_a_hydrant_must_be_shut_by_the_deadline(judge, tmp_path, end, minutes, late):
    found = judge.replay(town(tmp_path), plan(HYDRANT, 10, end))
    assert found.flushed_litres == pytest.approx(2 * math.sqrt(80) * 60 * minutes, rel=0.01)
    breach = {"restore": f"hydrants run for {late} minutes after the deadline"}
    assert found.broken == (breach if late else {})
    assert found.unbalanced_s == 0


@pytest.mark.parametrize("demand_model", ["pressure", "demand"])
@pytest.mark.parametrize(
    ("safety", "end", "rules"),
    [
        (SAFETY, 60, {"max_cut_off_share"}),
        (Safety(max_cut_off_share=0.5, critical=("B",)), 60, set()),
        (Safety(max_cut_off_share=0.5, critical=("C",)), 60, {"critical"}),
        (Safety(max_cut_off_share=0.5), NEVER, {"restore"}),
        (None, 100, {"restore"}),
    ],
)
def test_a_valve_cuts_off_half_of_the_town(judge, tmp_path, demand_model, safety, end, rules):
    settings = {"[simulation]": f'[simulation]\ndemand_model = "{demand_model}"'}
    found = judge.replay(town(tmp_path, settings, safety=safety), plan(AC, 10, end))
    assert found.cut_off_share == 0.5
    assert found.broken.keys() == rules


def test_a_valve_that_hurts_nobody_may_stay_shut(judge, tmp_path):
    loop = {"[TIMES]": "BC B C 100 200 130\nRB R B 100 200 130\n[TIMES]"}
    assert judge.replay(town(tmp_path, model=loop), plan(AC, 10)).broken == {}


@pytest.mark.parametrize(
    ("end", "share", "kept"), [("6:00", 0.5, True), ("6:00", 0.4, False), ("2:00", 0.5, False)]
)
def test_a_few_may_stay_shut_in_with_a_source_that_still_runs(judge, tmp_path, end, share, kept):
    source = {'node = "A"\ntype': 'node = "C"\ntype', '"6:00"': f'"{end}"'}
    scenario = town(tmp_path, source, safety=Safety(max_cut_off_share=share))
    assert ("restore" not in judge.replay(scenario, plan(AC, 10)).broken) == kept


@pytest.mark.parametrize(
    ("coefficient", "least_m", "share"),
    [(2, 55, 0), (8, 59, 0.5), (1, 65, 0), (8, 65, 0.5), (8, 69, 1)],
)
def test_pressure_is_measured_against_no_response(judge, tmp_path, coefficient, least_m, share):
    """B has 70.1 m and C 60.6 m. The three hydrants lower that by 0.3, 0.7 and 5 m."""
    size = {"coefficient = 8": f"coefficient = {coefficient}"}
    scenario = town(tmp_path, size, safety=Safety(min_pressure_m=least_m))
    assert judge.replay(scenario, plan(HYDRANT, 10, 40)).cut_off_share == share


@pytest.mark.parametrize(("minutes", "share"), [(25, 0), (35, 0.5)])
def test_a_node_on_a_rota_may_lose_a_quarter_more(judge, tmp_path, minutes, share):
    """With no response C lacks water for two hours, and has it for three."""
    rota = {"[TIMES]": "[CONTROLS]\nLINK AC CLOSED AT TIME 3\nLINK AC OPEN AT TIME 5\n[TIMES]"}
    found = judge.replay(town(tmp_path, model=rota), plan(AC, 10, 10 + minutes))
    assert found.cut_off_share == share


def test_a_node_that_is_never_supplied_loses_nothing(judge, tmp_path):
    hilltop = {"C 0 10": "C 79 10"}
    scenario = town(tmp_path, {"[simulation]": '[simulation]\ndemand_model = "pressure"'}, hilltop)
    assert judge.replay(scenario, plan(AC, 10)).broken == {}


@pytest.mark.parametrize(
    ("reserve", "minutes", "source", "broken"),
    [
        (0.4, 30, "A", False),
        (0.4, 50, "A", True),
        (0.4, 50, "R", False),
        (0.6, 7, "A", False),
        (0.6, 12, "A", True),
    ],
)
def test_a_tank_keeps_its_reserve(judge, tmp_path, reserve, minutes, source, broken):
    place = {'node = "A"\ntype': f'node = "{source}"\ntype'}
    scenario = town(tmp_path, place, WITH_TANK, Safety(tank_reserve=reserve))
    found = judge.replay(scenario, plan(HYDRANT, 10, 10 + minutes))
    left = 0.5 - 2 * math.sqrt(80) * 60 * minutes / 400_000
    assert found.lowest_tank_shares == {"R": pytest.approx(left, abs=0.002)}
    assert ("tank_reserve" in found.broken) == broken


def test_a_rule_that_breaks_only_after_the_horizon_is_found(judge, tmp_path):
    scenario = town(tmp_path, model=WITH_TANK, safety=Safety(tank_reserve=0.2))
    broken = judge.replay(scenario, plan(HYDRANT, 100)).broken  # the tank is dry at 5:48
    assert broken.keys() == {"restore", "tank_reserve", "max_cut_off_share"}


def routed(scenario, *days):
    return replace(scenario, restore=None).fleet._replace(waiting=True).plan(days).schedule(3)


def test_with_no_spread_the_harm_is_that_of_the_model_as_given(judge, exact, tmp_path):
    scenario = town(tmp_path, {"threshold = 0.3": "threshold = 0.3\nunmet_weight = 0.1"})
    schedule = routed(scenario, [Visit(AC, OPERATE)], [Visit(HYDRANT, OPERATE)])
    harms = judge.harms_in_fresh_realisations(scenario, [schedule], 1, spreads=exact)
    unmet = 10 * 60 * (120 - schedule.times[AC])
    drunk = evaluate(scenario, schedule).volume_litres
    assert harms.schedules.tolist() == [[pytest.approx(drunk + unmet / 10, rel=1e-3)]]
    assert harms.no_response.tolist() == [pytest.approx(evaluate(scenario).volume_litres)]


def test_two_scenarios_of_one_incident_meet_the_same_realisations(judge, tmp_path):
    first = town(tmp_path / "first")
    fewer = {'[[valves]]\nlink = "AB"\nminutes = 7\n': ""}
    second = town(tmp_path / "second", fewer, {"B 0 10\nC 0 10": "C 0 10\nB 0 10"})
    harms = [
        judge.harms_in_fresh_realisations(each, [each.fleet.timed([[device], []])], 3, seed)
        for each, device, seed in ((first, AC, 1), (second, 0, 1), (first, AC, 2))
    ]
    assert harms[0].schedules == pytest.approx(harms[1].schedules)
    assert harms[0].no_response == pytest.approx(harms[1].no_response)
    assert len({*harms[0].no_response, *harms[2].no_response}) == 6


def test_the_draws_have_the_stated_spreads(judge, tmp_path):
    (tmp_path / "town.inp").write_text(WORKS)
    (tmp_path / "s.toml").write_text(
        'network = "town.inp"\n[[sources]]\nnode = "C"\ntype = "setpoint"\nstrength = 9\n'
        'start = "1:00"\nend = "2:00"\n[simulation]\nhorizon = "4:00"'
    )
    given = load_scenario(tmp_path / "s.toml")
    drawn = [judge.RealisedModel(str(number)).scenario(given) for number in range(150)]
    consumers = given.network.has_demand
    demands = np.array([each.network.mean_demands_lps[consumers] for each in drawn])
    logs = np.log(demands / given.network.mean_demands_lps[consumers])
    assert logs.std(axis=0) == pytest.approx(math.hypot(0.25, 0.1), rel=0.15)
    rows = [each.network.inp() for each in drawn]
    assert np.log([inp["PIPES"][0].number(5) for inp in rows]).std() == pytest.approx(0.1, rel=0.15)
    sources = [each.alternatives[0].sources[0] for each in drawn]
    for values, low, high in (
        ([inp["TANKS"][0].number(2) for inp in rows], 3 - 1.05, 3 + 1.05),
        ([source.start_s for source in sources], 1800, 5400),
        ([source.end_s for source in sources], 5400, 9000),
        ([math.log(source.strength) for source in sources], math.log(3), math.log(27)),
    ):
        assert low <= min(values) < low + (high - low) / 20
        assert high >= max(values) > high - (high - low) / 20


def test_a_crew_that_was_to_wait_absorbs_its_delay(judge, exact, tmp_path):
    scenario = town(tmp_path)
    schedule = routed(scenario, [Visit(AC, OPERATE), Visit(AB, OPERATE, 100)], [])
    worlds = [judge.RealisedModel(str(n), replace(exact, travel=0.25)) for n in range(100)]
    real = [minutes_of(world.response(scenario, schedule)) for world in worlds]
    assert {minutes[AB] for minutes in real} == {100}
    first = [minutes[AC] for minutes in real]
    assert min(first) < statistics.median(first) == schedule.times[AC] < max(first)


@pytest.mark.parametrize("seed", range(10))
def test_an_ending_never_precedes_its_operation(judge, exact, tmp_path, seed):
    scenario, rng, days = town(tmp_path), random.Random(seed), ([], [])
    for action in (OPERATE, RESTORE):
        for device in rng.sample(range(3), 3):
            rng.choice(days).append(Visit(device, action, rng.choice([0, 0, 30])))
    schedule = routed(scenario, *days)
    on_time = judge.RealisedModel("", exact)
    assert on_time.response(scenario, schedule) == schedule.response
    for number in range(20):
        real = judge.RealisedModel(str(number), replace(exact, travel=1)).response(
            scenario, schedule
        )
        operated, restored = minutes_of(real), minutes_of(real, RESTORE)
        assert all(restored[device] > operated[device] for device in range(3))


def test_a_realisation_that_does_not_converge_is_infinite(judge, tmp_path, monkeypatch):
    class Failing(judge.Evaluator):
        def impact_of(self, response):
            return NOT_CONVERGED if next(fails) else super().impact_of(response)

    fails = iter([False, False, True, True, False, False])  # as given, and then no response first
    monkeypatch.setattr(judge, "Evaluator", Failing)
    harms = judge.harms_in_fresh_realisations(town(tmp_path), [plan(AC, 10)], 3)
    assert np.isinf(harms.schedules).tolist() == [[True, True, False]]
    assert np.isinf(harms.no_response).tolist() == [False, True, False]


def test_a_dose_is_worked_out_by_hand(judge, exact, tmp_path):
    """B and C draw 100 mg/L throughout, and 3 in 10 go on once the notice is out at 2:00."""
    at_once = '[exposure]\nhalf_reached = "1 s"\n[impact]\nobjective = "dose"\nunmet_weight = 0.1'
    scenario = town(tmp_path, {'"6:00"': '"6:00"', "[impact]": at_once})
    assert scenario.counting.objective == Objective.DOSE
    harms = judge.harms_in_fresh_realisations(scenario, [plan(AC, 60)], 1, spreads=exact)
    hourly_litres = 20 * 3600
    assert harms.no_response[0] == pytest.approx(1.3 * hourly_litres, rel=1e-3)
    assert harms.schedules[0, 0] == pytest.approx((1.15 + 0.05) * hourly_litres, rel=1e-3)
    assert (harms.doses_mg / harms.no_notice_mg).item() == pytest.approx(1.15 / 1.5, rel=1e-3)


def test_a_plan_for_another_scenario_keeps_its_devices(judge, exact, tmp_path):
    first = town(tmp_path / "first")
    second = town(tmp_path / "second", {'[[valves]]\nlink = "AB"\nminutes = 7\n': ""})
    plans = [first.fleet.timed([[AC], []]), (second, second.fleet.timed([[0], []]))]
    harms = judge.harms_in_fresh_realisations(first, plans, 1, spreads=exact)
    assert harms.schedules[0] == harms.schedules[1] < harms.no_response


def test_devices_fail_and_crews_are_late_as_stated(judge, tmp_path):
    scenario = town(tmp_path)
    schedule = routed(scenario, [Visit(AC, OPERATE), Visit(AC, RESTORE)], [Visit(HYDRANT, OPERATE)])
    worlds = [judge.RealisedModel(str(n), judge.Spreads(travel=0)) for n in range(1000)]
    real = [world.response(scenario, schedule) for world in worlds]
    assert all((AC in minutes_of(each)) == (AC in minutes_of(each, RESTORE)) for each in real)
    for device, chance in ((AC, 0.1), (HYDRANT, 0.05)):
        minutes = [minutes_of(each)[device] for each in real if device in minutes_of(each)]
        assert 1 - len(minutes) / 1000 == pytest.approx(chance, abs=0.02)
        assert (min(minutes), max(minutes)) == (schedule.times[device], schedule.times[device] + 20)


def test_the_rules_are_judged_in_each_realisation(judge, exact, tmp_path):
    """Closing AC cuts off half of the town, unless the valve sticks."""
    scenario, spreads = town(tmp_path), replace(exact, valve_fails=0.5)
    schedule = routed(scenario, [Visit(AC, OPERATE)], [])
    harms = judge.harms_in_fresh_realisations(scenario, [schedule], 5, 0, spreads, rules=True)
    assert set(harms.breaks_rules[0]) == {True, False}
    assert (harms.breaks_rules[0] == (harms.schedules[0] < harms.no_response)).all()


PUMPED = {
    "RA R A 1000 300 130 0 Open": "",
    "[TIMES]": "[PUMPS]\nU R A HEAD K\n[CURVES]\nK 20 30\n[TIMES]",
}


@pytest.mark.parametrize(("end", "rules"), [(-10, set()), (NEVER, {"restore"})])
def test_a_stopped_pump_counts_from_the_alarm(judge, tmp_path, end, rules):
    pump = {"[response]": '[[pumps]]\nlink = "U"\n[response]\nalarm = "0:10"'}
    scenario = town(tmp_path, pump, PUMPED)
    switches = response_of({3: -40}, {3: end})
    found = judge.replay(scenario, Schedule((), (NEVER,) * 4, control_room=switches))
    assert found.broken.keys() == {"max_cut_off_share", *rules}


def test_the_errors_that_cpsched_does_not_draw(judge, exact, tmp_path):
    loop = PUMPED | {
        "AB A B": "D A E 9 99 99\nBC B C 100 200 130\nAB A B",
        "C 0 10": "C 0 10\nE 0 1",
    }
    given, spreads = town(tmp_path, model=loop), replace(exact, shut_valve=True, pump_curve=0.1)
    rows = [judge.RealisedModel(str(n), spreads).scenario(given).network.inp() for n in range(12)]
    assert {inp["STATUS"][0].words for inp in rows} == {(p, "Closed") for p in ("AB", "AC", "BC")}
    assert {round(inp["CURVES"][0].number(2)) for inp in rows} == {27, 33}
