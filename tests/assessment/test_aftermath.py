from cpsched import load_scenario
from cpsched.assessment.aftermath import flushed
from cpsched.execution.oracle import CachedOracle
from cpsched.problem.plan import response_of
from cpsched.simulation.evaluator import Evaluator
from tests.samples import write_town

HYDRANT = response_of({2: 5})


def flushed_in_town(folder, response, changes):
    scenario = load_scenario(write_town(folder, changes))
    with Evaluator(scenario) as evaluator, CachedOracle(scenario, None) as oracle:
        return flushed(oracle, response, evaluator.trace(response))


def test_a_hydrant_may_be_shut_at_the_half_hour_after_the_plume_has_gone(tmp_path):
    # The source ends at 1:20, and C's pipe of 7,854 litres takes 13 minutes to clear at 10 L/s.
    assert flushed_in_town(tmp_path, HYDRANT, {'"6:00"': '"1:20"'}).second == 2 * 3600


def test_no_time_is_given_while_the_source_runs_or_with_no_hydrant_open(tmp_path):
    assert flushed_in_town(tmp_path, HYDRANT, {}) is None
    assert flushed_in_town(tmp_path, response_of({0: 10}), {'"6:00"': '"1:20"'}) is None
