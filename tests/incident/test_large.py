"""A whole run in screening models, on a real network of 964 nodes."""

from dataclasses import replace

import pytest

from cpsched import evaluate, load_scenario, solve
from cpsched.execution import oracle as oracles
from cpsched.execution.oracle import CachedOracle
from cpsched.execution.workers import Workers
from cpsched.incident.solve import criteria_of
from cpsched.problem.plan import response_of
from cpsched.problem.uncertainty import Uncertainty
from cpsched.search.ledger import Ledger
from cpsched.search.methods import search
from cpsched.search.oracle import Screen, Simulation
from tests.samples import MODELS, QUICK


@pytest.fixture(scope="module")
def ky4():
    return load_scenario(MODELS / "ky4.toml")


def test_every_figure_is_the_full_models_whatever_the_workers_and_the_cache(ky4, tmp_path):
    result = solve(ky4, budget=50, workers=1, cache=tmp_path)
    assert result.screenings > result.simulations > result.epanet_runs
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

        def run(self, task, items):
            batches.append(len(items))
            return super().run(task, items)

    def searched(workers):
        batches.clear()
        with CachedOracle(scenario, None, workers) as oracle:
            ledger = Ledger(oracle, scenario.fleet)
            search(ledger, "auto", budget=120, seed=0, criteria=criteria_of(scenario, 0))
        return (ledger.plans, ledger.improvements, oracle.epanet_runs), list(filter(None, batches))

    monkeypatch.setattr(oracles, "Workers", InThisProcess)
    (alone, narrow), (together, wide) = searched(1), searched(64)
    assert together == alone
    assert max(wide) == 64
    assert len(wide) < len(narrow)
