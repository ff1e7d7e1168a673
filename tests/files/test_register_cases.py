"""Small registers and tables, each of which stands for a kind of misreading."""

import re
import shutil

import pytest

from cpsched import InputError, load_scenario
from cpsched.epanet.load import load_network, locate
from cpsched.files.fields import Fields
from cpsched.files.places import PlaceFinder
from cpsched.files.registers.read import read_register
from cpsched.files.registers.snapping import link_bends
from tests.files.test_response import town
from tests.files.test_travel_tables import with_table
from tests.samples import CASES


def devices_of(case):
    path = CASES / case
    if path.suffix == ".toml":
        return load_scenario(path).devices
    return read_register(path, load_network(path.with_name("net.inp")))


@pytest.mark.parametrize(
    ("case", "labels", "said"),
    [
        ("hydrant-as-valve/hydrants.csv", ["H-1 (hydrant:B)", "H-2 (hydrant:C)"], []),
        ("node-valve-as-hydrant/shutoff_valves.csv", ["V-7 (valve:P3)"], []),
        (
            "lifecycle-status/s.toml",
            ["V-1 (valve:P2)"],
            [
                '"32", which is not understood: line 3 (V-2); 1 row.',
                '--meaning "Lifecycle Status:32=usable"',
                '"Under Construction", so not operable: line 4 (V-3)',
            ],
        ),
        ("vertices-on-other-map/s.toml", ["V-1 (valve:P3)"], ["= 50: line 3 (H-9)"]),
        ("two-coordinate-pairs/s.toml", ["H300001 (hydrant:C)"], []),
        ("osm-hydrants/s.toml", ["17 (hydrant:C)", "18 (hydrant:B)"], []),
        (
            "register-words/status.toml",
            ["V-1 (valve:P3)"],
            [
                '"Cannot Locate", so not operable: line 3 (V-2',
                '"Paved Over", so not operable: line 4 (V-3',
                '"Needs Repair", so not operable: line 5 (V-4',
                '"Closed", so it is already closed: line 6 (V-5',
            ],
        ),
        ("register-words/in-service.toml", ["V-1 (valve:P3)"], ['"N", so not operable: line 3']),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_devices(caplog, case, labels, said):
    assert [device.label for device in devices_of(case)] == labels
    assert [message for message in said if message not in caplog.text] == []


@pytest.mark.parametrize(
    ("case", "pattern"),
    [
        ("hydrant-lead-valve/system_valves.csv", r"hydrant's lead.*V-1.*hydrant's lead.*V-2"),
        ("register-words/types.toml", r"flushes a main.*Relief.*Fire Line.*Hydrant Lateral"),
        ("register-words/lonlat.toml", r'longitude and latitude.*crs = "'),
    ],
    ids=range(3),
)
def test_no_row_can_be_used(case, pattern):
    with pytest.raises(InputError, match=re.compile(f"no row can be used.*{pattern}", re.S)):
        devices_of(case)


def test_a_scenario_explains_a_code(tmp_path):
    path = shutil.copytree(CASES / "lifecycle-status", tmp_path / "case") / "s.toml"
    path.write_text(path.read_text() + '\n[meanings]\n"Lifecycle Status:32" = "usable"')
    assert load_scenario(path).device_names == ["valve:P2", "valve:P3"]


def test_only_bends_on_another_map_are_dropped():
    assert link_bends(load_network(CASES / "vertices-on-other-map" / "net.inp")) == {}
    network = load_network(locate("library:ky4"))
    assert link_bends(network) == network.inp().points("VERTICES") != {}


def test_minutes_and_seconds(tmp_path, caplog):
    assert devices_of("register-words/mmss.toml")[0].minutes == 8
    network = town(tmp_path).network
    for heading, cells, minutes in (
        ("minutes", ("7:30", "0:45"), [8, 1]),
        ("minutes", ("07:30:00", "12"), [8, 12]),  # as Excel saves 7:30
        ("minutes", ("0:07", "0:45"), [7, 45]),
        ("minutes", ("0:07:30", "1:30:00"), [8, 90]),
        ("minutes (h:mm)", ("7:30", "0:45"), [450, 45]),
        ("minutes (mm:ss)", ("0:30", "0:07:00"), [1, 7]),
    ):
        caplog.clear()
        (tmp_path / "r.csv").write_text("link,{}\nAB,{}\nAC,{}".format(heading, *cells))
        assert [valve.minutes for valve in read_register(tmp_path / "r.csv", network)] == minutes
        assert ("If it is not" in caplog.text) == (heading == "minutes")


def test_drives_in_minutes_and_seconds(tmp_path, caplog):
    table = "minutes,AB,AC,A\ndepot,2:30,1:10,0:40\nAB,,4:00,5:00\nAC,,,6:00"
    assert with_table(tmp_path, table).travel[0] == (0, 10, 9, 4)
    assert "as minutes and seconds" in caplog.text


def test_a_cost_matrix_whose_names_hold_both_ends():
    assert load_scenario(CASES / "od-matrix" / "s.toml").travel[0] == (0, 13, 12)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Name,OriginID,DestinationID,Total_Minutes", "{0} - {1},{2},{3},{4}"),
        ("OriginID,DestinationID,OriginName,DestinationName,Total_Time", "{2},{3},{0},{1},{4}"),
        ("Name,from,to,minutes", "Route {4},{0},{1},{4}"),
    ],
    ids=range(3),
)
def test_row_numbers_are_not_taken_for_the_models_ids(tmp_path, header, row):
    trips = [
        ("depot", 2, 6),
        ("depot", 1, 9),
        ("depot", "A", 1),
        (2, 1, 3),
        (2, "A", 4),
        (1, "A", 5),
    ]
    rows = [row.format(a, b, 1, 2, minutes) for a, b, minutes in trips]
    numbered = {"AB": "2", "AC": "1"}
    scenario = with_table(tmp_path, "\n".join([header, *rows]), "", numbered, numbered)
    assert scenario.travel[0] == (0, 13, 16, 4)


@pytest.mark.parametrize(("form", "people"), [("heading", 3785), ("thousands", 13785)])
def test_population(form, people):
    assert sum(load_scenario(CASES / "population-forms" / f"{form}.toml").population) == people


def test_headings_and_numbers_of_people(tmp_path, caplog):
    def people(text):
        (tmp_path / "p.csv").write_text(text)
        return town(tmp_path, "", {"[impact]": '[impact]\npopulation = "p.csv"'}).population[1:3]

    for heading in ("POP2020", "TOTPOP", "Total population", "No. of residents", "2020 Pop (est)"):
        assert people(f"node,Pop density,{heading}\nB,1,20\nC,1,30") == (20, 30)
    assert people("node\tpeople\nB\t1,250\nC\t1,000,000") == (1250, 1e6)
    assert people("node;people\nB;1,250\nC;2,5") == (1.25, 2.5)
    assert "as a fraction" not in caplog.text
    assert people("node;people\nB;1,250\nC;25") == (1.25, 25)
    assert 'reading "1,250" as a fraction' in caplog.text
    with pytest.raises(InputError, match='could be in "Pop_2020" or "Pop_2040"'):
        people("node,Pop_2020,Pop_2040\nB,1,2")
    with pytest.raises(InputError, match=r"could be 1250 or 1\.250"):
        people("node\tpeople\nB\t1,250\nC\t2,5")


def test_an_address_that_several_assets_share(tmp_path):
    scenario = town(tmp_path)
    rows = "link,node,address\nAB,,1 Elm St\n,B,1 Elm St\nAC,,2 Oak St\nRA,,3 Ash St\n,C,3 Ash St"
    (tmp_path / "r.csv").write_text(rows)
    finder = PlaceFinder(scenario.network, read_register(tmp_path / "r.csv", scenario.network))
    fields = Fields({}, scenario.path)
    assert finder.find("1 Elm St", fields, "") == "B"
    assert finder.find("2 Oak St", fields, "", either_end=True) == "A"
    for place, either_end in (("2 Oak St", False), ("3 Ash St", True)):
        with pytest.raises(InputError, match="could be any of"):
            finder.find(place, fields, "", either_end)


@pytest.mark.parametrize(
    "name", ["czech-cp1250", "greek-cp1253", "polish-cp1250", "turkish-cp1254"]
)
def test_a_code_page_is_detected_and_named(name, caplog):
    path = CASES / "code-pages" / f"{name}.csv"
    devices = read_register(path, load_network(locate("library:Net3")))
    rows = path.read_text(name[-6:]).splitlines()[1:]
    assert [d.assets[0].address for d in devices] == [row.split(",")[-1] for row in rows]
    assert "taken to be in the code page" in caplog.text


@pytest.mark.parametrize(
    ("heading", "usable"),
    [
        ("valve_function_value_en", "control valve"),
        ("Function Description", "isolation"),
        ("WaterValveUsage", "main line"),
    ],
)
def test_a_valve_s_function_counts_under_any_such_heading(tmp_path, heading, usable):
    shutil.copytree(CASES / "valve-functions", tmp_path, dirs_exist_ok=True)
    path = tmp_path / "vw_export_valve.csv"
    text = path.read_text().replace("valve_function_value_en", heading)
    path.write_text(text.replace("control valve", usable))
    (device,) = load_scenario(tmp_path / "s.toml").devices
    assert [asset.id for asset in device.assets] == ["11"]


def test_costs_between_places_are_times_only_once_they_have_a_unit(tmp_path):
    shutil.copytree(CASES / "od-costs", tmp_path, dirs_exist_ok=True)
    with pytest.raises(InputError, match=r'"entry_cost".*"total_cost".*Which.*in what unit'):
        load_scenario(tmp_path / "s.toml")
    path = tmp_path / "t.csv"
    path.write_text(path.read_text().replace("total_cost", "total_cost (seconds)"))
    scenario = load_scenario(tmp_path / "s.toml")
    assert scenario.travel[0][1] == 6 + scenario.devices[0].minutes
