import pytest

from cpsched import evaluate, init
from cpsched.problem.rules import Restore, Safety
from cpsched.problem.uncertainty import Uncertainty
from cpsched.simulation.evaluator import Evaluator
from tests.samples import SHARED, needs_shared, write_town


@pytest.fixture
def proposed(tmp_path, caplog):
    """Draft a scenario, by default the paper's, and return it with the warnings."""

    def proposed(network, source, choose=False, **options):
        caplog.clear()
        output = tmp_path / "new.toml"
        scenario = init(network, source, output=output, paper=not choose, force=True, **options)
        return scenario, caplog.messages

    return proposed


def impact_with(scenario):
    """Simulate all the listed devices, active half an hour after the departure."""
    with Evaluator(scenario) as evaluator:
        return evaluator.impact((30,) * len(scenario.devices))


def test_devices_lower_the_volume_and_cut_nobody_off(proposed, tmp_path):
    scenario, warnings = proposed("library:Net3", "123")
    assert [name.split(":")[0] for name in scenario.device_names] == ["valve"] * 7 + ["hydrant"] * 6
    impact = impact_with(scenario)
    assert impact.volume_litres < 0.7 * evaluate(scenario).volume_litres
    assert impact.unmet_demand_litres < 1000
    assert not warnings


def test_a_tiny_branched_town_gets_fewer_devices_and_hears_of_cut_offs(proposed, tmp_path):
    write_town(tmp_path)
    scenario, warnings = proposed(tmp_path / "town.inp", "A", end="20:00", hydrants=0)
    assert (sorted(scenario.device_names), scenario.crews) == (["valve:AB", "valve:AC"], 2)
    assert "cut customers off" in warnings[0]


@pytest.mark.parametrize(("network", "source"), [("library:Net1", "10"), ("library:Net2", "4")])
def test_no_device_cuts_customers_off_just_to_make_up_the_number(
    proposed, tmp_path, network, source
):
    scenario, _ = proposed(network, source)
    assert len(scenario.devices) >= 2
    impact = impact_with(scenario)
    assert impact.unmet_demand_litres < 100


def test_candidates_limit_the_choice(proposed, tmp_path):
    listed = [*(f"valve:{n}" for n in (111, 116, 131, 147, 173)), "hydrant:157", "hydrant:119"]
    (tmp_path / "c.csv").write_text(
        "Device;Minutes\n" + "".join(f"{name};4,5\n" for name in listed)
    )
    scenario, _ = proposed("library:Net3", "123", valves=1, candidates=tmp_path / "c.csv")
    assert sum(name.startswith("valve") for name in scenario.device_names) == 1
    assert set(scenario.device_names) < set(listed)
    assert {device.minutes for device in scenario.devices} == {5}


def test_choose_lists_a_few_devices_that_pay_in_a_few_dozen_simulations(
    proposed, tmp_path, monkeypatch
):
    runs, simulator = [], Evaluator.simulator
    monkeypatch.setattr(Evaluator, "simulator", lambda *own: runs.append(1) or simulator(*own))
    scenario, _ = proposed("library:Net3", "123", choose=True, crews=9, end="4:00")
    assert 10 < len(runs) <= 48
    assert (scenario.resources.choose.origin, scenario.resources.choose.max_devices) == (
        "network",
        13,
    )
    assert (scenario.crews, scenario.resources.waiting, scenario.counting.unmet_weight) == (
        9,
        True,
        0.1,
    )
    assert scenario.settings.horizon_s - scenario.departure_s == 48 * 3600

    def harm(devices):
        impact = evaluate(scenario, scenario.fleet.timed([[device] for device in devices]))
        litres = litres_per_mg * impact.exposure.dose_after_alarm_mg
        return litres + 0.1 * impact.unmet_demand_litres

    untouched = evaluate(scenario)
    litres_per_mg = untouched.volume_litres / untouched.no_notice_exposure.dose_after_alarm_mg
    listed = set(range(scenario.listed))
    picked = listed - set(scenario.first_steps)
    assert picked
    assert all(scenario.devices[device].assumed for device in picked)
    assert all(harm(listed - {device}) > harm(listed) for device in picked)


def test_only_a_draft_that_chooses_has_the_rules(proposed, tmp_path):
    write_town(tmp_path)
    plain, _ = proposed(tmp_path / "town.inp", "A", end="20:00")
    assert (plain.restore, plain.safety, plain.uncertainty) == (None, None, None)
    chosen, _ = proposed(tmp_path / "town.inp", "A", end="20:00", choose=True)
    assert chosen.restore == Restore(29 * 3600)
    assert (chosen.safety, chosen.uncertainty) == (Safety(), Uncertainty())


def test_the_default_depot_depends_on_the_incident_alone(proposed, tmp_path):
    efforts = [{"tries": 2, "valves": 1}, {"tries": 4, "crews": 1}]
    drafts = [proposed("library:Net3", "123", choose=True, **e)[0] for e in efforts]
    assert drafts[0].resources.depot == drafts[1].resources.depot


def test_a_tank_is_taken_to_be_contaminated(proposed, tmp_path):
    scenario, warnings = proposed("library:Net1", "2", choose=True)
    assert scenario.alternatives[0].sources[0].type == "stored"
    assert not warnings
    scenario, warnings = proposed("library:Net1", "2")
    assert scenario.alternatives[0].sources[0].type == "setpoint"
    assert any('type = "stored"' in warning for warning in warnings)


@pytest.mark.parametrize("choose", [False, True])
def test_a_registers_assets_survive(proposed, tmp_path, choose):
    write_town(tmp_path)
    register = tmp_path / "register.csv"
    register.write_text('type,link,asset_id,address\nvalve,AB,V-7,"1 ""Mill"" Lane"\n')
    options = {"end": "20:00", "candidates": register, "choose": choose}
    scenario, _ = proposed(tmp_path / "town.inp", "A", **options)
    ((asset,),) = (device.assets for device in scenario.devices if device.isolates)
    assert (asset.id, asset.address) == ("V-7", '1 "Mill" Lane')


@needs_shared
def test_a_model_on_which_epanet_stalls(proposed, tmp_path):
    model = SHARED / "networks" / "ky11.inp"
    scenario, _ = proposed(model, "J-1", valves=1, hydrants=1, tries=2)
    assert scenario.devices
