"""Reopened links and shut hydrants, against models with gates and timers in plain EPANET."""

import math
import random
from dataclasses import dataclass, replace

import numpy as np
import pytest

from cpsched.epanet import codes
from cpsched.epanet.toolkit import Project
from cpsched.problem.devices import Device, Verb
from cpsched.problem.plan import OPERATE, minutes_of, response_of
from cpsched.simulation.evaluator import Evaluator
from tests.simulation.networks import (
    at_hours,
    devices,
    outcome,
    random_town,
    source,
    with_settings,
    written,
)

# The link X leads from A to its far end, which is B unless a gate stands in between.
TOWN = {
    "JUNCTIONS": "A 0 0,B 0 6 D,C 0 4 D",
    "RESERVOIRS": "R 60",
    "TANKS": "T 40 5 0 10 12 0",
    "PIPES": "RA R A 200 200 130,BC B C 300 150 130,CT C T 300 150 130",
    "PATTERNS": "D 1 1.4 0.6,S 1 0.9 0.95 1.05 0.85",
    "CURVES": "H 15 25,LOSS 0 0,LOSS 30 40",
    "TIMES": "DURATION 24,HYDRAULIC TIMESTEP 1,RULE TIMESTEP 0:06",
}
PIPE, PUMP = "X A {} 3000 150 130", {"RESERVOIRS": "R 20", "PUMPS": "X A {} HEAD H"}
RULES = "RULE 1,IF SYSTEM TIME = 5,THEN PUMP X SETTING IS 0.9"
LEVEL_RULES = (
    "RULE 1,IF TANK T LEVEL BELOW 4.5,THEN PUMP X STATUS IS OPEN,"
    "RULE 2,IF TANK T LEVEL ABOVE 5.2,THEN PUMP X STATUS IS CLOSED"
)
LINKS = {
    "pipe": {"PIPES": PIPE},
    "closed pipe": {"PIPES": PIPE + " 0 Closed"},
    "pipe that a timer closes": {
        "PIPES": PIPE,
        "CONTROLS": "LINK X CLOSED AT TIME 5,LINK X OPEN AT TIME 11",
    },
    "pipe that a timer opens": {"PIPES": PIPE + " 0 Closed", "CONTROLS": "LINK X OPEN AT TIME 5"},
    "check valve": {"PIPES": PIPE + " 0 CV", "RESERVOIRS": "R 50 S"},
    "pump": PUMP,
    "slow pump": PUMP | {"STATUS": "X 0.93"},
    "stopped pump": PUMP | {"STATUS": "X Closed"},
    "pump with a pattern": PUMP | {"PUMPS": "X A {} HEAD H PATTERN S"},
    "pump with a timer": PUMP | {"CONTROLS": "LINK X 1.1 AT CLOCKTIME 5 AM"},
    "pump with a timed rule": PUMP | {"RULES": RULES},
    "pump with level rules": PUMP | {"RULES": LEVEL_RULES},
    "pump with level controls": PUMP
    | {"CONTROLS": "LINK X OPEN IF NODE T BELOW 4.5,LINK X CLOSED IF NODE T ABOVE 5.2"},
    "PRV": {"VALVES": "X A {} 150 PRV 46"},
    "PRV with a timer": {"VALVES": "X A {} 150 PRV 46", "CONTROLS": "LINK X 47 AT TIME 5"},
    "PRV fixed open": {"VALVES": "X A {} 150 PRV 30 900", "STATUS": "X Open"},
    "PSV": {"VALVES": "X A {} 150 PSV 59.8"},
    "FCV": {"VALVES": "X A {} 150 FCV 12"},
    "TCV": {"VALVES": "X A {} 150 TCV 600"},
    "GPV": {"VALVES": "X A {} 150 GPV LOSS"},
}


def town(changes, far_end="B"):
    sections = TOWN | {name: rows.format(far_end) for name, rows in changes.items()}
    if "PIPES" in changes:
        sections["PIPES"] += "," + TOWN["PIPES"]
    return sections


def gated(sections, start, end, shut_h, open_h):
    """Add a pipe from ``start`` to ``end`` that timers close between two hours."""
    timers = f"LINK GATE CLOSED AT TIME {shut_h},LINK GATE OPEN AT TIME {open_h}"
    return sections | {
        "JUNCTIONS": sections["JUNCTIONS"] + ",G 0 0",
        "PIPES": sections["PIPES"] + f",GATE {start} {end} 0.3 300 140",
        "CONTROLS": sections.get("CONTROLS", "") + "," + timers,
    }


def plain_epanet(sections, links):
    """Return the L/s in ``links`` on each hour, from nothing but EPANET's own loop."""
    options = "UNITS LPS,DEMAND MODEL PDA,REQUIRED PRESSURE 14,TRIALS 200"
    rows = sections | {"OPTIONS": options}
    text = "".join(f"[{name}]\n" + body.replace(",", "\n") + "\n" for name, body in rows.items())
    flows = []
    with Project(text) as project:
        project.call("openH")
        project.call("initH", 0)
        while len(flows) < 24:
            if project.seconds("runH") % 3600 == 0:
                flows.append(project.links(codes.FLOW)[list(map(project.link_index, links))])
            project.seconds("nextH")
    return np.array(flows)


def hourly_flows(scenario, response, links):
    with Evaluator(scenario) as evaluator:
        simulator = evaluator.simulator(response)
        (periods,) = simulator.hydraulics.batches(response, False)
        columns = list(map(simulator.model.link_index, links))
    return periods.flows[periods.bounds_s[:-1] % 3600 == 0][:, columns]


@pytest.mark.parametrize("changes", LINKS.values(), ids=LINKS)
def test_a_reopened_link_is_as_the_model_would_have_it(tmp_path, changes):
    scenario = written(tmp_path, town(changes), source("A") + devices("valve:X"))
    ours = hourly_flows(scenario, at_hours({0: 3}, {0: 8}), ["X", "CT"])
    theirs = plain_epanet(gated(town(changes, "G"), "G", "B", 3, 8), ["X", "CT"])
    assert ours[3:8, 0] == pytest.approx(0, abs=1e-4)
    assert ours == pytest.approx(theirs, abs=0.05)


@pytest.mark.parametrize("changes", LINKS.values(), ids=LINKS)
def test_a_link_inside_a_sealed_district_works_again_once_that_is_fed(tmp_path, changes):
    """With RA and CT closed, the district has no supply. The oracle gates X instead."""
    scenario = written(tmp_path, town(changes), source("A") + devices("valve:RA", "valve:CT"))
    ours = hourly_flows(scenario, at_hours({0: 3, 1: 3}, {0: 8, 1: 8}), ["X", "CT"])
    sections = gated(town(changes, "G"), "G", "B", 3, 8)
    sections["CONTROLS"] += ",LINK CT CLOSED AT TIME 3,LINK CT OPEN AT TIME 8"
    assert not ours[3:8].any()
    assert ours == pytest.approx(plain_epanet(sections, ["X", "CT"]), abs=0.05)


@pytest.mark.parametrize("level", [5, 10], ids=["half full", "full"])
def test_a_pipe_at_a_tank_is_reopened(tmp_path, level):
    sections = town({"PIPES": PIPE, "TANKS": f"T 30 {level} 0 10 12 0"})
    scenario = written(tmp_path, sections, source("A") + devices("valve:CT"))
    ours = hourly_flows(scenario, at_hours({0: 3}, {0: 8}), ["X", "CT"])
    sections["PIPES"] = sections["PIPES"].replace("CT C T", "CT G T")
    assert ours == pytest.approx(
        plain_epanet(gated(sections, "C", "G", 3, 8), ["X", "CT"]), abs=0.05
    )


# B draws 10 L/s through AB, which holds 70,686 litres: two hours' worth.
LINE = {
    "JUNCTIONS": "A 0 0,B 0 10",
    "RESERVOIRS": "R 49",
    "PIPES": "RA R A 1 300 130,AB A B 1000 300 130",
}
TRAVEL_S = math.pi * 0.15**2 * 1000 * 1000 / 10


@pytest.mark.parametrize("transport", ["exact", "epanet"])
@pytest.mark.parametrize("demand_model", ["pressure", "demand"])
def test_water_that_was_held_in_comes_out_and_counts(tmp_path, transport, demand_model):
    text = source("A") + devices("valve:RA", more=f'demand_model = "{demand_model}"')
    scenario = with_settings(written(tmp_path, LINE, text), transport=transport, quality_step_s=5)
    with Evaluator(scenario) as evaluator:
        held = evaluator.trace(at_hours({0: 2.5}))
        let_out = evaluator.trace(at_hours({0: 2.5}, {0: 10}))
        at_the_last_minute = evaluator.impact_of(at_hours({0: 2.5}, {0: 23.9}))
    assert (held.impact.volume_litres, held.impact.clear_s) == (0, 3600)
    assert held.dirty_links.tolist() == [False, True]
    assert let_out.impact.volume_litres == pytest.approx(36_000, rel=3e-3)
    assert let_out.impact.unmet_demand_litres == pytest.approx(7.5 * 36_000)
    assert let_out.impact.clear_s == pytest.approx(9.5 * 3600 + TRAVEL_S, abs=10)
    assert not let_out.dirty_links.any()
    assert at_the_last_minute.volume_litres == 0
    assert (at_the_last_minute.safe_at_horizon, at_the_last_minute.clear_s) == (False, None)


def test_a_district_stays_sealed_until_a_link_to_the_supply_is_reopened(tmp_path):
    scenario = written(tmp_path, LINE, source("A") + devices("valve:RA", "valve:AB"))
    for first, second in ((0, 1), (1, 0)):
        impact = outcome(scenario, at_hours({0: 2, 1: 3}, {first: 5, second: 9})).impact
        assert impact.unmet_demand_litres == pytest.approx(7 * 36_000)


def test_an_ending_without_its_operation_does_nothing(tmp_path):
    scenario = written(tmp_path, LINE, source("A") + devices("valve:AB", "hydrant:B"))
    impact = outcome(scenario, at_hours({}, {0: 3, 1: 4})).impact
    assert (impact.volume_litres, impact.flushed_litres) == pytest.approx((36_000, 0))


EMITTERS = {
    "no emitter": {},
    "an emitter of its own": {"EMITTERS": "A 1"},
    "another exponent": {"EMITTERS": "B 0.01", "OPTIONS": "EMITTER EXPONENT 0.8"},
}


@pytest.mark.parametrize("transport", ["exact", "epanet"])
@pytest.mark.parametrize("changes", EMITTERS.values(), ids=EMITTERS)
def test_a_hydrant_discharges_until_it_is_shut(tmp_path, changes, transport):
    """At 49 m it gives 14 L/s. It runs for the source's last half hour, and two hours more."""
    scenario = written(tmp_path, LINE | changes, source("A") + devices("hydrant:A"))
    with Evaluator(with_settings(scenario, transport=transport, quality_step_s=5)) as evaluator:
        trace = evaluator.trace(at_hours({0: 1.5}, {0: 4}))
    assert trace.discharges == {"A": pytest.approx((14 * 9000, 14 * 1800 * 10, 10), rel=3e-3)}
    assert trace.impact.flushed_litres == trace.discharges["A"].litres


@pytest.mark.parametrize("changes", EMITTERS.values(), ids=EMITTERS)
@pytest.mark.parametrize(("opened_h", "hours"), [(2, 1 + 4), (4, 4)])
def test_a_hydrant_in_a_sealed_district_runs_once_that_is_fed(tmp_path, changes, opened_h, hours):
    """A control reads the pressure at A, so that node is vented while it is sealed."""
    sections = LINE | changes | {"CONTROLS": "LINK AB OPEN IF NODE A ABOVE 900"}
    scenario = written(tmp_path, sections, source("A") + devices("valve:RA", "hydrant:A"))
    impact = outcome(scenario, at_hours({0: 3, 1: opened_h}, {0: 6, 1: 10})).impact
    assert impact.flushed_litres == pytest.approx(14 * 3600 * hours, rel=1e-3)


def test_discharges_are_the_weighted_mean_of_the_alternatives(tmp_path):
    scenario = written(tmp_path, LINE, source("A") + devices("hydrant:A"))
    (first,) = scenario.alternatives
    other = replace(first, weight=3, sources=(replace(first.sources[0], strength=50),))
    with Evaluator(replace(scenario, alternatives=(first, other))) as evaluator:
        (discharge,) = evaluator.trace(at_hours({0: 1.5}, {0: 4})).discharges.values()
    assert discharge == pytest.approx((14 * 9000, 14 * 1800 * 40, 40), rel=1e-3)


@pytest.mark.parametrize("transport", ["exact", "epanet"])
@pytest.mark.parametrize("seed", range(8))
def test_a_run_with_endings_depends_on_its_response_alone_and_keeps_its_mass(
    tmp_path, seed, transport
):
    scenario = with_settings(random_town(tmp_path, seed)[0], transport=transport)
    rng = random.Random(seed)
    with Evaluator(scenario) as used:
        for _ in range(5):
            chosen = rng.sample(range(len(scenario.devices)), 6)
            operated = {device: rng.randint(-30, 150) for device in chosen}
            restored = {device: operated[device] + rng.randint(1, 300) for device in chosen[:4]}
            response = response_of(operated, restored)
            fresh = outcome(scenario, response)
            assert used.impact_of(response) == fresh.impact
            (found,) = fresh.fates
            assert found.removed_mg + found.left_mg == pytest.approx(
                found.injected_mg, rel=1e-3, abs=1
            )


@pytest.mark.parametrize("seed", range(8))
def test_once_all_is_restored_the_network_is_as_it_was(tmp_path, seed):
    """Everything is closed for a minute. The tank's level then differs by next to nothing."""
    scenario = random_town(tmp_path, seed)[0]
    response = at_hours(dict.fromkeys(range(len(scenario.devices)), 2 - 1 / 60))
    response = response_of(minutes_of(response), dict.fromkeys(minutes_of(response), 60))
    links = list(scenario.network.link_ids)
    ours, untouched = (hourly_flows(scenario, each, links) for each in (response, ()))
    assert ours[2] == pytest.approx(untouched[2], abs=0.03 * abs(untouched[2]).max())


@dataclass(frozen=True)
class Bleed(Device):
    """A kind that the simulator has never heard of: it closes a link, and drains its start."""

    kind, on_link, needs_ending, advice_if_left = "bleed", True, True, ""
    verbs = (Verb("bleed", "bleeding", "bled"), Verb("seal", "sealing", "sealed"))

    def carry_out(self, action, actuators):
        if action == OPERATE:
            actuators.close_link(self.site)
            actuators.open_outlet("A", 2)
        else:
            actuators.reopen_link(self.site)
            actuators.shut_outlet("A")


def test_any_kind_of_device_is_simulated_and_a_shared_link_waits_for_both(tmp_path):
    sections = LINE | {"PIPES": LINE["PIPES"] + " 0 CV"}
    scenario = written(tmp_path, sections, source("A") + devices("valve:AB"))
    scenario = replace(scenario, devices=(*scenario.devices, Bleed("AB", 1)))
    impact = outcome(scenario, at_hours({0: 2, 1: 3}, {0: 4, 1: 6})).impact
    assert impact.unmet_demand_litres == pytest.approx(4 * 36_000)
    assert impact.flushed_litres == pytest.approx(3 * 3600 * 14, rel=1e-3)
