"""Each way in which EPANET 2.3 stalls, against EPANET 2.2, a pump's law, or a balance of water."""

import itertools
import random

import numpy as np
import pytest

from cpsched import load_scenario
from cpsched.epanet import codes
from cpsched.problem.uncertainty import Realisation, Uncertainty
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.hydraulics.state import Periods
from cpsched.simulation.prepare import prepared_model
from tests.epanet.engines import old_series
from tests.samples import SHARED, needs_shared
from tests.simulation.networks import at_hours, devices, source, written


def periods_of(simulator, response=()):
    """Return a whole run as one ``Periods``, with each period's length in ``bounds_s``."""
    batches = [
        Periods(np.diff(batch.bounds_s), *(rows.copy() for rows in batch[1:]))
        for batch in simulator.hydraulics.batches(response, False)
    ]
    return Periods(*map(np.concatenate, zip(*batches, strict=True)))


def solved(scenario, response=()):
    with Evaluator(scenario) as evaluator:
        simulator = evaluator.simulator(response)
        periods = periods_of(simulator, response)
        assert not simulator.hydraulics.damped
        return periods._replace(flows=periods.flows[:, simulator.model.links])


def assert_pumps_as_in_22(scenario, folder, rel):
    """Each pump moves as many litres with no response. Return the run."""
    network, periods = scenario.network, solved(scenario)
    pumps = np.flatnonzero(network.link_kinds == codes.PUMP).tolist()
    (folder / "old.inp").write_text(prepared_model(scenario).text())

    def flows(engine):
        return [engine.ENgetlinkvalue(pump + 1, codes.FLOW) for pump in pumps]

    series = old_series(2.2, folder / "old.inp", flows)
    litres = np.diff(list(series)) @ np.array(list(series.values()))[:-1]
    assert litres.max() > 0
    expected = pytest.approx(litres * network.units.lps_per_flow, rel=rel, abs=100)
    assert periods.bounds_s @ periods.flows[:, pumps] == expected
    return periods


def library(folder, model, node, horizon, more=""):
    text = f"network = '{model}'\ndefaults = 'paper'\n{source(node)}"
    text += f"[simulation]\nhorizon = '{horizon}'\n{more}"
    (folder / "s.toml").write_text(text)
    return load_scenario(folder / "s.toml")


POWERED = {
    "JUNCTIONS": "S 0 0,A 0 0,B 0 5",
    "RESERVOIRS": "R 0",
    "TANKS": "T 40 3 0 6 20 0",
    "PIPES": "RS R S 10 400 130,AB A B 10 400 130,BT B T 10 400 130",
    "PUMPS": "P S A POWER 5",
}


def kilowatts(scenario, response=()):
    """Return, for each period, the power that lifts the flow of ``P`` to the level of the tank."""
    periods = solved(scenario, response)
    lifts_m = 40 + 6 * periods.tank_fill[:-1, 0]
    return 9.81e-3 * periods.flows[:, scenario.network.links["P"]] * lifts_m


@pytest.mark.parametrize("link", ["RS", "AB", "P"])
def test_a_pump_of_constant_power_delivers_again_when_its_main_is_reopened(tmp_path, link):
    scenario = written(tmp_path, POWERED, source("A") + devices(f"valve:{link}", horizon="8:00"))
    hourly = kilowatts(scenario, at_hours({0: 2}, {0: 5}))
    assert hourly == pytest.approx([5, 5, 0, 0, 0, 5, 5, 5], abs=0.02)


def test_a_booster_of_constant_power_delivers_again_with_the_pump_that_feeds_it(tmp_path):
    town = POWERED | {
        "PIPES": "AB A B 10 400 130,BT B T 10 400 130",
        "PUMPS": "F R S POWER 2,P S A POWER 3",
        "CONTROLS": "LINK F CLOSED AT TIME 2,LINK F OPEN AT TIME 5",
    }
    scenario = written(tmp_path, town, source("A") + '[simulation]\nhorizon = "8:00"\n')
    assert kilowatts(scenario) == pytest.approx([5, 5, 0, 0, 0, 5, 5, 5], abs=0.02)


def test_the_pumps_of_ky10_deliver_as_in_epanet_22(tmp_path):
    scenario = library(tmp_path, "library:ky10", "J-1", "24:00", "hydraulic_step = '0:10'")
    assert_pumps_as_in_22(scenario, tmp_path, rel=0.05)


@needs_shared
def test_the_pumps_of_ky11_get_through_the_second_hour_as_in_epanet_22(tmp_path):
    scenario = library(tmp_path, SHARED / "networks" / "ky11.inp", "J-1", "2:00")
    assert_pumps_as_in_22(scenario, tmp_path, rel=0.05)


def test_a_rule_that_opens_a_pump_which_cannot_lift_ends_no_period(tmp_path):
    town = {
        "JUNCTIONS": "A 0 0,B 0 10",
        "RESERVOIRS": "R 0",
        "TANKS": "T 35 8 0 10 8 0",
        "PIPES": "AT A T 100 200 130,TB T B 100 200 130",
        "PUMPS": "P R A HEAD C",
        "CURVES": "C 20 30",
        "RULES": "RULE 1,IF TANK T LEVEL BELOW 9,THEN PUMP P STATUS IS OPEN,"
        "RULE 2,IF SYSTEM TIME >= 12,AND SYSTEM TIME < 14,THEN PUMP P STATUS IS CLOSED,PRIORITY 2",
    }
    scenario = written(tmp_path, town, source("A") + '[simulation]\nhorizon = "24:00"\n')
    periods = assert_pumps_as_in_22(scenario, tmp_path, rel=0.01)
    assert periods.flows[0, scenario.network.links["P"]] == 0
    assert len(periods.flows) <= 26


def grid(side, rng, lowest_m, highest_m, demand_lps):
    """Return the junctions and pipes of a square town, from ``A`` to its far corner."""
    names = {place: "J{}_{}".format(*place) for place in itertools.product(range(side), repeat=2)}
    names[0, 0] = "A"
    junctions = [
        f"{name} {rng.uniform(lowest_m, highest_m):.1f} {rng.uniform(0, demand_lps):.3f} D"
        for name in names.values()
    ]
    pipes = [
        f"{name}-{names[far]} {name} {names[far]} {rng.randint(20, 200)} 200 130"
        for (x, y), name in names.items()
        for far in ((x + 1, y), (x, y + 1))
        if far in names
    ]
    return ",".join(junctions), ",".join(pipes)


@pytest.mark.parametrize("stopped_by", ["a crew", "a control"])
@pytest.mark.parametrize("seed", range(3))
def test_a_town_that_loses_its_pump_drinks_its_tank_and_no_more(tmp_path, seed, stopped_by):
    """The town lies high, where the rounding of heads makes the most of flows that are zero."""
    junctions, pipes = grid(6, random.Random(seed), 1000, 1020, 1)
    town = {
        "JUNCTIONS": junctions,
        "RESERVOIRS": "R 1000",
        "TANKS": "T 1050 3 0 6 8 0",
        "PIPES": pipes + ",AT A T 10 300 130",
        "PUMPS": "P R A HEAD C",
        "CURVES": "C 20 53",
        "PATTERNS": "D 1 0.7 1.3",
        "CONTROLS": "LINK P CLOSED AT TIME 1" if stopped_by == "a control" else "",
        "OPTIONS": "ACCURACY 0.00001",
    }
    scenario = written(tmp_path, town, source("A") + devices("valve:P", horizon="8:00"))
    periods = solved(scenario, at_hours({0: 1}) if stopped_by == "a crew" else ())
    drunk = periods.bounds_s[1:] @ periods.drawn[1:].sum(axis=1)
    assert drunk == pytest.approx(periods.tank_litres[1, 0], rel=1e-3)


def test_ky4_without_its_pumps_drinks_its_tanks_and_no_more(tmp_path):
    more = '[response]\ndeparture = "1:00"\ncrews = 1\ndepot = "J-1"\n'
    more += "".join(f'[[valves]]\nlink = "~@Pump-{n}"\nminutes = 1\n' for n in (1, 2))
    scenario = library(tmp_path, "library:ky4", "J-1", "96:00", more)
    periods = solved(scenario, at_hours({0: 1, 1: 1}))
    after = np.cumsum(periods.bounds_s) > 3600
    drunk = periods.bounds_s[after] @ periods.drawn[after].sum(axis=1)
    given = periods.tank_litres[after][0].sum() - periods.tank_litres[-1].sum()
    assert not periods.drawn[-1].any()
    assert drunk == pytest.approx(given, rel=1e-3)


def hilly_town(folder, seed):
    """Return a town some of whose taps are short of pressure, with a hydrant at each of three."""
    rng = random.Random(seed)
    junctions, pipes = grid(4, rng, 0, 45, 2)
    town = {
        "JUNCTIONS": junctions,
        "RESERVOIRS": "R 50 H",
        "PIPES": pipes + ",RA R A 500 300 130",
        "PATTERNS": "D 1 0.7 1.3 0 1.1 1 1,H 1 1.01 0.99 1 1 1.1",
        "DEMANDS": "J2_2 1 D,J2_2 0.5",
        "EMITTERS": "J3_3 0.2",
        "TIMES": "HYDRAULIC TIMESTEP 0:15",
        "OPTIONS": "ACCURACY 0.00001",
    }
    rows = sorted((row.split() for row in junctions.split(",")), key=lambda row: -float(row[1]))
    hydrants = [f"hydrant:{row[0]}" for row in rows[:3]]
    response = at_hours({0: 2, 1: 3, 2: 4}, {0: 8, 2: 6})
    return written(folder, town, source("A") + devices(*hydrants, horizon="12:00")), response


@pytest.mark.parametrize("seed", range(6))
def test_emitters_in_place_of_short_demands_give_the_pressure_driven_solution(tmp_path, seed):
    scenario, response = hilly_town(tmp_path, seed)
    with Evaluator(scenario) as evaluator:
        simulator = evaluator.simulator(response, Realisation(Uncertainty(), str(seed)))
        hydraulics = simulator.hydraulics
        fast = periods_of(simulator, response)
        assert hydraulics._run["by_demand"][0]
        assert not hydraulics._run["all_served"][0]
        periods_of(simulator, response[:1])
        assert all(map(np.array_equal, periods_of(simulator, response), fast))
        hydraulics._fresh["may_skip_pressure"] = False
        plain = periods_of(simulator, response)
    assert fast.drawn == pytest.approx(plain.drawn, abs=0.01)
    assert fast.outlet_lps == pytest.approx(plain.outlet_lps, abs=0.01)
    assert fast.flows == pytest.approx(plain.flows, abs=0.02)
