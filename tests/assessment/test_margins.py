"""How late a stop may be."""

import math
from types import SimpleNamespace

import pytest

from cpsched import Schedule
from cpsched.assessment.margins import find_margins
from cpsched.assessment.outlook import Margin
from cpsched.execution.oracle import CachedOracle
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import NEVER, RESTORE, Plan, minutes_of
from cpsched.search.goals import least_harm
from tests.report.plans import AB, AC, assessed, town


def test_two_valves_by_hand(tmp_path):
    # Each node drinks 600 litres a minute from minute 10 to 120: half is gone 55 minutes late.
    scenario = town(tmp_path)
    with CachedOracle(scenario, None) as oracle:
        margins = find_margins(
            oracle, Plan.of(scenario.fleet.timed([[AB], [AC]])), least_harm, math.inf
        )
    assert margins == dict.fromkeys((AB, AC), (pytest.approx(66_000, rel=1e-3), False, 30, 60))


def test_savings_are_those_of_the_result(net3):
    result = assessed(net3, range(0, 13, 3), range(1, 13, 3), range(2, 13, 3))
    with CachedOracle(net3, None) as oracle:
        margins = find_margins(oracle, Plan.of(result.schedule), least_harm, math.inf)
    savings = {net3.devices[device].name: margin.saving for device, margin in margins.items()}
    assert savings == pytest.approx(result.savings_litres)


def margins_under(cost, deadline=math.inf):
    oracle = SimpleNamespace(impacts_of=lambda responses: map(minutes_of, responses), outcome=cost)
    oracle.scenario = SimpleNamespace(fleet=Fleet([[5] * 3] * 3, crews=2))
    return find_margins(oracle, Plan.of(Schedule(((0,), (1,)), (5, 5))), float, deadline)


def test_a_delay_counts_only_if_every_shorter_one_helps_too():
    costs = {5: 0, 15: 60, 35: 10, 65: 100, 125: 0, 245: 0, None: 100}
    margins = margins_under(lambda times: costs[times.get(0)])
    assert margins == {0: Margin(100, False, 0, 30), 1: Margin(0, False, 0, 0)}


def test_a_stop_is_vital_if_the_others_do_harm_without_it():
    costs = {(): 50, (0,): 30, (1,): 90, (0, 1): 10}
    margins = margins_under(lambda times: costs[tuple(times)])
    assert [margin.is_vital for margin in margins.values()] == [True, False]


def test_no_delay_reaches_an_ending_and_a_skipped_device_costs_nothing():
    tried = []
    oracle = SimpleNamespace(
        impacts_of=lambda responses: tried.extend(responses) or iter(responses),
        outcome=lambda response: 0 if 0 in minutes_of(response) else 100,
        scenario=SimpleNamespace(fleet=Fleet([[5] * 3] * 3, crews=2, work=(3, 3))),
    )
    schedule = Schedule(((0,), (1,)), (5, 5), (67, NEVER), ((), (0,)))
    margins = find_margins(oracle, Plan.of(schedule), float, math.inf, skipped={1})
    # An hour late it would be done at 65, and shutting it takes 3 minutes more.
    assert margins == {0: Margin(100, False, 30, 30)}
    assert [minutes_of(each).get(0) for each in tried] == [5, None, None, 15, 35]
    assert all(minutes_of(each, RESTORE) == {0: 67} for each in tried if 0 in minutes_of(each))


def test_nothing_is_simulated_after_the_deadline():
    assert margins_under(pytest.fail, deadline=0) is None
