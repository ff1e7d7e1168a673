"""People by node, against WNTR's metrics."""

from dataclasses import replace

import pytest
import wntr

from cpsched import load_scenario
from cpsched.run.people import population
from tests.files import write_town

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
