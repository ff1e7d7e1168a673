"""Answers found without the code under test."""

import itertools
import warnings

from hypothesis import strategies as st


def every_schedule(travel, crews):
    """Yield the routes and times of each feasible schedule without waiting."""
    count = len(travel) - 1
    for order in itertools.permutations(range(count)):
        for cuts in itertools.combinations(range(1, count), crews - 1):
            routes = [order[a:b] for a, b in itertools.pairwise((0, *cuts, count))]
            if routes == sorted(routes):
                yield routes, times_of(travel, routes)


def times_of(travel, routes):
    times = {}
    for route in routes:
        legs = [travel[a + 1][b + 1] for a, b in itertools.pairwise((-1, *route))]
        times.update(zip(route, itertools.accumulate(legs), strict=True))
    return tuple(times[device] for device in sorted(times))


def assert_feasible(travel, crews, schedule):
    assert len(schedule.routes) == crews
    assert all(schedule.routes)
    assert sorted(sum(schedule.routes, ())) == list(range(len(travel) - 1))
    assert schedule.times == times_of(travel, schedule.routes)


def waits(travel, crews, schedule):
    """Check a schedule that may wait, and return the minutes held before each device."""
    assert len(schedule.routes) == crews
    assert all(schedule.routes)
    assert sorted(sum(schedule.routes, ())) == list(range(len(travel) - 1))
    done = (*schedule.times, 0)  # the depot is -1
    legs = [leg for route in schedule.routes for leg in itertools.pairwise((-1, *route))]
    return [done[b] - done[a] - travel[a + 1][b + 1] for a, b in legs]


def distance(times, target):
    return sum(abs(a - b) for a, b in zip(times, target, strict=True))


def random_travel(rng, devices, longest):
    size = range(devices + 1)
    return tuple(tuple(0 if j in (0, i) else rng.randint(1, longest) for j in size) for i in size)


seeds = st.integers(0, 10**6)


def wntr_volume(path, scenario):
    """Run an exported model in WNTR's EPANET 2.2, and count as a WNTR user would."""
    import wntr

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = wntr.network.WaterNetworkModel(str(path))
        results = wntr.sim.EpanetSimulator(model).run_sim(str(path.with_name("wntr")))
    consumers = [name for name in model.junction_name_list if not name.startswith("HYD_")]
    # A reported concentration is that of the step just ended.
    span = slice(scenario.counting.from_s + 1, scenario.settings.horizon_s)
    demand = results.node["demand"].shift().loc[span, consumers].clip(lower=0)
    dirty = results.node["quality"].loc[span, consumers] * 1000 > scenario.counting.threshold
    return float((demand * dirty).to_numpy().sum()) * model.options.time.report_timestep * 1000
