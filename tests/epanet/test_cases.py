"""Volumes, worked out by hand, of models that are odd in some way."""

import math
import random
import shutil

import pytest

from cpsched import InputError, evaluate, load_plan, load_scenario
from cpsched.epanet.inp import engine_id
from cpsched.epanet.load import read_network
from cpsched.simulation.export import export_text
from tests.epanet.engines import mutated, old_heads
from tests.samples import CASES, edited

ISLAND = "P9 J8 J9 10 100 130 0 Open"


def case(folder, name, scenario=None, model=None):
    shutil.copytree(CASES / name, folder, dirs_exist_ok=True)
    for file, changes in (("s.toml", scenario), ("m.inp", model)):
        if changes:
            (folder / file).write_text(edited((folder / file).read_text(), changes))
    return load_scenario(folder / "s.toml")


@pytest.mark.parametrize(
    ("name", "litres", "unmet", "notices"),
    [
        ("island-with-demand", 32_400, 21_600, 1),
        ("island-no-demand", 32_400, 0, 1),
        ("placeholder-pressure", 23_918, 31_800, 0),
        ("emitter-in-kpa", 27_051, 0, 1),
        ("old-pump-rows", 32_400, 0, 0),
        ("quoted-ids", 32_400, 0, 0),
    ],
)
def test_the_volume_is_the_one_worked_out_by_hand(name, litres, unmet, notices):
    scenario = load_scenario(CASES / name / "s.toml")
    impact = evaluate(scenario)
    assert impact.volume_litres == pytest.approx(litres, rel=0.002)
    assert impact.unmet_demand_litres == pytest.approx(unmet, rel=0.005, abs=1)
    assert len(scenario.network.notices) == notices


def test_devices_with_quoted_ids_work_as_any_other():
    impacts = []
    for name in ("quoted-ids", "island-no-demand"):
        scenario = load_scenario(CASES / name / "s.toml")
        impacts.append(evaluate(scenario, load_plan(CASES / name / "p.json", scenario)))
    assert impacts[0].volume_litres == pytest.approx(impacts[1].volume_litres, rel=1e-4)
    assert impacts[0].unmet_demand_litres > 50_000


@pytest.mark.parametrize(
    ("changes", "is_short"),
    [
        ({"Required Pressure 0.1": ""}, True),
        ({"Pressure 0.1": "Pressure 5"}, False),
        ({"Model DDA": "Model PDA"}, False),
    ],
)
def test_pressure_limits_count_only_if_someone_meant_them(tmp_path, changes, is_short):
    impact = evaluate(case(tmp_path, "placeholder-pressure", model=changes))
    assert impact.unmet_demand_litres == pytest.approx(31_800 * is_short, rel=0.005, abs=1)


FRAGMENTS = {
    "pipe": {},
    "pump": {ISLAND: "[PUMPS]\nP9 J8 J9 POWER 50\n[ENERGY]\nPump P9 Price 1"},
    "valve": {ISLAND: "[VALVES]\nP9 J8 J9 100 PRV 30\n[CONTROLS]\nLINK P9 20 AT TIME 3"},
    "closed": {ISLAND: "P9 J8 J9 10 100 130 0 Closed"},
    "check valve": {ISLAND: "P9 J9 J8 10 100 130 0 CV"},
    "hill": {"J9 0 1": "J9 300 1", ISLAND: f"{ISLAND}\n[EMITTERS]\nJ9 5"},
    "two": {"J9 0 1": "J9 0 0.5\nK 9 0.5\nL 0 0", ISLAND: f"{ISLAND}\nKL K L 10 100 130"},
}
ON_THE_ISLAND = {
    "[response]": '[[sources]]\nnode = "J9"\ntype = "mass"\nstrength = 1e6\n'
    'start = "1:00"\nend = "8:00"\n[response]',
    'link = "P3"': 'link = "P9"',
    'node = "J2"': 'node = "J8"',
    'depot = "J1"': 'depot = "J8"',
}


@pytest.mark.parametrize("demand_model", ["pressure", "demand"])
@pytest.mark.parametrize("fragment", FRAGMENTS.values(), ids=FRAGMENTS)
def test_nothing_on_a_fragment_gets_or_gives_water(tmp_path, fragment, demand_model):
    changes = ON_THE_ISLAND | {"[simulation]": f'[simulation]\ndemand_model = "{demand_model}"'}
    scenario = case(tmp_path, "island-with-demand", changes, fragment)
    assert "the nodes J8" in scenario.network.notices[0]
    for plan in (None, scenario.fleet.timed([[0], [1]])):
        impact = evaluate(scenario, plan)
        assert impact.volume_litres == pytest.approx(32_400, rel=0.002)
        assert impact.mass_mg == pytest.approx(324_000, rel=0.002)
        assert impact.unmet_demand_litres == pytest.approx(21_600, rel=0.002)
    (tmp_path / "plan.inp").write_text(export_text(scenario, plan))
    assert old_heads(2.2, tmp_path / "plan.inp", 1)[0] == pytest.approx(60, abs=0.1)


def test_a_fragment_with_an_inflow_is_served_by_it(tmp_path):
    scenario = case(tmp_path, "island-with-demand", model={"J8 0 0": "J8 0 -0.75"})
    assert not scenario.network.notices
    assert evaluate(scenario).unmet_demand_litres == pytest.approx(21_600 / 4, rel=0.01)


def test_a_mutated_model_gives_an_impact_and_an_export_or_a_refusal(tmp_path):
    (tmp_path / "s.toml").write_text(
        'network = "m.inp"\n[[sources]]\nnode = "B"\ntype = "setpoint"\nstrength = 9\n'
        'start = "0:00"\nend = "1:00"\n[simulation]\nhorizon = "5:00"'
    )
    reached = 0
    for seed in range(1000, 1200):
        (tmp_path / "m.inp").write_text(mutated(random.Random(seed)), "utf-8")
        try:
            scenario = load_scenario(tmp_path / "s.toml")
            impact, export = evaluate(scenario), export_text(scenario, None)
        except InputError:
            continue
        # Every litre that counts holds more than the threshold, and EPANET opens the export.
        assert math.isfinite(impact.mass_mg + impact.unmet_demand_litres), seed
        assert impact.mass_mg >= 0.3 * impact.volume_litres * (1 - 1e-9), seed
        network = read_network(export, tmp_path / "export.inp")
        assert set(network.link_ids) >= set(map(engine_id, scenario.network.link_ids)), seed
        reached += impact.volume_litres > 0
    assert reached > 50
