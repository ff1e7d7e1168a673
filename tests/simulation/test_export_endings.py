"""Exports of plans that shut hydrants and reopen links, replayed in EPANET 2.2."""

import math
import random
from dataclasses import dataclass, replace

import numpy as np
import pytest

from cpsched import NEVER, Schedule, evaluate, load_scenario
from cpsched.epanet import codes
from cpsched.problem.devices import Valve
from cpsched.problem.plan import OPERATE, RESTORE, Visit
from tests.epanet.engines import old_series
from tests.oracles import wntr_volume
from tests.samples import write_town
from tests.simulation.networks import random_town, source, with_settings, written
from tests.simulation.test_export import replay, write

HOUR = 3600
TIMER = "LINK X {} AT TIME 2"  # while the valve is closed
RULE = "RULE 1,IF SYSTEM TIME >= 2,THEN {}"
PUMP = {"PUMPS": "X A B HEAD lift"}
POWER = {"PUMPS": "X A B POWER 2"}
PIPE = {"X": "X A B 100 150 130"}
# Each is the link X, and whether water flows through it at the end with no response.
LINKS = {
    "pipe": (PIPE, True),
    "closed pipe": ({"X": "X A B 100 150 130 0 Closed"}, False),
    "closed pipe with no minor loss": ({"X": "X A B 100 150 130 closed"}, False),
    "pipe closed by its status": (PIPE | {"STATUS": "X Closed"}, False),
    "pipe opened by its status": ({"X": "X A B 100 150 130 0 Closed", "STATUS": "X Open"}, True),
    "pipe closed meanwhile": (PIPE | {"CONTROLS": TIMER.format("CLOSED")}, False),
    "pipe opened meanwhile": (
        PIPE | {"STATUS": "X Closed", "CONTROLS": TIMER.format("OPEN")},
        True,
    ),
    "pipe closed by a rule": (PIPE | {"RULES": RULE.format("PIPE X STATUS IS CLOSED")}, False),
    "check valve": ({"X": "X A B 100 150 130 0 CV"}, True),
    "check valve against the flow": ({"X": "X B A 100 150 130 0 CV"}, False),
    "pump": (PUMP, True),
    "slow pump": ({"PUMPS": "X A B HEAD lift SPEED 0.7"}, True),
    "pump slowed by its status": (PUMP | {"STATUS": "X 0.6"}, True),
    "pump with a pattern": ({"PUMPS": "X A B HEAD lift PATTERN speed"}, True),
    "standby pump": (PUMP | {"STATUS": "X Closed"}, False),
    "pump started meanwhile": (PUMP | {"STATUS": "X Closed", "CONTROLS": TIMER.format(0.8)}, True),
    "pump stopped meanwhile": (PUMP | {"CONTROLS": TIMER.format("CLOSED")}, False),
    "pump that stops later": (PUMP | {"CONTROLS": "LINK X CLOSED AT TIME 4"}, False),
    "constant power": (POWER, True),
    "constant power that stops later": (POWER | {"CONTROLS": "LINK X CLOSED AT TIME 4"}, False),
    "constant power started meanwhile": (
        POWER | {"STATUS": "X Closed", "CONTROLS": TIMER.format("OPEN")},
        True,
    ),
    "pump slowed by a rule": (PUMP | {"RULES": RULE.format("PUMP X SETTING IS 0.8")}, True),
    "pump stopped as the valve opens": (PUMP | {"CONTROLS": "LINK X CLOSED AT TIME 3"}, False),
    "PRV": ({"VALVES": "X A B 150 PRV 52 0"}, True),
    "PRV set meanwhile": ({"VALVES": "X A B 150 PRV 52 0", "CONTROLS": TIMER.format(54)}, True),
    "PRV fixed open": ({"VALVES": "X A B 150 PRV 52 0", "STATUS": "X Open"}, True),
    "PSV": ({"VALVES": "X A B 150 PSV 59.5 0"}, True),
    "PBV": ({"VALVES": "X A B 150 PBV 4 0"}, True),
    "TCV": ({"VALVES": "X A B 150 TCV 200 0"}, True),
    "closed TCV": ({"VALVES": "X A B 150 TCV 200 0", "STATUS": "X Closed"}, False),
    "FCV set by a rule": (
        {"VALVES": "X A B 150 FCV 4 0", "RULES": RULE.format("VALVE X SETTING IS 7")},
        True,
    ),
}
CLOSED_FROM_1_TO_3 = Schedule(((0,),), (30,), (150,), ((0,),))


def with_valve_on_x(folder, sections):
    response = '[response]\ndeparture = "0:30"\ncrews = 1\ndepot = "R"\nwaiting = true\n'
    response += '[[valves]]\nlink = "X"\nminutes = 5\n'
    settings = '[simulation]\nhorizon = "5:00"\ndemand_model = "pressure"\n'
    return written(folder, sections, source("R", end="4:00") + settings + response)


def two_supplies(folder, link):
    """B draws from R through X, and from the lower S. With no tank, nothing has a memory."""
    sections = {
        "JUNCTIONS": "A 0 0,B 0 10",
        "RESERVOIRS": "R 60,S 50",
        "PIPES": f"RA R A 500 200 130,SB S B 500 100 130,{link.get('X', '')}",
        "CURVES": "lift 15 10",
        "PATTERNS": "speed 1 0.9 0.8 0.7 0.6",
    }
    return with_valve_on_x(folder, sections | {k: v for k, v in link.items() if k != "X"})


def hourly_flows(folder, scenario, schedule, link="X"):
    def flow(engine):
        return engine.ENgetlinkvalue(engine.ENgetlinkindex(link), codes.FLOW)

    flows = old_series(2.2, write(folder, scenario, schedule), flow)
    return [flows[hour * HOUR] for hour in range(scenario.settings.horizon_s // HOUR)]


@pytest.mark.parametrize(("link", "flows_at_last"), LINKS.values(), ids=LINKS)
def test_a_reopened_link_does_what_it_would_have_done(tmp_path, link, flows_at_last):
    scenario = two_supplies(tmp_path, link)
    untouched = hourly_flows(tmp_path, scenario, None)
    assert (untouched[-1] > 1) == flows_at_last
    expected = [untouched[0], 0, 0, *untouched[3:]]
    assert hourly_flows(tmp_path, scenario, CLOSED_FROM_1_TO_3) == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("name", LINKS)
def test_the_simulator_reopens_a_link_as_the_export_does(tmp_path, name):
    scenario = two_supplies(tmp_path, LINKS[name][0])
    steps = replay(tmp_path, scenario, CLOSED_FROM_1_TO_3)
    mg = sum(5 * lps * mg_l for end_s, lps, mg_l in steps if end_s > scenario.counting.from_s)
    assert evaluate(scenario, CLOSED_FROM_1_TO_3).mass_mg == pytest.approx(mg, rel=0.01, abs=500)


@pytest.mark.parametrize("ends", ["T B", "B T", "T S", "S T", "T U"])
def test_a_pipe_that_a_full_tank_has_shut_stays_closed_until_it_is_reopened(tmp_path, ends):
    """T is full when the crew closes X. Then D draws on it, and X would refill it."""
    sections = {
        "JUNCTIONS": "B 0 0,D 0 10 late",
        "RESERVOIRS": "R 60,S 60",
        "TANKS": "T 50 5 0 5 10 0,U 55 5 0 9 90 0",
        "PIPES": f"X {ends} 100 100 130,RB R B 9 300 130,TD T D 9 300 130,"
        "SB S B 9 300 130,UB U B 9 300 130",
        "PATTERNS": "late 0 1 1 1 1",
    }
    flows = hourly_flows(tmp_path, with_valve_on_x(tmp_path, sections), CLOSED_FROM_1_TO_3)
    assert flows[:3] == pytest.approx([0, 0, 0], abs=0.01)
    assert abs(flows[3]) > 10


def test_a_sealed_district_is_fed_again_and_drinks_what_was_held_in(tmp_path):
    """The source at A ends at 1:30. AC is closed from 1:10 to 2:00, full of contaminated water."""
    scenario = load_scenario(write_town(tmp_path, {'"6:00"': '"1:30"'}))
    schedule = Schedule(((1,), ()), (NEVER, 10, NEVER), (NEVER, 60, NEVER), ((), (1,)))
    at_b, at_c = 10 * 1800 + 500 * 7.854, 10 * 600 + 1000 * 7.854
    steps = [step for step in replay(tmp_path, scenario, schedule) if step[0] > HOUR]
    assert sum(5 * lps for _, lps, _ in steps) == pytest.approx(10 * (7200 + 4200), rel=1e-3)
    litres = sum(5 * lps for _, lps, mg_l in steps if mg_l > 0.3)
    assert litres == pytest.approx(at_b + at_c, rel=0.005)
    fine = with_settings(scenario, hydraulic_step_s=30, quality_step_s=5)
    by_wntr = wntr_volume(write(tmp_path, fine, schedule), fine)
    assert by_wntr == pytest.approx(at_b + at_c, rel=0.02)
    assert evaluate(scenario, schedule).volume_litres == pytest.approx(at_b + at_c, rel=1e-3)


@pytest.mark.parametrize(
    ("open_for", "end", "last_s"),
    [("", 47, 6420), ('open_for = "1:00"', 47, 6420), ('open_for = "1:00"', NEVER, 7500)],
)
def test_a_hydrant_runs_until_it_is_shut(tmp_path, open_for, end, last_s):
    changes = {"coefficient = 8": f"coefficient = 2\n{open_for}"}
    scenario = load_scenario(write_town(tmp_path, changes))
    schedule = Schedule(((2,), ()), (NEVER, NEVER, 5), (NEVER, NEVER, end))
    flows = old_series(
        2.2,
        write(tmp_path, scenario, schedule),
        lambda engine: engine.ENgetlinkvalue(engine.ENgetlinkindex("HYD_A"), codes.FLOW),
    )
    assert {3900, last_s} <= flows.keys()
    for second, lps in flows.items():
        expected = 2 * math.sqrt(80) if 3900 <= second < last_s else 0
        assert lps == pytest.approx(expected, rel=0.01)


def test_a_link_that_two_kinds_of_device_close_waits_for_both(tmp_path):
    @dataclass(frozen=True)
    class Stopper(Valve):
        kind = "stopper"

    scenario = two_supplies(tmp_path, PUMP)
    scenario = replace(scenario, devices=(*scenario.devices, Stopper("X", 5)))
    flows = hourly_flows(tmp_path, scenario, Schedule(((0, 1),), (30, 60), (120, 210)))
    assert flows == pytest.approx([flows[0], 0, 0, 0, flows[0]], abs=0.03)
    assert flows[0] > 1


def litres_let_out(folder, scenario, schedule):
    """Return what consumers draw in EPANET 2.2, and what hydrants discharge."""

    def outflows(engine):
        lps = {"J": 0.0, "H": 0.0}
        for node in range(1, engine.ENgetcount(codes.NODE_COUNT) + 1):
            initial = engine.ENgetnodeid(node)[0]
            if initial in lps:
                lps[initial] += engine.ENgetnodevalue(node, codes.DEMAND)
        return list(lps.values())

    series = old_series(2.2, write(folder, scenario, schedule), outflows)
    return np.diff(list(series)) @ np.array(list(series.values()))[:-1]


@pytest.mark.parametrize("seed", range(8))
def test_a_random_plan_that_ends_lets_out_the_same_water_as_in_the_simulator(tmp_path, seed):
    scenario, _ = random_town(tmp_path, seed)
    scenario = with_settings(scenario, hydraulic_step_s=60, demand_model="pressure").with_resources(
        waiting=True
    )
    rng = random.Random(seed)
    # EPANET 2.2 forces a sealed-in inflow through closed links, a shut hydrant's among them.
    devices = rng.sample([i for i, each in enumerate(scenario.devices) if each.site != "W"], 3)
    day = [Visit(device, OPERATE, rng.randint(1, 90)) for device in devices]
    day += [Visit(device, RESTORE, rng.randint(90, 240)) for device in rng.sample(devices, 3)]
    schedule = scenario.fleet.plan([day]).schedule(len(scenario.devices))
    (drawn, flushed), (usual, _) = (litres_let_out(tmp_path, scenario, s) for s in (schedule, None))
    impact = evaluate(scenario, schedule)
    added_unmet = impact.unmet_demand_litres - evaluate(scenario).unmet_demand_litres
    assert usual - drawn == pytest.approx(added_unmet, abs=0.005 * usual)
    assert flushed == pytest.approx(impact.flushed_litres, rel=0.02, abs=10)
