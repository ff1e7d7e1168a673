"""People by node, against WNTR's metrics."""

from dataclasses import replace

import numpy as np
import pytest
import wntr

from cpsched import load_scenario
from cpsched.problem.plan import response_of
from cpsched.problem.population import people_at, population
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.export import export_text
from cpsched.simulation.people import exposed
from tests.samples import write_town

PATTERNED = {
    "C 0 10": "C 0 10 peak\n[DEMANDS]\nB 4\nB 3 peak",
    "[TIMES]": "[PATTERNS]\nusual 1 2 3\npeak 0 1\n[TIMES]",
    "Units LPS": "Units LPS\nPattern usual\nDemand Multiplier 1.5",
}


def wntr_population(scenario):
    model = wntr.network.WaterNetworkModel(str(scenario.network.path))
    return wntr.metrics.population(model, scenario.counting.litres_per_person / 86_400_000)


def test_population_is_wntrs(net3, tmp_path):
    town = load_scenario(write_town(tmp_path, model=PATTERNED))
    for scenario in (net3, replace(town, counting=replace(town.counting, litres_per_person=150))):
        theirs = wntr_population(scenario)
        ours = population(scenario)[[scenario.network.nodes[name] for name in theirs.index]]
        assert theirs.sum() > 10_000
        assert ours == pytest.approx(theirs.to_numpy(), rel=1e-4, abs=1)


def test_an_inflow_houses_nobody_and_the_users_figures_come_first(tmp_path):
    town = load_scenario(write_town(tmp_path, model={"A 0 0\n": "A 0 -5\n"}))
    assert population(town).tolist() == [0, 1141, 1141, 0]  # 864,000 litres a day at 757 each
    assert population(replace(town, population=(1, 2, 3, 0))).tolist() == [1, 2, 3, 0]


def test_those_exposed_and_cut_off_are_wntrs(net3, tmp_path):
    # A little later a tank runs dry, and WNTR's EPANET lets it go on supplying.
    scenario = replace(net3, settings=replace(net3.settings, horizon_s=7 * 3600).with_step(60))
    schedule = scenario.fleet.timed([range(crew, 7, 3) for crew in range(3)])
    (tmp_path / "plan.inp").write_text(export_text(scenario, schedule))
    model = wntr.network.WaterNetworkModel(str(tmp_path / "plan.inp"))
    model.options.time.report_timestep, model.options.time.quality_timestep = 20, 2
    nodes = wntr.sim.EpanetSimulator(model).run_sim(str(tmp_path / "run")).node
    people = wntr_population(scenario).clip(lower=0)
    drawn, quality = (nodes[key][people.index] for key in ("demand", "quality"))
    wanted = wntr.metrics.expected_demand(model)[people.index]
    limit = scenario.counting.threshold / 1000  # WNTR's are kg per cubic metre
    drunk = wntr.metrics.volume_contaminant_consumed(drawn, quality, limit)
    served = wntr.metrics.water_service_availability(wanted, drawn)
    theirs = [
        wntr.metrics.population_impacted(people, figure.loc[scenario.counting.from_s :], *test)
        .max()
        .sum()
        for figure, *test in ((drunk, np.greater, 1e-6), (served, np.less, 0.5))
    ]
    with Evaluator(scenario) as evaluator:
        trace = evaluator.trace(schedule.response)
    assert min(theirs) > 1000
    assert people_affected(scenario, trace) == pytest.approx(theirs, rel=1e-3)


def people_affected(scenario, trace):
    return people_at(scenario, exposed(trace)), people_at(scenario, trace.cut_off)


def test_those_who_run_dry_anyway_are_not_cut_off_by_the_plan(tmp_path):
    # C lies above the reservoir's level.
    town = load_scenario(write_town(tmp_path, model={"C 0 10": "C 90 10"}))
    with Evaluator(town) as evaluator:
        closed, untouched = evaluator.trace(response_of({0: 10, 1: 10})), evaluator.trace(())
    assert people_affected(town, closed) == (1141, 1141)
    assert people_affected(town, untouched) == (1141, 0)
