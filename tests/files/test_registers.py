"""Registers of valves and hydrants, as utilities keep them."""

import csv
import datetime
import io
import json
import re
import shutil
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

from cpsched import InputError, load_scenario
from cpsched.epanet.load import load_network, locate
from cpsched.files.registers.read import read_register
from cpsched.files.registers.snapping import Map
from cpsched.problem.devices import Asset, Hydrant, Valve
from tests.files.test_response import town
from tests.samples import CASES, SHARED, TOWN, needs_shared, write_town

POINTS = """Facility ID,Asset Type,X,Y,Address,Notes,Operable
V-1,Gate Valve,1004,100,1 Mill Rd,=under a car,Yes
V-2,Butterfly,1003,400,2 Mill Rd,,1
V-3,Gate Valve,1500.5,-20,High St,,
V-4,Gate Valve,500,3,Low St,,No
H-1,Fire Hydrant,2010,10,Church Ln,,Y
"""
PLACED = (
    Valve(
        "AB",
        7,
        assets=(
            Asset("V-1", "1 Mill Rd", "=under a car", (1004, 100)),
            Asset("V-2", "2 Mill Rd", "", (1003, 400)),
        ),
    ),
    Valve("AC", 7, assets=(Asset("V-3", "High St", "", (1500.5, -20)),)),
    Hydrant("C", 3, 8, assets=(Asset("H-1", "Church Ln", "", (2010, 10)),)),
)


def typed(cell):
    return float(cell) if re.fullmatch(r"-?[\d.]+", cell) else cell or None


def workbook(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["A cover sheet"])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in csv.reader(rows.splitlines()) if isinstance(rows, str) else rows:
            sheet.append([typed(cell) if isinstance(cell, str) else cell for cell in row])
        for cell in (cell for row in sheet for cell in row if cell.data_type == "f"):
            cell.data_type = "s"
    book.save(saved)
    return saved.getvalue()


def geojson(text):
    features = []
    for row in csv.DictReader(text.splitlines()):
        point = {"type": "Point", "coordinates": [float(row.pop("X")), float(row.pop("Y")), 9]}
        properties = {name: typed(cell) for name, cell in row.items()}
        features.append({"type": "Feature", "geometry": point, "properties": properties})
    return json.dumps({"type": "FeatureCollection", "features": features})


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    return load_scenario(write_town(tmp_path_factory.mktemp("town"))).network


@pytest.fixture
def read(tmp_path, network):
    def read(content, name="r.csv", model=None):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_register(tmp_path / name, model or network)

    return read


def names(devices):
    return [device.name for device in devices]


def test_wntrs_valve_layer():
    assert load_scenario(CASES / "valve-layer" / "s.toml").devices == (
        Valve("P2", 7, assets=(Asset(node="J1"),)),
        Valve("P3", 7, assets=(Asset(node="J2"), Asset(node="J3"))),
    )


def test_a_layer_and_a_population_that_wntr_saved(read, tmp_path):
    import wntr

    model = wntr.network.WaterNetworkModel(str(locate("library:Net3")))
    layer = wntr.network.generate_valve_layer(model, "random", 150, seed=1)
    valves = read(layer.to_csv(), model=load_network(locate("library:Net3")))
    places = sorted((valve.site, asset.node) for valve in valves for asset in valve.assets)
    assert places == sorted(zip(layer.link, layer.node, strict=True))
    model = wntr.network.WaterNetworkModel(str(write_town(tmp_path).with_suffix(".inp")))
    (people := wntr.metrics.population(model)).to_csv(tmp_path / "p.csv")
    scenario = town(tmp_path, "", {"[impact]": '[impact]\npopulation = "p.csv"'})
    assert scenario.population == (*people[["A", "B", "C"]], 0)


@pytest.mark.parametrize(
    ("file", "assets", "ignored"),
    [
        ("dev.csv", [["V-1001"], ["V-1002"], ["H-77"]], None),
        ("gis.csv", [["V-1001"], ["V-1002"], ["H-77"]], '"OBJECTID"'),
        ("twovalves.csv", [["V-1", "V-2"], ["V-3"]], None),
    ],
)
def test_gis_exports(tmp_path, caplog, file, assets, ignored):
    path = shutil.copytree(CASES / "gis-devices", tmp_path / "case") / "s.toml"
    path.write_text(path.read_text().replace("dev.csv", file))
    devices = load_scenario(path).devices
    assert names(devices) == ["valve:P3", "valve:P5", "hydrant:J2"][: len(assets)]
    assert [[asset.id for asset in device.assets] for device in devices] == assets
    assert re.findall("ignoring the column (.*)\\.", caplog.text) == [ignored] * bool(ignored)


def test_a_unit_in_a_heading(read):
    assert load_scenario(CASES / "open-for-header" / "s.toml").devices[2].open_for_s == 7200
    for heading, cell in {"Open for (h)": "2", "open_for_min": "120", "OpenFor": "2 h"}.items():
        assert read(f"node,{heading},Minutes\nA,{cell},0:04:30") == (Hydrant("A", 5, 8, 7200),)
    rows = [["node", "open_for"], ["A", datetime.time(2)], ["B", datetime.timedelta(hours=30)]]
    assert [h.open_for_s for h in read(workbook(h=rows), "r.xlsx")] == [7200, 108_000]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("r.csv", POINTS),
        ("r.csv", POINTS.replace(",", ";").replace("0.5", "0,5")),
        ("r.csv", re.sub(r"(-?[\d.]+),(-?\d+)", r"POINT (\1 \2)", POINTS).replace("X,Y", "WKT")),
        ("r.xlsx", workbook(Assets="Our valves\n\n" + POINTS)),
        ("r.geojson", geojson(POINTS)),
    ],
    ids=["csv", "semicolons", "wkt", "workbook", "geojson"],
)
def test_points_in_every_form(read, caplog, name, content):
    assert read(content, name) == PLACED
    assert re.search(r"not operable: (line 5|row 7|feature 4) \(V-4\)", caplog.text)
    assert "placed 4 by position, up to 20 m" in caplog.text


def test_the_name_of_a_sheet_or_a_file_gives_the_kind(read):
    book = workbook(Valves="ID,X,Y\n17,1500,5", Hydrants="ID,X,Y\n17,1000,495")
    assert names(read(book, "r.xlsx")) == ["valve:AC", "hydrant:B"]
    assert names(read(geojson("X,Y\n1000,495"), "hydrants.geojson")) == ["hydrant:B"]


def test_an_id_is_the_models_only_if_the_points_agree(read, tmp_path):
    numbered = load_scenario(write_town(tmp_path, {"AB": "1", "AC": "2"}, {"AB": "1", "AC": "2"}))
    for rows, ids in {("2", "1"): ["", ""], ("1", "2"): ["1", "2"]}.items():
        text = "type,id,x,y\nvalve,{},1500,0\nvalve,{},1000,300".format(*rows)
        valves = read(text, model=numbered.network)
        assert [(v.site, v.assets[0].id) for v in valves] == list(zip("21", ids, strict=True))


def test_ids_that_a_spreadsheet_respelt(read, tmp_path):
    changes = {"AB": "007", "AC": "12"}
    model = load_scenario(write_town(tmp_path, changes, changes)).network
    assert names(read("link\n7\n12.0\nra", model=model)) == ["valve:007", "valve:12", "valve:RA"]


def test_each_row_that_is_left_out_is_named(read, caplog):
    text = """type,model id,x,y,status,Diameter,Owner
valve,AB,9e6,9e6
valve,ACC
hydrant,R
Air valve,AC
Hydrant valve,AC
valve,,1500,51
valve
valve,AC,,,Abandoned
valve,AB
"""
    assert read(text) == (Valve("AB", 7),)
    for message in (
        'ignoring the columns "Diameter", "Owner"',
        "using the ID but not the point, which is far from it on the model's map: line 2 (AB)",
        'no such link in town.inp: line 3 (ACC. Did you mean "AC"?)',
        "a hydrant needs a junction: line 4 (R)",
        "flushes a main: line 5 (Air valve), line 6 (Hydrant valve)",
        "no pipe within snap_metres = 50: line 7",
        "neither a link of the model nor a point: line 8",
        "not operable: line 9 (AC)",
        "a repeat of an earlier row: line 10 (AB)",
    ):
        assert message in caplog.text


def test_a_state_that_is_neither_yes_nor_no(read, caplog):
    found = read("link,Operable\nAB,Partly\nAC,Stuck open\nRA,FALSE\nRA,TRUE")
    assert names(found) == ["valve:RA"]
    assert '"Operable" is "Partly", which is not understood: line 2 (AB); 1 row.' in caplog.text


def test_a_column_of_ids_for_each_kind(read):
    found = read("Valve ID,Hydrant ID,X,Y\nV,,1000,490\n,H,1000,490")
    assert [(d.name, d.assets[0].id) for d in found] == [("valve:AB", "V"), ("hydrant:B", "H")]


def test_a_header_that_would_also_pass_as_one_heading(read):
    assert read("link;name\nAB;V-1") == (Valve("AB", 7, assets=(Asset("V-1"),)),)


def test_an_address_comes_out_as_it_was_meant(read):
    def address(cell):
        return read(b"link,address\nAB," + cell + b"\n")[0].assets[0].address

    assert address('"E\u0301te\u0301\n\x1b 5\x00\x00"'.encode()) == "Été 5"


def test_many_such_rows_make_one_short_warning(read, caplog):
    read("link,minutes\nAB,1\n" + "".join(f"Q{i},1\n" for i in range(3000)))
    (message,) = caplog.messages
    assert message.endswith("line 22 (Q19), and 2,980 more at lines 23-3002.")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("link\n", "there are no devices below the header"),
        ("link\nQ", "no row can be used:\n    left out, with no such link in town.inp: line 2"),
        ("link,Link\nAB,AC", 'the column "link" appears twice'),
        ("link,minutes\nAB,-1", "line 2: minutes: must be 0 or more"),
        ("node,coefficient\nA,x", "line 2: coefficient: expected a number"),
        ("link,required\nAB,no\nQ,yes", "line 3: Q is required"),
        ("node,open_for\nA,2", 'line 2: open_for: "2" has no unit'),
        ("node,coefficient (gpm/psi^0.5)\nA,2", "must be in L/s"),
        ('link,note\nAB,"6 inch\nAC,x', "line 2: a quotation mark is never closed"),
        (workbook(V="link,minutes\nAB,soon"), 'sheet "V": row 2: minutes: "soon"'),
        (b"\x00\x00\x27\x0a" + bytes(96), "shapefile"),
        ('{"type": "Topology"}', "not GeoJSON"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_bad_registers(read, content, message):
    with pytest.raises(InputError, match=r"r\.csv: .*" + re.escape(message)):
        read(content)


def test_points_in_degrees(read, tmp_path):
    drawn = TOWN[TOWN.index("R 0 0") : TOWN.index("[END]")]
    text = (
        "type,lon,lat\nhydrant,10.0186,60.0045\nhydrant,10.018,60.0006"  # 33 m from B; 67 m from A
    )
    (tmp_path / "m.inp").write_text(
        TOWN.replace(drawn, "R 10 60\nA 10.018 60\nB 10.018 60.0045\nC 10.036 60\n")
    )
    assert names(read(text, model=load_network(tmp_path / "m.inp"))) == ["hydrant:B"]
    (tmp_path / "m.inp").write_text(TOWN.replace(drawn, "R 5e5 0\nA 501000 0\n"))
    with pytest.raises(InputError, match="Export the points in the model's coordinate system"):
        read(text, model=load_network(tmp_path / "m.inp"))
    (tmp_path / "m.inp").write_text(TOWN.replace(drawn, ""))
    with pytest.raises(InputError, match="has no coordinates"):
        read(text + "\nvalve,1,1", model=load_network(tmp_path / "m.inp"))


def test_snapping_equals_a_search_of_every_segment():
    import wntr

    path, rng = locate("library:ky4"), np.random.default_rng(0)
    model, network = wntr.network.WaterNetworkModel(str(path)), load_network(path)
    lines = [
        np.array([p.start_node.coordinates, *p.vertices, p.end_node.coordinates]) @ (1, 1j)
        for _, p in model.pipes()
    ]
    starts, ends = (
        np.concatenate([line[part] for line in lines]) for part in (np.s_[:-1], np.s_[1:])
    )
    points = rng.choice(starts, 300) + rng.normal(0, 200, (300, 2)) @ (1, 1j)
    along = np.where(ends == starts, 1e-9, ends - starts)
    feet = starts + ((points[:, None] - starts) / along).real.clip(0, 1) * along - points[:, None]
    expected = np.abs(feet).min(1) * 0.3048
    links, metres = Map(network).nearest_links(np.c_[points.real, points.imag], 50)
    assert 20 < (links < 0).sum() < 150
    assert metres[links >= 0] == pytest.approx(expected[links >= 0], rel=1e-3)
    assert expected[links < 0].min() > 49.9


@needs_shared
def test_a_point_at_a_valve_of_the_model_is_that_valve(read):
    network = load_network(SHARED / "networks" / "ky24_v.inp")
    links = np.flatnonzero(network.link_kinds > 2)
    rows = "".join(f"\nvalve,{x},{y}" for x, y in network.coordinates[network.link_ends[links, 0]])
    found = read("type,x,y" + rows, model=network)
    assert [valve.site for valve in found] == [network.link_ids[link] for link in links]


def test_choosing_from_a_register(tmp_path):
    (tmp_path / "r.csv").write_text(POINTS + "V-5,Valve,500,70,Far St")
    more = '[choose]\nfrom = "r.csv"\nhydrant_minutes = 5'
    scenario = town(tmp_path, more)
    assert scenario.devices == (*PLACED[:2], Hydrant("A", 3, 8), replace(PLACED[2], minutes=5))
    assert "valve:RA" in town(tmp_path, more, {"format = 1": "snap_metres = 80"}).device_names


def test_population(tmp_path, caplog):
    changes = {"[impact]": '[impact]\npopulation = "p.csv"'}
    (tmp_path / "p.csv").write_text("Census\nJunction ID;Residents;Ward\nB;1 200\nB;2,5\nTotal;9")
    assert town(tmp_path, "", changes).population == (0, 1202.5, 0, 0)
    for message in ("no such node in town.inp: line 5 (Total)", "no population: C.", '"Ward"'):
        assert message in caplog.text
    for text, message in {
        "B;-1": "line 2: must be 0",
        "B;1.200": "could be 1200",
        "Q;1": "no row",
    }.items():
        (tmp_path / "p.csv").write_text(f"node;population\n{text}")
        with pytest.raises(InputError, match=message):
            town(tmp_path, "", changes)


def test_each_asset_keeps_the_minutes_of_its_own_row(read):
    rows = "asset,link,minutes\nslow,AB,12.2\nblank,AB,\nquick,AB,90 s\nalone,AC,\n"
    shared, alone = read(rows)
    assert shared.minutes == 2
    assert [(asset.id, asset.minutes) for asset in shared.assets] == [
        ("quick", 2),
        ("blank", 7),
        ("slow", 13),
    ]
    assert (alone.minutes, alone.assets[0].minutes) == (7, None)


def test_a_further_kind_is_known_by_name_but_left_out_of_a_register(read, monkeypatch, caplog):
    class Pump(Valve):
        kind = "pump"

    monkeypatch.setattr("cpsched.files.tables.ids.KINDS", (Valve, Hydrant, Pump))
    assert names(read("device\nvalve:AB\nPump : AC\n")) == ["valve:AB"]
    assert "only valves and hydrants: line 3 (Pump : AC)" in caplog.text
