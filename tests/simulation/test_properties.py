"""What must hold on any model, tried on seeded random ones."""

import copy

import numpy as np
import pytest

from cpsched import evaluate, load_scenario
from cpsched.epanet import codes
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.simulator import Tracing
from tests.samples import CASES
from tests.simulation.networks import source, written
from tests.simulation.random_models import CONTROL_ROOM, random_model

SEEDS = [*range(30), 99, 214, 327, 343, *range(CONTROL_ROOM, CONTROL_ROOM + 20)]


def periods_of(simulator, response):
    """Return each period's start, end and flows, and each tank's litres at its start."""
    batches = [copy.deepcopy(batch) for batch in simulator.hydraulics.batches(response, False)]
    parts = [(b.bounds_s[:-1], b.bounds_s[1:], b.flows, b.tank_litres) for b in batches]
    return map(np.concatenate, zip(*parts, strict=True))


def inward(graph, nodes):
    """Return, by link and node, the sign of a flow that enters that node."""
    ends, starts = graph.links["end"][:, None], graph.links["start"][:, None]
    return (ends == nodes) * 1.0 - (starts == nodes)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_tank_holds_what_flowed_into_it(tmp_path, seed):
    scenario, response = random_model(tmp_path, seed)
    with Evaluator(scenario) as evaluator:
        simulator = evaluator.simulator(response)
        starts_s, ends_s, flows, litres = periods_of(simulator, response)
    tanks = simulator.model.graph.tanks
    lps = (flows @ inward(simulator.model.graph, tanks["node"]))[:-1]
    lost = lps * (ends_s - starts_s)[:-1, None] - np.diff(litres, axis=0)
    lost[:, tanks["overflows"]] = np.minimum(lost[:, tanks["overflows"]], 0)
    # EPANET ends a period on a whole second, and then rounds a tank to its limit.
    assert (abs(lost) <= 2 * abs(lps) + 1).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_the_contaminant_is_drunk_flushed_or_left(tmp_path, seed):
    """It may also leave by a tank that overflows, or back into the reservoir."""
    scenario, response = random_model(tmp_path, seed)
    with Evaluator(scenario) as evaluator:
        simulator = evaluator.simulator(response)
        _, _, flows, litres = periods_of(simulator, response)
        found = simulator.run(response, Tracing((), None))
    graph, (plume,) = simulator.model.graph, found.fates
    flushed_mg = sum(discharge.mg for discharge in found.trace.discharges.values())
    share = (plume.mass_mg + flushed_mg + plume.left_mg + 1) / (plume.injected_mg + 1)
    reservoirs = np.flatnonzero(graph.nodes["kind"] == codes.RESERVOIR)
    overflows = (litres > graph.tanks["most_litres"] - 1)[:, graph.tanks["overflows"]].any()
    assert share < 1.005
    assert share > 0.995 or overflows or (flows @ inward(graph, reservoirs) > 0).any()
    assert plume.removed_mg + plume.left_mg == pytest.approx(plume.injected_mg, rel=5e-3, abs=1)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_step_changes_nothing_before_its_minute(tmp_path, seed):
    scenario, response = random_model(tmp_path, seed)
    *earlier, last = sorted(response, key=lambda visit: visit.minute)
    second, found = scenario.departure_s + 60 * last.minute, []
    with Evaluator(scenario) as evaluator:
        for visits in (tuple(sorted(earlier)), response):
            simulator = evaluator.simulator(visits)
            starts_s, ends_s, flows, _ = periods_of(simulator, visits)
            carried = (np.minimum(ends_s, second) - starts_s).clip(0) @ flows
            drunk = evaluator.trace(visits, [second]).frame_litres
            found.append([*carried[simulator.model.links], *drunk])
    assert found[1] == pytest.approx(found[0], rel=0.01, abs=200)


def test_a_full_tank_swallows_nothing():
    impact = evaluate(load_scenario(CASES / "tank-never-full" / "s.toml"))
    assert impact.mass_mg == pytest.approx(180_000, rel=1e-3)


@pytest.mark.parametrize("floor", np.arange(30, 31, 0.05).round(2))
def test_an_empty_tank_gives_nothing_however_its_level_rounds(tmp_path, floor):
    town = {
        "JUNCTIONS": "A 0 5",
        "TANKS": f"T {floor} 3.3 1.3 5 9 0 S",
        "PIPES": "TA T A 100 200 130",
        "CURVES": "S 0 0,S 7 490",
    }
    impact = evaluate(written(tmp_path, town, source("A")))
    assert impact.unmet_demand_litres == pytest.approx(5 * 86400 - 140_000, abs=20)
