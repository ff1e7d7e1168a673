import pytest

from cpsched import evaluate, load_scenario
from cpsched.proposal.devices import impact_with
from cpsched.proposal.draft import Brief, draft
from tests.files import SHARED, cpsched, needs_shared, write_town


def proposed(folder, network, source, **options):
    text, _, warnings = draft(Brief(str(network), source, **options), folder / "new.toml")
    (folder / "new.toml").write_text(text, "utf-8")
    return load_scenario(folder / "new.toml"), warnings


def test_devices_lower_the_volume_and_cut_nobody_off(tmp_path):
    scenario, warnings = proposed(tmp_path, "library:Net3", "123")
    assert [name.split(":")[0] for name in scenario.device_names] == ["valve"] * 7 + ["hydrant"] * 6
    impact = impact_with(scenario, scenario.devices)
    assert impact.volume_litres < 0.7 * evaluate(scenario).volume_litres
    assert impact.unmet_demand_litres < 1000
    assert not warnings


def test_a_tiny_branched_town_gets_fewer_devices_and_hears_of_cut_offs(tmp_path):
    write_town(tmp_path)
    scenario, warnings = proposed(tmp_path, tmp_path / "town.inp", "A", end="20:00", hydrants=0)
    assert len(scenario.devices) == scenario.crews == 1
    assert f"{scenario.device_names[0]} cuts customers off" in warnings[0]


@pytest.mark.parametrize(("network", "source"), [("library:Net1", "10"), ("library:Net2", "4")])
def test_no_device_cuts_customers_off_just_to_make_up_the_number(tmp_path, network, source):
    scenario, _ = proposed(tmp_path, network, source)
    assert len(scenario.devices) >= 3
    impact = impact_with(scenario, scenario.devices)
    assert impact.unmet_demand_litres < 0.1 * evaluate(scenario).volume_litres


def test_candidates_limit_the_choice(tmp_path):
    listed = ["valve:111", "valve:116", "valve:173", "valve:177", "hydrant:157", "hydrant:119"]
    (tmp_path / "c.csv").write_text(
        "Device;Minutes\n" + "".join(f"{name};4,5\n" for name in listed)
    )
    scenario, _ = proposed(tmp_path, "library:Net3", "123", valves=2, candidates=tmp_path / "c.csv")
    assert sum(name.startswith("valve") for name in scenario.device_names) == 2
    assert set(scenario.device_names) < set(listed)
    assert {device.minutes for device in scenario.devices} == {5}


@pytest.mark.parametrize(
    ("network", "source"),
    [
        ("library:Net1", "11"),
        pytest.param(SHARED / "networks" / "nytun.inp", "2", marks=needs_shared),
    ],
)
def test_two_commands_give_a_printable_plan(tmp_path, network, source):
    cpsched("init", network, "--source", source, cwd=tmp_path)
    cpsched("solve", "scenario.toml", "--budget", 30, "--workers", 1, "--out", "plan", cwd=tmp_path)
    written = {path.name for path in (tmp_path / "plan").iterdir()}
    assert written == {
        "run.json",
        "result.json",
        "crews.csv",
        "response.inp",
        "routes.geojson",
        "report.html",
    }
