"""The priced cut behind a ring of valves, against enumeration."""

import itertools

import numpy as np
import pytest

from cpsched.search.auto.rings import ALL_HARM, nodes_to_isolate

NODES = 8


@pytest.mark.parametrize("seed", range(25))
def test_no_other_area_costs_less_in_valves_and_in_harm(seed):
    rng = np.random.default_rng(seed)
    ends = np.array([rng.choice(NODES, 2, replace=False) for _ in range(11)])
    prices = rng.integers(1, 30, len(ends)) * (ALL_HARM / 100)
    dirty = np.arange(NODES) < rng.integers(1, 3)
    harm = rng.random(NODES) * ~dirty

    def cost(inside):
        crossing = inside[ends].sum(axis=1) == 1
        return prices[crossing].sum() + ALL_HARM * harm[inside].sum() / harm.sum()

    inside = nodes_to_isolate(ends, prices, dirty, harm)
    areas = (dirty | np.array(flags) for flags in itertools.product((False, True), repeat=NODES))
    assert inside[dirty].all()
    assert cost(inside) == pytest.approx(min(map(cost, areas)), abs=NODES)
