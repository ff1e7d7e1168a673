"""The evaluator against published results, and against WNTR running the exported model."""

import csv
import random
import statistics
import warnings
from dataclasses import replace

import pytest

from cpsched import evaluate, load_scenario
from cpsched.epanet.load import locate
from cpsched.problem.fleet import Fleet
from cpsched.search.baselines import random_schedule
from cpsched.simulation.export import export_text
from tests.oracles import wntr_volume
from tests.samples import MODELS, SCENARIOS, SHARED, edited, needs_shared
from tests.simulation.networks import with_settings

FIVE_MINUTES = {"[simulation]": '[simulation]\nhydraulic_step = "0:05"'}


def variant(folder, name, changes):
    path = folder / "variant.toml"
    path.write_text(edited((MODELS / name).read_text(), changes))
    return load_scenario(path)


def plan(scenario, seed):
    return random_schedule(Fleet(scenario.travel, scenario.crews), random.Random(seed))


def assert_wntr_agrees(folder, scenario, schedule, within=0.02):
    scenario = with_settings(scenario, transport="epanet")
    (folder / "plan.inp").write_text(export_text(scenario, schedule), "utf-8")
    volume = evaluate(scenario, schedule).volume_litres
    assert volume > 0
    assert volume == pytest.approx(wntr_volume(folder / "plan.inp", scenario), rel=within)


@needs_shared
def test_published_mass_consumed(tmp_path):
    with (SHARED / "published" / "mass_consumed.csv").open() as file:
        rows = list(csv.DictReader(file))
    ours = []
    for row in rows:
        hour = int(row["start_hour"])
        (tmp_path / "s.toml").write_text(
            f'network = "{(SHARED / "published" / "Net3.inp").as_posix()}"\n'
            f'[[sources]]\nnode = "{row["node"]}"\ntype = "mass"\nstrength = 100\n'
            f'start = "{hour}:00"\nend = "{hour + 24}:00"\n'
            '[simulation]\nhorizon = "48:00"\ndemand_model = "demand"\n'
        )
        ours.append(evaluate(load_scenario(tmp_path / "s.toml")).mass_mg)
    published = [float(row["mass_consumed_mg"]) for row in rows]
    assert len(published) == 118
    assert statistics.mean(ours) == pytest.approx(statistics.mean(published), rel=0.005)
    assert ours == pytest.approx(published, rel=0.03)


def test_wntr_agrees_on_ky4(tmp_path):
    scenario = variant(tmp_path, "ky4.toml", FIVE_MINUTES)
    assert_wntr_agrees(tmp_path, scenario, plan(scenario, 0))


BY_PRESSURE = {'model = "demand"': 'model = "pressure"'}


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        (SCENARIOS / "net3-05-report.toml", {}),
        (SCENARIOS / "net3-06-tune.toml", BY_PRESSURE),
        (SCENARIOS / "net3-06-tune.toml", {'"10:00"': '"9:35"', "= 8": '= 8\nopen_for = "1:30"'}),
        (
            SCENARIOS / "net3-06-tune.toml",
            BY_PRESSURE
            | {'"17:00"': '"14:00"', '"119"': '"Lake"', '"243"': '"10"', '"153"': '"330"'},
        ),
    ],
    ids=[
        "demand-driven",
        "pressure-driven",
        "open_for and an odd start",
        "reservoir, pump and controlled pipe",
    ],
)
def test_wntr_agrees_closely_when_it_reports_every_minute(tmp_path, name, changes):
    minutely = {"[simulation]": '[simulation]\nhydraulic_step = "0:01"'}
    scenario = variant(tmp_path, name, minutely | changes)
    assert_wntr_agrees(tmp_path, scenario, plan(scenario, 0), within=0.005)


def test_exact_transport_agrees_with_wntr_at_short_steps(tmp_path):
    short = {"[simulation]": '[simulation]\nhydraulic_step = "0:01"\nquality_step = "2 s"'}
    scenario = variant(tmp_path, SCENARIOS / "net3-06-tune.toml", short)
    schedule = plan(scenario, 0)
    (tmp_path / "plan.inp").write_text(export_text(scenario, schedule), "utf-8")
    expected = wntr_volume(tmp_path / "plan.inp", scenario)
    assert evaluate(scenario, schedule).volume_litres == pytest.approx(expected, rel=0.005)


def test_wntr_agrees_on_net3_while_no_tank_is_empty(tmp_path):
    scenario = variant(tmp_path, SCENARIOS / "net3-05-report.toml", FIVE_MINUTES | BY_PRESSURE)
    for seed in range(2):
        assert not evaluate(scenario, plan(scenario, seed)).emptied_tanks
        assert_wntr_agrees(tmp_path, scenario, plan(scenario, seed))


@pytest.mark.parametrize("units", ["LPS", "CMH", "MGD"])
def test_ky4_gives_one_volume_in_any_flow_units(tmp_path, units):
    import wntr

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = wntr.network.WaterNetworkModel(str(locate("library:ky4")))
        wntr.network.write_inpfile(model, str(tmp_path / "saved.inp"), units=units)
    original = load_scenario(MODELS / "ky4.toml")
    saved = variant(tmp_path, "ky4.toml", {"library:ky4": "saved.inp"})
    assert saved.travel == original.travel
    for schedule in (None, plan(original, 0)):
        expected = evaluate(original, schedule).volume_litres
        assert evaluate(saved, schedule).volume_litres == pytest.approx(expected, rel=0.002)


@needs_shared
@pytest.mark.parametrize(
    ("name", "node"),
    [("BWSN_Network_1", "JUNCTION-30"), ("MICROPOLIS_v1", "IN1522"), ("Net3_trace", "123")],
)
def test_models_that_wntr_refuses_export_to_ones_it_runs(tmp_path, name, node):
    (tmp_path / "s.toml").write_text(
        f'network = "{(SHARED / "networks" / name).as_posix()}.inp"\n'
        f'[[sources]]\nnode = "{node}"\ntype = "setpoint"\nstrength = 100\n'
        'start = "2:00"\nend = "4:00"\n'
        '[simulation]\nhorizon = "12:00"\nhydraulic_step = "0:05"\n'
    )
    assert_wntr_agrees(tmp_path, load_scenario(tmp_path / "s.toml"), None)


def test_alternatives_on_shared_hydraulics_equal_separate_runs(net3):
    first = net3.alternatives[0]
    second = replace(
        first, weight=3.0, sources=(replace(first.sources[0], node="123", start_s=4000),)
    )
    schedule = plan(net3, 0)
    alone = [evaluate(replace(net3, alternatives=(a,)), schedule) for a in (first, second)]
    both = replace(net3, alternatives=(first, second))
    mean = evaluate(both, schedule)
    worst = evaluate(replace(both, counting=replace(net3.counting, aggregate="worst")), schedule)
    assert mean.volume_litres == pytest.approx(
        (alone[0].volume_litres + 3 * alone[1].volume_litres) / 4, rel=1e-4
    )
    assert mean.mass_mg == pytest.approx((alone[0].mass_mg + 3 * alone[1].mass_mg) / 4, rel=1e-4)
    assert worst.volume_litres == pytest.approx(max(i.volume_litres for i in alone), rel=1e-4)
    assert mean.unmet_demand_litres == alone[0].unmet_demand_litres
