"""The approximate solver against EPANET on the same model, and its elimination against NumPy."""

import random
from dataclasses import replace

import numpy as np
import pytest

from cpsched import load_scenario
from cpsched.problem.plan import response_of
from cpsched.problem.uncertainty import Uncertainty, realisations
from cpsched.simulation.approximate import state
from cpsched.simulation.approximate.elimination import plan_equations, solve_equations
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.screening import evaluator as screening
from cpsched.simulation.screening.evaluator import ScreeningEvaluator
from tests.samples import CASES, MODELS
from tests.simulation.networks import at_hours, devices, random_town, source, written
from tests.simulation.random_models import CONTROL_ROOM, random_model

LOOP = {
    "JUNCTIONS": "A 0 0,B 0 0,C 0 6 D,E 5 4 D",
    "RESERVOIRS": "R 60",
    "TANKS": "T 30 3 0 6 8 0",
    "PIPES": "RA R A 200 200 110,BC B C 300 150 110,CE C E 300 150 110,ET E T 400 100 110",
    "PATTERNS": "D 1 0.3 1.6 0.6",
}
"""It lacks the link from A to B."""
MAIN = LOOP["PIPES"] + ",AB A B 500 100 110"
LOW = {"RESERVOIRS": "R 10"}
PARTS = {
    "pipe": {"PIPES": MAIN},
    "minor loss": {"PIPES": MAIN + " 200"},
    "check valve": {"PIPES": MAIN + " 0 CV", "RESERVOIRS": "R 40 H", "PATTERNS": "D 1,H 1.2 0.6"},
    "reducing valve": {"VALVES": "AB A B 150 PRV 35"},
    "sustaining valve": {"VALVES": "AB A B 150 PSV 59.7"},
    "flow control valve": {"VALVES": "AB A B 150 FCV 9"},
    "reducing valve that is too small": {"VALVES": "AB A B 50 PRV 45 20"},
    "sustaining valve that is too small": {"VALVES": "AB A B 50 PSV 59.7 20"},
    "flow control valve that is too small": {"VALVES": "AB A B 50 FCV 14 20"},
    "smooth Darcy-Weisbach": {"PIPES": MAIN.replace("110", "0.01"), "OPTIONS": "HEADLOSS D-W"},
    "rough Darcy-Weisbach": {"PIPES": MAIN.replace("110", "3"), "OPTIONS": "HEADLOSS D-W"},
    "viscous": {"PIPES": MAIN.replace("110", "0.1"), "OPTIONS": "HEADLOSS D-W,VISCOSITY 8"},
    "Manning": {"PIPES": MAIN.replace("110", "0.012"), "OPTIONS": "HEADLOSS C-M"},
    "throttle": {"VALVES": "AB A B 100 TCV 300"},
    "pump of one point": LOW | {"PUMPS": "AB A B HEAD K", "CURVES": "K 10 28"},
    "pump of three points": LOW | {"PUMPS": "AB A B HEAD K", "CURVES": "K 0 40,K 10 30,K 20 5"},
    "pump of four points": LOW
    | {"PUMPS": "AB A B HEAD K", "CURVES": "K 2 40,K 8 33,K 12 22,K 20 5"},
    "pump of constant power": LOW | {"PUMPS": "AB A B POWER 3"},
    "pump with a pattern": LOW
    | {"PUMPS": "AB A B HEAD K PATTERN S", "CURVES": "K 10 28", "PATTERNS": "D 1,S 1.2 0 1"},
    "emitter": {"PIPES": MAIN, "EMITTERS": "C 1.5"},
    "volume curve": {"PIPES": MAIN, "TANKS": "T 30 3 0 6 8 0 V", "CURVES": "V 0 0,V 3 40,V 6 300"},
    "level controls": {
        "PIPES": MAIN,
        "CONTROLS": "LINK AB CLOSED IF NODE T ABOVE 4,LINK AB OPEN IF NODE T BELOW 2",
    },
    "timed controls": {
        "PIPES": MAIN,
        "CONTROLS": "LINK AB CLOSED AT TIME 3,LINK AB OPEN AT TIME 5",
    },
    "rules on a level": {
        "PIPES": MAIN,
        "RULES": "RULE 1,IF TANK T LEVEL ABOVE 4,THEN PIPE AB STATUS IS CLOSED,"
        "RULE 2,IF TANK T HEAD BELOW 32,THEN PIPE AB STATUS IS OPEN",
    },
    "rules on the time, with priorities": {
        "VALVES": "AB A B 150 FCV 9",
        "RULES": "RULE 1,IF SYSTEM CLOCKTIME >= 2 AM,AND SYSTEM TIME < 3:30,OR TANK T LEVEL < 3,"
        "THEN VALVE AB SETTING IS 4,ELSE VALVE AB SETTING IS 14,PRIORITY 1,"
        "RULE 2,IF SYSTEM TIME > 1,AND SYSTEM TIME < 2:40,THEN VALVE AB STATUS IS CLOSED,"
        "PRIORITY 2",
    },
}


@pytest.fixture
def exactly(monkeypatch):
    """Iterate to the end and share no periods, so that only a fault makes the solvers differ."""
    monkeypatch.setattr(state, "TUNING", state.BalanceTuning(0.01, 0.01, 1.0))


def loop(folder, sections):
    text = source("A", end="6:00") + devices("valve:CE", "hydrant:C", horizon="12:00")
    return written(folder, LOOP | sections, text)


def both(scenario, response, realisation=None):
    """Return the impacts by EPANET and by the approximate solver."""
    with Evaluator(scenario) as exact, ScreeningEvaluator(scenario) as approximate:
        assert approximate.is_approximate
        return [each.impact_of(response, realisation) for each in (exact, approximate)]


@pytest.mark.parametrize("seed", range(10))
def test_elimination_solves_what_numpy_solves(seed):
    rng = np.random.default_rng(seed)
    nodes = int(rng.integers(2, 40))
    ends = np.array([rng.choice(nodes, 2, replace=False) for _ in range(2 * nodes)])
    equations, matrix = plan_equations(ends, np.zeros(nodes, bool)), np.diag(rng.random(nodes))
    for link, (start, end) in enumerate(ends):
        conductance = rng.lognormal(0, 2)
        matrix[np.ix_([start, end], [start, end])] += conductance * np.array([[1, -1], [-1, 1]])
        equations.entries[equations.slots[link]] += conductance
    equations.diagonal[:], equations.values[:] = matrix.diagonal(), rng.normal(size=nodes)
    expected = np.linalg.solve(matrix, equations.values)
    solve_equations.py_func(equations)
    assert equations.values == pytest.approx(expected)


@pytest.mark.parametrize("part", PARTS)
def test_each_part_of_a_model_behaves_as_in_epanet(tmp_path, exactly, part):
    scenario = loop(tmp_path, PARTS[part])
    with ScreeningEvaluator(scenario) as evaluator:
        assert evaluator.disagreement() < 0.01
    exact, approximate = both(scenario, at_hours({0: 4, 1: 2}, {0: 7, 1: 9}))
    assert exact.volume_litres > 0
    assert exact.flushed_litres > 0
    for figure in ("volume_litres", "flushed_litres", "unmet_demand_litres"):
        assert getattr(approximate, figure) == pytest.approx(
            getattr(exact, figure), rel=0.03, abs=500
        ), figure


@pytest.mark.parametrize("name", ["valve-minor-loss", "darcy-weisbach"])
def test_a_hydrant_takes_as_much_from_customers_as_in_epanet(name):
    scenario = load_scenario(CASES / "screening" / name / "s.toml")
    exact, approximate = both(scenario, at_hours({0: 2}))
    assert exact.unmet_demand_litres > 5000
    assert approximate.unmet_demand_litres == pytest.approx(exact.unmet_demand_litres, rel=0.03)


def test_a_trunk_main_does_not_hide_a_district_on_which_the_solvers_differ():
    scenario = load_scenario(CASES / "screening" / "pattern-and-control" / "s.toml")
    with ScreeningEvaluator(scenario) as evaluator:
        assert evaluator.disagreement() > screening._MOST_DISAGREEMENT
        assert evaluator.impact_of(()).volume_litres == pytest.approx(63_589, rel=0.01)


@pytest.mark.parametrize("seed", range(20))
def test_random_towns_have_epanets_flows(tmp_path, exactly, seed):
    scenario, response = random_town(tmp_path, seed)
    with ScreeningEvaluator(scenario) as evaluator:
        assert evaluator.disagreement() < 0.02
    exact, approximate = both(scenario, response)
    assert approximate.flushed_litres == pytest.approx(exact.flushed_litres, rel=0.02, abs=100)
    assert approximate.unmet_demand_litres == pytest.approx(
        exact.unmet_demand_litres, rel=0.02, abs=500
    )


def test_on_random_models_it_agrees_with_epanet_or_stands_aside(tmp_path):
    """With its own tolerances. Litres can jump where a tank lingers at the threshold."""
    screened = litres_differ = 0
    for seed in range(40):
        scenario, response = random_model(tmp_path, seed, rules=seed % 8 == 0)
        with Evaluator(scenario) as exact, ScreeningEvaluator(scenario) as evaluator:
            screened += evaluator.is_approximate
            own, found = exact.impact_of(response), evaluator.impact_of(response)
        noise = 0.02 * scenario.network.mean_demands_lps.sum() * scenario.settings.horizon_s
        for figure in ("mass_mg", "flushed_litres", "unmet_demand_litres"):
            expected = pytest.approx(getattr(own, figure), rel=0.1, abs=noise)
            assert getattr(found, figure) == expected, (seed, figure)
        litres_differ += abs(found.volume_litres - own.volume_litres) > 2 * noise
    assert screened >= 30
    assert litres_differ <= 2


@pytest.mark.parametrize("seed", range(CONTROL_ROOM, CONTROL_ROOM + 16))
def test_on_random_models_it_obeys_the_control_room_as_epanet_does(tmp_path, exactly, seed):
    scenario, response = random_model(tmp_path, seed, rules=False)
    with Evaluator(scenario) as exact, ScreeningEvaluator(scenario) as evaluator:
        assert evaluator.is_approximate
        own, found = exact.impact_of(response), evaluator.impact_of(response)
    for figure in ("mass_mg", "flushed_litres", "unmet_demand_litres"):
        assert getattr(found, figure) == pytest.approx(getattr(own, figure), rel=0.04, abs=8000)


def test_a_real_networks_harm_is_within_a_few_per_cent_in_any_realisation():
    scenario, rng = load_scenario(MODELS / "ky4.toml"), random.Random(0)
    drawn, count = realisations(Uncertainty(), 0, "test", 4), len(scenario.devices)
    with Evaluator(scenario) as exact, ScreeningEvaluator(scenario) as approximate:
        assert approximate.is_approximate
        for realisation in (*drawn, None):
            response = response_of({d: rng.randint(5, 90) for d in rng.sample(range(count), 5)})
            assert approximate.impact_of(response, realisation).volume_litres == pytest.approx(
                exact.impact_of(response, realisation).volume_litres, rel=0.05
            )


def test_a_run_does_not_depend_on_those_before_it(tmp_path):
    scenario, response = loop(tmp_path, PARTS["level controls"]), at_hours({1: 2})
    first, second = realisations(Uncertainty(), 0, "test", 2)
    with ScreeningEvaluator(scenario) as evaluator:
        assert evaluator.is_approximate
        before = [evaluator.impact_of(response, realisation) for realisation in (None, first)]
        for realisation in (second, None):
            evaluator.impact_of(at_hours({0: 1.5, 1: 3}), realisation)
        assert [
            evaluator.impact_of(response, realisation) for realisation in (None, first)
        ] == before


@pytest.mark.parametrize(
    "sections",
    [
        {"PIPES": MAIN, "RULES": "RULE 1,IF PIPE CE FLOW ABOVE 4,THEN PIPE AB STATUS IS CLOSED"},
        {"VALVES": "AB A B 150 PBV 20"},
        {"PIPES": MAIN, "CONTROLS": "LINK AB CLOSED IF NODE R ABOVE 70"},
        PARTS["pump with a pattern"] | {"CONTROLS": "LINK AB CLOSED IF NODE T ABOVE 5.9"},
        {"VALVES": "AB A B 150 GPV K", "CURVES": "K 0 0,K 20 30"},
        {"PIPES": MAIN, "EMITTERS": "C 0.1", "OPTIONS": "EMITTER EXPONENT 1"},
    ],
)
def test_a_model_with_other_parts_is_left_to_epanet(tmp_path, sections):
    scenario, response = loop(tmp_path, sections), at_hours({0: 4, 1: 2})
    with Evaluator(scenario) as exact, ScreeningEvaluator(scenario) as evaluator:
        assert not evaluator.is_approximate
        assert evaluator.impact_of(response) == exact.impact_of(response)


def test_a_model_on_which_the_solvers_disagree_is_left_to_epanet(tmp_path, monkeypatch):
    monkeypatch.setattr(state, "TUNING", replace(state.TUNING, slack_s=36_000.0))
    scenario = loop(tmp_path, {"PIPES": MAIN, "CONTROLS": "LINK AB CLOSED AT TIME 9"})
    with Evaluator(scenario) as exact, ScreeningEvaluator(scenario) as evaluator:
        assert evaluator.disagreement() > screening._MOST_DISAGREEMENT
        assert evaluator.impact_of(()) == exact.impact_of(())
