"""The policy of effort."""

from dataclasses import replace

from cpsched.search.effort import affordable, is_costly, is_screened, simulation_cost


def lasting(scenario, hours, step_s=3600):
    settings = replace(scenario.settings, horizon_s=hours * 3600, hydraulic_step_s=step_s)
    return replace(scenario, settings=settings)


def test_a_shorter_step_costs_as_a_longer_horizon_does(net3):
    assert simulation_cost(lasting(net3, 50)) == 97 * 50
    assert simulation_cost(lasting(net3, 50, 900)) == simulation_cost(lasting(net3, 200))


def test_the_work_stays_level_between_the_least_and_the_most(net3):
    scenarios = [lasting(net3, hours) for hours in (50, 500, 1000, 2000, 50_000)]
    assert [affordable(each, 40, least=4) for each in scenarios] == [40, 40, 21, 10, 4]
    assert list(map(is_costly, scenarios)) == [False, False, False, True, True]


def test_a_network_smaller_than_a_screening_model_is_not_screened_however_costly(net3):
    assert not is_screened(lasting(net3, 50_000), budget=1000)
