"""The rule of thumb, and the ring of valves that it starts from."""

import itertools
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpsched.epanet import codes
from cpsched.execution.oracle import CachedOracle
from cpsched.incident.rule_of_thumb import rule_of_thumb
from cpsched.problem.plan import OPERATE, RESTORE, minutes_of, response_of
from cpsched.search.auto.isolation import ring_around
from cpsched.simulation.evaluator import Evaluator
from tests.report.plans import AB, AC, CHOOSING, HYDRANT, RESTORING, tables, town

NODES = 6
PIPE = st.tuples(st.integers(0, NODES - 1), st.integers(0, NODES - 1), st.booleans())


def reached(ends, closed):
    nodes = {0}
    for _ in range(NODES):
        for link, pair in enumerate(ends):
            if link not in closed and nodes & set(pair):
                nodes |= set(pair)
    return nodes


@given(st.lists(PIPE.filter(lambda pipe: pipe[0] != pipe[1]), min_size=1, max_size=9))
def test_a_ring_is_found_just_when_so_many_valves_can_part_the_core_from_the_reservoir(pipes):
    ends = [pipe[:2] for pipe in pipes]
    valves = {link: link for link, pipe in enumerate(pipes) if pipe[2]}
    kinds = np.array([codes.JUNCTION] * (NODES - 1) + [codes.RESERVOIR])
    network = SimpleNamespace(link_ends=np.array(ends), node_kinds=kinds)
    core, paths = np.arange(NODES) == 0, np.ones(len(ends), bool)
    for most, keeps_dead_ends in itertools.product((0, 1, 2), (False, True)):
        ring = ring_around(network, core, paths, valves, most, keeps_dead_ends)
        choices = (each for n in range(most + 1) for each in itertools.combinations(valves, n))
        assert bool(ring) == any(NODES - 1 not in reached(ends, each) for each in choices)
        if ring:
            assert len(ring.valves) <= most
            assert set(np.flatnonzero(ring.inside)) == reached(ends, ring.valves)
            assert not ring.inside[-1]


def thumb(scenario, **options):
    with Evaluator(scenario) as evaluator, CachedOracle(scenario, None) as oracle:
        return rule_of_thumb(oracle, evaluator.trace(scenario.progress.done), **options)


def test_it_shuts_the_source_in_at_once_unless_that_cuts_off_a_critical_node(tmp_path):
    # Each crew drives 3 minutes and closes for 7.
    closed = minutes_of(thumb(town(tmp_path, CHOOSING)).response)
    assert (closed[AB], closed[AC]) == (10, 10)
    careful = thumb(
        town(tmp_path, CHOOSING | tables('[safety]\nmax_cut_off_share = 1\ncritical = ["C"]'))
    )
    assert AC not in minutes_of(careful.response)


@pytest.mark.parametrize("is_quick", [False, True])
@pytest.mark.parametrize("devices", [CHOOSING, {}], ids=["chosen", "a fixed list"])
def test_it_only_flushes_where_any_valve_would_cut_off_too_many(tmp_path, devices, is_quick):
    plan = thumb(town(tmp_path, devices | tables("[safety]")), is_quick=is_quick)
    assert plan.operated == [HYDRANT]


@pytest.mark.parametrize(
    "state",
    [{}, {"failed": (AB,)}, {"done": response_of({HYDRANT: 5}), "now": 8}],
    ids=["at first", "after a failure", "under way"],
)
@pytest.mark.parametrize("most", [2, 3])
def test_it_keeps_to_the_scenarios_crews_limits_and_endings(tmp_path, state, most):
    scenario = town(tmp_path, CHOOSING | tables(RESTORING))
    scenario = scenario.with_progress(**state).with_resources(
        choose=replace(scenario.resources.choose, max_devices=most)
    )
    plan = thumb(scenario)
    assert scenario.fleet.allows(plan)
    assert minutes_of(plan.response, OPERATE).keys() == minutes_of(plan.response, RESTORE).keys()


def test_its_work_is_bounded(net3, monkeypatch):
    asked, surveys = [], CachedOracle.surveys
    monkeypatch.setattr(CachedOracle, "surveys", lambda *a: asked.extend(a[1]) or surveys(*a))
    assert thumb(net3, deadline=0) is None
    assert not asked
    assert thumb(net3, is_quick=True)
    assert 1 <= len(asked) == len(set(asked)) <= 6
