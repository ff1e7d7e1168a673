"""Suspending a control spares the solver, and changes no flow."""

import numpy as np
import pytest

from cpsched import load_scenario
from cpsched.epanet import codes
from cpsched.problem.plan import response_of
from cpsched.simulation.evaluator import Evaluator
from tests.simulation.networks import source, written

# Net6's pipes, and the minutes at which closing them leaves a pump station nothing to lift.
RING = {
    1848: 25,
    2086: 29,
    2161: 17,
    2167: 18,
    2169: 27,
    2176: 17,
    2316: 39,
    2356: 53,
    2943: 47,
    2995: 38,
    3023: 40,
    3187: 49,
}


def hours_of(scenario, response=(), suspend=True):
    """Return the flows on each hour, and the trials of the last period."""
    with Evaluator(scenario) as evaluator:
        simulator, flows = evaluator.simulator(response), []
        simulator.model.controls.on_level["opens"] &= suspend  # else none counts as redundant
        for periods in simulator.hydraulics.batches(response, False):
            flows.extend(periods.flows[periods.bounds_s[:-1] % 3600 == 0])
        return np.array(flows), simulator.model.project.number("getstatistic", codes.ITERATIONS)


def test_pumps_that_cannot_lift_cost_few_trials_and_a_retry_switches_no_pump(tmp_path):
    text = f'network = "library:Net6"\ndefaults = "paper"\n{source("JUNCTION-115")}\n'
    text += '[simulation]\nhorizon = "15:10"\n'
    text += '[response]\ndeparture = "5:00"\ncrews = 1\ndepot = "JUNCTION-267"\n'
    text += "".join(f'[[valves]]\nlink = "LINK-{link}"\nminutes = 1\n' for link in RING)
    (tmp_path / "ring.toml").write_text(text)
    scenario, response = (
        load_scenario(tmp_path / "ring.toml"),
        response_of(dict(enumerate(RING.values()))),
    )
    suspended, few = hours_of(scenario, response)
    jolted, many = hours_of(scenario, response, suspend=False)
    assert few < 20 < many
    assert suspended == pytest.approx(jolted, abs=10)
    # Its tank stays below the level that stops it, through a period that has to be retried.
    assert suspended[-1, scenario.network.links["PUMP-3831"]] == pytest.approx(700, rel=0.02)


@pytest.mark.parametrize(
    "controls",
    [
        "LINK P OPEN IF NODE T BELOW 9",
        "LINK P CLOSED AT TIME 3,LINK P OPEN IF NODE T BELOW 9",
        "LINK P OPEN IF NODE T BELOW 9,LINK P CLOSED AT TIME 3",
        "LINK P 0.5 AT TIME 3,LINK P OPEN IF NODE T BELOW 9",
        "LINK P 1.2 IF NODE T BELOW 7.5",
    ],
)
def test_a_pump_starts_once_it_can_lift_whether_or_not_its_control_is_suspended(tmp_path, controls):
    town = {
        "JUNCTIONS": "A 0 0,B 0 10",
        "RESERVOIRS": "R 0",
        "TANKS": "T 35 8 0 10 8 0",
        "PIPES": "AT A T 100 200 130,TB T B 100 200 130",
        "PUMPS": "P R A HEAD C",
        "CURVES": "C 20 30",
        "CONTROLS": controls,
    }
    scenario = written(tmp_path, town, source("A"))
    plain, suspended = (hours_of(scenario, suspend=flag)[0] for flag in (False, True))
    assert plain[0, -1] == 0 < plain[-1, -1]
    assert suspended == pytest.approx(plain, abs=0.05)
