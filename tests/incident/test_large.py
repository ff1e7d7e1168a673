"""A whole run in screening models, on a real network of 964 nodes."""

import contextlib
import gc
import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from cpsched import evaluate, load_scenario, solve
from cpsched.assessment import expected
from cpsched.assessment.assess import assess
from cpsched.assessment.choice import Searched, as_they_stand, criteria_of
from cpsched.assessment.expected import expectations
from cpsched.execution import oracle as oracles
from cpsched.execution.oracle import CachedOracle
from cpsched.execution.toolbox import Toolbox
from cpsched.execution.workers import Workers
from cpsched.problem.plan import OPERATE, Visit, response_of
from cpsched.problem.uncertainty import Uncertainty, realisations
from cpsched.report.text import summary
from cpsched.search.auto import plume
from cpsched.search.auto.areas import plan_for
from cpsched.search.auto.tuning import SCREENING
from cpsched.search.goals import harm, least_contamination, least_harm, nobody_cut_off
from cpsched.search.ledger import Ledger
from cpsched.search.methods import search
from cpsched.search.oracle import Screen, Simulation
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.hydraulics.model import Model
from cpsched.simulation.simulator import Simulator
from cpsched.workflow.time_limit import TimeLimit
from tests.samples import MODELS, QUICK
from tests.search.cheap import planned

ANY_DEVICE = """
format = 1
network = "library:ky4"
defaults = "paper"
sources = [{node = "J-903", type = "setpoint", strength = 100, start = "2:00", end = "4:00"}]
response = {departure = "5:00", crews = 2, depot = "J-903", speed_kmh = 30, waiting = true}
impact = {threshold = 0.3, unmet_weight = 0.1}
simulation = {horizon = "29:00"}
restore = {by = "20:00"}
choose = {from = "network", max_devices = 6}
"""


@pytest.fixture(scope="module")
def ky4():
    return load_scenario(MODELS / "ky4.toml")


@pytest.fixture(scope="module")
def any_device(tmp_path_factory):
    """The same network, with a choice of devices and with rules."""
    path = tmp_path_factory.mktemp("ky4") / "scenario.toml"
    path.write_text(ANY_DEVICE)
    return load_scenario(path)


@pytest.mark.parametrize("name", ["ky4", "any_device"])
def test_every_figure_is_the_full_models_whatever_the_workers_and_the_cache(
    name, request, tmp_path
):
    ky4 = request.getfixturevalue(name)
    result = solve(ky4, budget=50, workers=1, cache=tmp_path)
    assert result.screenings > result.simulations > result.epanet_runs
    assert f"the worth of {result.simulations} simulations, with " in summary(ky4, result)
    assert result.volume_litres < result.no_response_litres / 2
    for option in result.options:
        assert option.volume_litres == evaluate(ky4, option.schedule).volume_litres
    assert solve(ky4, budget=50, workers=2, cache=False) == result
    assert solve(ky4, budget=50, workers=1, cache=tmp_path) == replace(result, epanet_runs=0)


def test_a_screening_is_never_taken_from_the_cache_for_a_simulation(ky4, tmp_path):
    whole = Simulation(response_of({0: 10, 8: 20}))
    screened = whole._replace(screen=Screen((), (0, 8), 50))
    litres = []
    for simulation in (screened, whole):
        with CachedOracle(ky4, tmp_path) as oracle:
            litres += [outcome.volume_litres for outcome in oracle.outcomes([simulation])]
    with CachedOracle(ky4, None) as oracle:
        assert litres[0] != litres[1] == next(oracle.outcomes([whole])).volume_litres


def test_no_time_limit_costs_the_count_of_people():
    result = solve(load_scenario(QUICK), time_limit=0, workers=1, cache=False)
    assert result.stopped == "time limit"
    assert result.no_response_people_exposed >= 1
    assert all(option.people_exposed is not None for option in result.options)


def test_many_workers_run_a_race_in_fewer_batches_to_the_same_result(monkeypatch):
    scenario, batches = replace(load_scenario(QUICK), uncertainty=Uncertainty()), []

    class InThisProcess(Workers):
        def __init__(self, scenario, count, cache, backend):
            super().__init__(scenario, 1)
            self.count = count

        available = property(lambda self: self.count)

        def run(self, task, items):
            batches.append(len(items))
            return super().run(task, items)

    def searched(workers):
        batches.clear()
        with CachedOracle(scenario, None, workers) as oracle:
            ledger = Ledger(oracle, scenario.fleet)
            search(ledger, "auto", budget=200, seed=0, criteria=criteria_of(scenario, 0))
        return (ledger.plans, ledger.improvements, oracle.impacts.epanet_runs), list(
            filter(None, batches)
        )

    monkeypatch.setattr(oracles, "Workers", InThisProcess)
    (alone, narrow), (together, wide) = searched(1), searched(64)
    assert together == alone
    assert max(narrow) < max(wide) <= 64
    assert len(wide) < len(narrow)


def test_an_area_of_the_opening_holds_much_of_the_plume(any_device):
    ky4 = any_device
    with CachedOracle(ky4, None) as oracle:
        plans = [plan_for(ky4.fleet, area, 360, reopens=True) for area in oracle.areas()]
        plans = list(filter(None, plans))
        litres = [each.volume_litres for each in oracle.impacts_of([p.response for p in plans])]
        assert min(litres) < 0.6 * oracle.no_response.volume_litres
    assert all(ky4.fleet.allows(plan) for plan in plans)


def test_a_screening_model_keeps_the_nodes_that_a_plan_leaves_short(any_device):
    ky4, network = any_device, any_device.network
    is_tip = (np.bincount(network.link_ends.ravel()) == 1) & (network.mean_demands_lps > 0)
    valve, dead_end = next(
        (position, int(node))
        for position, device in enumerate(ky4.devices)
        if device.on_link
        for node in network.link_ends[network.links[device.site]]
        if is_tip[node]
    )
    with CachedOracle(ky4, None) as oracle:
        nodes = tuple(oracle.worst_off(Simulation(response_of({valve: 0}))))
        assert nodes == (dead_end,)
        assert oracle.worst_off(Simulation(())) == []
    names = {ky4.network.node_ids[node] for node in nodes}
    with contextlib.closing(Toolbox(ky4)) as toolbox:
        plain, watching = (
            set(toolbox.evaluator(ky4.settings, Screen((), (), 5, each)).scenario.network.nodes)
            for each in ((), nodes)
        )
    assert not names <= plain
    assert names <= watching


@pytest.mark.parametrize(
    ("limit_s", "simulation_s", "search_ends_s"),
    [
        (300, None, 180),  # until the pace is known
        (300, 1, 300 - 56 - 75),  # a quarter of the limit is left for the checks
        (300, 1.25, 300 - 70 - 87.5),  # 70 simulations are
        (300, 10, 135),
        (3600, 1, 3600 - 56 - 250),  # they need no more than 250
        (math.inf, 1, math.inf),
    ],
)
def test_a_large_search_gets_the_time_that_the_checks_do_not_need(
    limit_s, simulation_s, search_ends_s
):
    net6 = SimpleNamespace(
        network=SimpleNamespace(node_ids=range(3356)),
        settings=SimpleNamespace(horizon_s=48 * 3600, hydraulic_step_s=3600),
        uncertainty=Uncertainty(),
    )
    limit = TimeLimit(net6, 1000, limit_s, lambda: simulation_s)
    assert limit.search_end == pytest.approx(1000 + search_ends_s)
    assert limit.search_end <= limit.checks_end <= limit.notices_end <= 1000 + limit_s - 15


def test_no_response_is_simulated_once_in_each_realisation_of_the_range(any_device, monkeypatch):
    scenario = replace(any_device, uncertainty=Uncertainty(valve_fails=0, hydrant_fails=0))
    plan, responses, run = scenario.fleet.plan([[Visit(0, OPERATE)], []]), [], Simulator.run

    def counted(self, response, *others):
        responses.append(response)
        return run(self, response, *others)

    monkeypatch.setattr(Simulator, "run", counted)
    with CachedOracle(scenario, None) as oracle:
        ours, no_response = expectations(oracle, [plan], 0, math.inf, most=8)
    assert (len(responses), responses.count(())) == (16, 8)
    drawn = realisations(scenario.uncertainty, 0, "test", 40)[7]
    with Evaluator(scenario) as evaluator:
        impacts = [
            evaluator.impact_of(r, drawn) for r in (drawn.response(scenario.fleet, plan), ())
        ]
    assert ours.harms[7] == harm(*impacts, scenario.counting)
    assert no_response.harms[7] == impacts[1].volume_litres


def test_the_other_options_never_cost_the_recommended_plan_its_range(monkeypatch):
    """The clock counts surveys, and there is time for the people and for one plan's range."""
    scenario = replace(load_scenario(QUICK), uncertainty=Uncertainty())
    fleet, surveyed, survey = scenario.fleet, [], Toolbox.survey
    plans = [planned(fleet, [[device], *[[]] * (fleet.crews - 1)]) for device in range(3)]
    goals = (least_harm, nobody_cut_off, least_contamination)

    def counted(self, simulation):
        surveyed.append(simulation)
        return survey(self, simulation)

    monkeypatch.setattr(Toolbox, "survey", counted)
    monkeypatch.setattr(expected, "time", SimpleNamespace(monotonic=lambda: len(surveyed)))
    with CachedOracle(scenario, None) as oracle:
        ledger, criteria = Ledger(oracle, fleet), criteria_of(scenario, 0)
        chosen = as_they_stand(oracle, dict(zip(goals, plans, strict=True)), 0)
        result = assess(
            oracle, Searched(oracle, ledger, criteria, "auto", 0, "finished"), chosen, 24
        )
    assert [bool(option.expected) for option in result.options] == [True, False, False]
    assert result.expected.realisations == result.no_response_expected.realisations == 8


def test_a_closed_simulator_is_freed_without_a_garbage_collection(any_device):
    """Full collections are rare in a long search, which would then hold hundreds of megabytes."""

    def open_simulators():
        return sum(isinstance(each, Simulator | Model) for each in gc.get_objects())

    (drawn,) = realisations(Uncertainty(), 0, "test", 1)
    gc.collect()
    before, toolbox = open_simulators(), Toolbox(any_device)
    gc.disable()
    try:
        for screen in (None, Screen((), (0,), 50), Screen((), (0,), 60)):
            for realisation in (None, drawn):
                toolbox.simulate(Simulation(response_of({0: 10}), "usual", realisation, screen))
        assert open_simulators() > before
        toolbox.close()
        assert open_simulators() == before
    finally:
        gc.enable()


def test_a_screening_model_as_large_as_the_network_saves_nothing(ky4):
    with contextlib.closing(Toolbox(ky4)) as toolbox:
        small, whole = (toolbox.layout(Screen((), (), size)).cost for size in (400, 964))
    assert small < SCREENING.max_relative_cost < whole


def test_a_long_plume_never_loses_its_heaviest_leads_to_chance(any_device, monkeypatch):
    def valves(leads):
        monkeypatch.setattr(plume, "LEADS", plume.LeadSettings(leads=leads, heaviest=3))
        found = [each for each in toolbox.leads(Simulation(())) if devices[each.device].on_link]
        return [each.device for each in sorted(found, key=lambda each: -each.weight)]

    devices = any_device.devices
    with contextlib.closing(Toolbox(any_device)) as toolbox:
        every, few = valves(5000), valves(5)
    assert len(every) > 50
    assert len(few) == 5
    assert set(few[:3]) == set(every[:3])
