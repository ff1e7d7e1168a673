"""Services, pumps and standbys, in the simulator, its approximate solver and the export."""

from dataclasses import replace

import pytest

from cpsched import Schedule
from cpsched.epanet import codes
from cpsched.problem.plan import NEVER, response_of
from cpsched.problem.rules import Restore, Safety
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.screening.evaluator import ScreeningEvaluator
from tests.epanet.engines import old_series
from tests.simulation.networks import outcome, source, written
from tests.simulation.test_approximate import exactly  # noqa: F401
from tests.simulation.test_export import write
from tests.simulation.test_export_endings import LINKS, PIPE, POWER, PUMP
from tests.simulation.test_export_replay import replayed

pytestmark = pytest.mark.usefixtures("exactly")

HOUR = 3600
FROM_1_TO_3 = response_of({0: -60}, {0: 60})  # the crews leave at 2:00
PUMPS = [name for name, (link, _) in LINKS.items() if "PUMPS" in link]
HELD_OPEN_LIKE = {
    **dict.fromkeys((name for name in LINKS if "pipe" in name), PIPE),
    **{name: POWER if "power" in name else PUMP for name in PUMPS},
    "PRV set meanwhile": LINKS["PRV"][0],
    "PSV": LINKS["PSV"][0],
    "closed TCV": LINKS["TCV"][0],
    "FCV set by a rule": {"VALVES": "X A B 150 FCV 4 0"},
}


def two_supplies(folder, link, *kinds):
    """B draws from R, which is contaminated, through X, and from S. C draws from S alone."""
    sections = {
        "JUNCTIONS": "A 0 0,B 0 10,C 0 1",
        "RESERVOIRS": "R 60,S 50",
        "PIPES": f"RA R A 5 200 130,SB S B 500 100 130,SC S C 9 100 130,{link.get('X', '')}",
        "CURVES": "lift 15 10",
        "PATTERNS": "speed 1 0.9 0.8 0.7 0.6",
    }
    text = source("R", start="0:00", end="5:00") + '[simulation]\nhorizon = "5:00"\n'
    text += '[response]\nalarm = "0:30"\ndeparture = "2:00"\ncrews = 1\ndepot = "R"\n'
    text += "".join(f'[[{kind}s]]\nlink = "X"\nminutes = 2\nremote = true\n' for kind in kinds)
    return written(folder, sections | {k: v for k, v in link.items() if k != "X"}, text)


def in_control_room(scenario, response):
    return Schedule((), (NEVER,) * len(scenario.devices), control_room=response)


def exported_flows(folder, scenario, response, link="RA"):
    """Return the L/s in ``link`` at each hour, by EPANET 2.2."""

    def flow(engine):
        return engine.ENgetlinkvalue(engine.ENgetlinkindex(link), codes.FLOW)

    flows = old_series(2.2, write(folder, scenario, in_control_room(scenario, response)), flow)
    return [flows[hour * HOUR] for hour in range(5)]


def simulated_flows(evaluator, response, link="RA"):
    simulator = evaluator.simulator(response)
    index, flows = simulator.model.links[evaluator.scenario.network.links[link]], {}
    for periods in simulator.hydraulics.batches(response, False):
        flows |= zip(periods.bounds_s.tolist(), periods.flows[:, index].tolist(), strict=False)
    return [flows[hour * HOUR] for hour in range(5)]


def assert_flows(folder, scenario, response, expected, link="RA"):
    assert exported_flows(folder, scenario, response, link) == pytest.approx(expected, abs=0.05)
    with Evaluator(scenario) as exact, ScreeningEvaluator(scenario) as screening:
        for _ in range(2):  # a run leaves nothing behind
            assert simulated_flows(exact, response, link) == pytest.approx(expected, abs=0.05)
        assert simulated_flows(screening, response, link) == pytest.approx(expected, 0.03, 0.1)


@pytest.mark.parametrize("name", PUMPS)
def test_a_restarted_pump_does_what_it_would_have_done(tmp_path, name):
    scenario = two_supplies(tmp_path, LINKS[name][0], "pump")
    untouched = exported_flows(tmp_path, scenario, ())
    assert_flows(tmp_path, scenario, FROM_1_TO_3, [untouched[0], 0, 0, *untouched[3:]])


@pytest.mark.parametrize("name", HELD_OPEN_LIKE)
def test_a_standby_is_open_whatever_the_model_says_until_it_is_released(tmp_path, name):
    held = exported_flows(tmp_path, two_supplies(tmp_path, HELD_OPEN_LIKE[name], "standby"), ())
    scenario = two_supplies(tmp_path, LINKS[name][0], "standby")
    untouched = exported_flows(tmp_path, scenario, ())
    assert min(held) > 1
    assert_flows(tmp_path, scenario, FROM_1_TO_3, [untouched[0], *held[1:3], *untouched[3:]])


@pytest.mark.parametrize(
    ("name", "kind"),
    [("closed pipe", "valve"), ("standby pump", "valve"), ("standby pump", "pump")],
)
def test_a_closure_wins_over_a_standby_on_the_same_link(tmp_path, name, kind):
    held = exported_flows(tmp_path, two_supplies(tmp_path, HELD_OPEN_LIKE[name], "standby"), ())
    scenario = two_supplies(tmp_path, LINKS[name][0], kind, "standby")
    response = response_of({0: 0, 1: -60}, {0: 60, 1: 120})
    assert_flows(tmp_path, scenario, response, [0, held[1], 0, held[3], 0])


@pytest.mark.parametrize(
    ("link", "kind", "premises", "flows"),
    [
        (PUMP, "pump", "PUMP X STATUS IS CLOSED", [1, 1, 0, 0, 1]),
        (PUMP, "pump", "PUMP X SETTING < 0.5", [1, 1, 0, 0, 1]),
        (POWER, "pump", "LINK X STATUS NOT OPEN", [1, 1, 0, 0, 1]),
        (PUMP, "pump", "SYSTEM TIME > 2.5,AND PUMP X FLOW < 1,OR SYSTEM TIME > 9", [1, 1, 1, 0, 1]),
        (PUMP, "valve", "PUMP X SETTING < 0.5", [1, 1, 1, 1, 1]),
        (PUMP | {"STATUS": "X Closed"}, "standby", "PUMP X STATUS IS OPEN", [1, 1, 0, 0, 1]),
        (PUMP | {"STATUS": "X Closed"}, "standby", "PUMP X FLOW > 1", [1, 1, 0, 0, 1]),
        (PIPE | {"STATUS": "X Closed"}, "standby", "PIPE X STATUS IS OPEN", [1, 1, 0, 0, 1]),
        (PIPE | {"STATUS": "X Closed"}, "standby", "PIPE X FLOW > 1", [1, 1, 0, 0, 1]),
    ],
)
def test_the_models_rules_see_what_the_control_room_does(tmp_path, link, kind, premises, flows):
    """They act one rule step after the hour. A valve beside a pump does not switch it off."""
    rule = f"RULE 1,IF {premises},THEN PIPE SC STATUS IS CLOSED,ELSE PIPE SC STATUS IS OPEN"
    scenario = two_supplies(tmp_path, link | {"RULES": rule}, kind)
    assert_flows(tmp_path, scenario, FROM_1_TO_3, flows, "SC")


def test_a_standby_main_keeps_its_water(tmp_path):
    """X holds 1,767 litres, which it first delivers clean, and it is not refilled on release."""
    link = LINKS["pipe opened meanwhile"][0]
    scenario = two_supplies(tmp_path, link, "standby")
    lps = exported_flows(tmp_path, scenario, FROM_1_TO_3)[1]
    litres = 10 * (4 * HOUR - (1767 + 157) / lps)
    assert outcome(scenario, FROM_1_TO_3).impact.volume_litres == pytest.approx(litres, abs=20)


@pytest.mark.parametrize(("minute", "mg"), [(17, 77 * 600), (-90, 0), (NEVER, 270 * 600)])
def test_a_source_runs_until_its_service_is_shut(tmp_path, minute, mg):
    town = {"JUNCTIONS": "A 0 5", "RESERVOIRS": "R 60", "PIPES": "RA R A 5 200 130"}
    text = '[[sources]]\nnode = "A"\ntype = "mass"\nstrength = 600\nstart = "0:45"\n'
    text += '[simulation]\nhorizon = "5:30"\n[[services]]\nnode = "A"\n'
    text += '[response]\nalarm = "1:00"\ndeparture = "2:00"\ncrews = 1\ndepot = "R"\n'
    scenario, response = written(tmp_path, town, text), response_of({0: minute})
    impact = outcome(scenario, response).impact
    assert (impact.mass_mg, impact.unmet_demand_litres) == pytest.approx((mg, 0))
    path = write(tmp_path, scenario, Schedule(((),), (minute,)))
    assert replayed(path, scenario).mass_mg == pytest.approx(mg, rel=0.005)


@pytest.mark.parametrize(
    ("restart", "rules"),
    [
        (-20, set()),
        (0, {"tank_reserve"}),
        (NEVER, {"tank_reserve", "max_cut_off_share", "restore"}),
    ],
)
def test_the_rules_cover_a_pump_that_stops_before_the_crews_leave(tmp_path, restart, rules):
    """Without the pump, the tank is down to its reserve in 70 minutes, and dry in 105."""
    town = {
        "JUNCTIONS": "A 0 0,B 0 10",
        "RESERVOIRS": "R 10",
        "TANKS": "T 40 3 0 5 5.17 0",
        "PIPES": "AT A T 10 300 130,TB T B 10 300 130",
        "PUMPS": "U R A HEAD C",
        "CURVES": "C 10 33",
    }
    text = source("R") + '[[pumps]]\nlink = "U"\n[simulation]\nhorizon = "6:00"\n'
    text += '[response]\nalarm = "0:30"\ndeparture = "2:00"\ncrews = 1\ndepot = "R"\n'
    scenario = replace(written(tmp_path, town, text), safety=Safety(), restore=Restore(4 * HOUR))
    with Evaluator(scenario) as evaluator:
        breaches = evaluator.impact_of(response_of({0: -80}, {0: restart})).breaches
    assert {breach.rule for breach in breaches} == rules
