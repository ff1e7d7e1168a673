"""A row becomes a device only if its type and status are understood, or are explained."""

import re
import shlex
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpsched import InputError, load_scenario
from cpsched.epanet.load import load_network
from cpsched.files.registers.read import match_registers, read_register
from cpsched.files.tables.meanings import parse_meanings
from tests.files.test_response import town
from tests.samples import TOWN, write_town

AT_B = "1000,495"  # on the pipe AB, and 5 m from the junction B
VALVE, HYDRANT = "valve:AB", "hydrant:B"


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    return load_scenario(write_town(tmp_path_factory.mktemp("town"))).network


@pytest.fixture(scope="module")
def match(tmp_path_factory, network):
    folder = tmp_path_factory.mktemp("registers")

    def match(text, name="r", meanings=(), model=None):
        (folder / f"{name}.csv").write_text(text, "utf-8")
        said = parse_meanings(meanings)
        return list(match_registers(folder / f"{name}.csv", model or network, meanings=said).rows())

    return match


def became(rows):
    return [row.device.name if row.device else None for row in rows]


def at_b(header, row):
    return f"x,y,{header}\n{AT_B},{row}"


@pytest.mark.parametrize(
    ("name", "header", "row", "device"),
    [
        ("r", "type", '"8"" Resilient Wedge Gate"', VALVE),
        ("r", "type", "DN150 butterfly valve", VALVE),
        ("r", "type", "Dry Barrel", HYDRANT),
        ("r", "type", "Blow Off Valve", HYDRANT),
        ("r", "type", "Dry Hydrant", None),
        ("r", "type", "Private Hydrant", None),
        ("r", "type", "Tapping Valve", None),
        ("r", "type", "Plug", None),
        ("r", "type,class", "valve,150", VALVE),
        ("r", "type,category", "valve,Service", None),
        ("r", "type,subtype", "valve,3", None),
        ("r", "Asset group,Asset type", "System Valve,System", VALVE),
        ("r", "Asset group,Asset type", "System Valve,Hydrant", None),
        ("r", "Asset group,Asset type,Normal Status", "Fire Hydrant,Fire Hydrant,Closed", HYDRANT),
        ("r", "VALVETYPE", "Hydrant", None),
        ("r", "VALVETYPE,SUBTYPE", "Gate,Hydrant", None),
        ("r", "VALVE_TYPE,NOZZLES", "Gate,3", None),
        ("r", "HYDRANT_ID,VALVE_TYPE", "H-1,Gate", HYDRANT),
        ("valves", "type", "Plug", VALVE),
        ("valves", "type", "Main Line", VALVE),
        ("valves", "type", "Fire", None),
        ("valves", "type", "Hydrant", None),
        ("valves", "type", "Unknown", None),
        ("valves", "VALVETYPE", "Blow Off", None),
        ("valves", "VALVETYPE,FUNCTION", "Gate,HL", None),
        ("valves", "FACILITYID,HYDRANT_ID", "V-1,H-1", None),
        ("valves", "HYDRFLAG,BYPASSVALV,NORMALLYOP,CURROPEN", "0,0,1,1", VALVE),
        ("valves", "BYPASSVALV", "1", None),
        ("valves", "NORMALLYOP", "0", None),
        ("valves", "LIFECYCLES", "Retired", None),
        ("valves", "SERVSTAT", "OS", None),
        ("valves", "GPS_STATUS,State", "Fixed,TX", VALVE),
        ("valves", "State", "0", None),
        ("valves", "Status", "Active - Open", VALVE),
        ("valves", "Status", "Not In Service", None),
        ("valves", "Status", "Active - Closed", None),
        ("valves", "Operable", "FALSCH", None),
        ("valves", "Abandoned", "Good", None),
        ("valves", "WATERTYPE", "Reclaimed", None),
        ("valves", "ZUSTAND", "abandoned", None),
        ("valves", "Diameter", "4", VALVE),  # the pipe is 100 mm
        ("valves", "Diameter", "DN 80", VALVE),
        ("valves", "Diameter", '"1 1/2"""', None),
        ("valves", "Diameter", "50", None),
        ("valves", "Diameter", "1.50E+00", None),
        ("r", "type,node", "valve,GIS-17", VALVE),
        ("hydrants", "type", "Gate", None),
        ("hydrants", "Status", "Closed", None),
        ("hydrants", "PIPE_ID,Diameter", "AC,1", HYDRANT),
        ("in service valves", "id", "1", VALVE),
        ("repair valves", "id", "1", VALVE),
        ("valves and hydrants", "type", "hydrant", HYDRANT),
        ("hydrant_valves", "type", "Gate", None),
        ("wControlValve", "id", "1", None),
        ("ssSystemValve", "id", "1", None),
        ("abandoned_valves", "id", "1", None),
        ("valve", "fk_valve_function,fk_valve_type,fk_status,closed", "6111,6310,1301,f", VALVE),
        ("r", "fk_valve_f,fk_status", "vanne réseau,en service", VALVE),
        ("valve", "fk_valve_function,fk_status", "6108,1301", None),
        ("valve", "fk_valve_function,fk_status", "6111,1306", None),
        ("hydrant", "fk_status", "1301", HYDRANT),
        ("r", "node_id,sys_type,state,link,model_id", "B,HYDRANT,1,http://a,M1", HYDRANT),
        ("r", "node_id,sys_type,state", "B,HYDRANT,2", None),
        ("r", "node_id,sys_type,node_type", "B,VALVE,AIR_VALVE", None),
        ("r", "node_id,sys_type,broken", "B,VALVE,t", None),
        ("r", "emergency,fire_hydrant:type,water_source", "fire_hydrant,pipe,main", HYDRANT),
        ("r", "emergency,water_source", "fire_hydrant,pond", None),
        ("r", "emergency,fire_hydrant:pressure", "fire_hydrant,suction", None),
        ("r", "pipeline,substance", "valve,water", VALVE),
        ("r", "pipeline,substance", "valve,gas", None),
        ("r", "pipeline", "valve", None),
    ],
)
def test_what_a_row_becomes(match, name, header, row, device):
    (outcome,) = match(at_b(header, row), name)
    assert became([outcome]) == [device]
    assert bool(outcome.reasons) == (device is None)


CODES = st.from_regex(r'(zq[a-z]{1,4}|[2-9]\d)([ :=/"%-]zq[a-z0-9]{0,3})?', fullmatch=True)


@given(
    name=st.sampled_from(["valves", "hydrants"]),
    heading=st.sampled_from(["type", "Function", "Status", "Op:Stat", "Operable", "Broken"]),
    known=st.sampled_from(["", "Gate ", "Active ", "Hydrant "]),
    code=CODES,
)
def test_an_unknown_word_leaves_a_row_out_and_the_advice_brings_it_back(
    match, name, heading, known, code
):
    cell = f"{known}{code}zq" if known else code
    text = at_b(heading, '"{}"'.format(cell.replace('"', '""')))
    (row,) = match(text, name)
    assert row.device is None
    (reason,) = row.reasons
    assert f'"{cell}", which is not understood' in reason.cause
    _, meaning = shlex.split(re.search(r'--meaning "[^"]*"', reason.advice)[0])
    assert became(match(text, name, [meaning])) == [VALVE if name == "valves" else HYDRANT]
    assert became(match(text, name, [meaning.replace("=usable", "=unusable")])) == [None]


def test_a_register_in_the_users_own_words(match):
    text = (
        "Nummer;Art;Rechtswert;Hochwert;Zustand;Eigner;Status\n"
        "S1;1;1000;495;gut;Stadt;x\nH1;2,0;1000;495;GUT;;x\nS2;1;1500;0;schlecht;Stadt;x\n"
        "S3;1;1500;0;gut;Privat;x\nS4;3;1500;0;gut;Stadt;x"
    )
    with pytest.raises(InputError, match=r"no header row found.*--meaning"):
        match(text)
    said = ["rechtswert=x", "Hochwert = Y", "Nummer=asset_id", "Art:1=valve", "Art: 2=hydrant"]
    said += ["Zustand:gut=usable", "Eigner:privat=unusable", "Status=ignore"]
    rows = match(text, meanings=said)
    assert became(rows) == [VALVE, HYDRANT, None, None, None]
    assert [row.asset.id for row in rows[:2]] == ["S1", "H1"]
    written = tomllib.loads("\n".join(parse_meanings(said).lines()))["meanings"]
    assert (len(written), written["Nummer"], written["Art: 2"]) == (8, "asset id", "hydrant")


def test_what_a_table_is_said_to_hold(match):
    text = at_b("id", "1")
    assert became(match(text, "export")) == [None]
    assert became(match(text, "export", ["table:Export=hydrant"])) == [HYDRANT]
    assert became(match(text, "wControlValve", ["table:wcontrolvalve.csv=valve"])) == [VALVE]
    assert became(match(text, "valves", ["table:valves=unusable"])) == [None]


def test_a_meaning_for_one_kind_does_not_silently_change_the_other(match):
    text = "x,y,Asset group,Asset type\n1000,495,Fire Hydrant,Unknown"
    assert became(match(text, meanings=["Asset type:Unknown=valve"])) == [None]
    (row,) = match(at_b("type", "1"), "hydrants", ["type:1=valve"])
    assert "in a table of hydrants" in row.caveats[0].cause


@pytest.mark.parametrize(
    ("said", "message"),
    [
        (["STATUS:1"], 'has no "="'),
        (["STATUS:1=usible"], 'Did you mean "usable"'),
        (["STATUS=usable"], "needs its column and its value"),
        (["A:1=usable", "a:1=unusable"], "both usable and unusable"),
    ],
)
def test_bad_meanings(said, message):
    with pytest.raises(InputError, match=message):
        parse_meanings(said)


def test_warnings_stay_short_and_name_a_mistyped_meaning(tmp_path, network, caplog):
    rows = [f"V{i},AB,{'32' if i < 1200 else f'seen {i}'}" for i in range(1500)]
    (tmp_path / "r.csv").write_text("\n".join(["asset,link,status", "V,AC,", *rows]))
    read_register(tmp_path / "r.csv", network, meanings=parse_meanings(["staus:32=usable"]))
    assert 'no column has the name in the meaning of "staus:32"' in caplog.text
    assert re.search(r'is "32", which is not understood: .*; 1,200 rows', caplog.text)
    assert re.search(r'yet other values .*; 295 rows.*"status=ignore"', caplog.text)
    assert len(caplog.messages) == 10


def test_a_valve_that_is_drawn_as_a_node(match, tmp_path):
    text = "type,node,x,y\nvalve,B\nvalve,A\nvalve,A,1000,0\nvalve,A,1003,0\nvalve,,1000,-9"
    assert became(match(text)) == [VALVE, None, None, "valve:AC", None]
    assert became(match("link,node\n,B\nAC,", "valves")) == [None, "valve:AC"]
    (tmp_path / "m.inp").write_text(TOWN.replace("AC A C", "77_n2a A C"))
    rows = match("node_id,sys_type\n77,VALVE", model=load_network(tmp_path / "m.inp"))
    assert became(rows) == ["valve:77_n2a"]


def test_ids_that_fit_the_model_only_by_chance(match):
    text = "PIPE_ID,x,y\nAB,1900,0\n17,500,0\n18,1000,400"
    assert became(match(text, "valves")) == [None] * 3
    assert became(match(text, "valves", ["PIPE_ID=ignore"])) == ["valve:AC", "valve:RA", VALVE]


def test_points_that_are_not_on_the_models_map(match):
    def advice(text):
        (reason,) = match(text, "valves")[0].reasons
        return reason.advice

    # Read as metres, these are 38 m from the pipe RA.
    assert "--crs" in advice("lon,lat\n84.5,38")
    assert "--crs" in advice("x,y\n84.51234,38.01234\n84.52345,38.02345")
    assert became(match("x,y\n84.5,38", "valves")) == ["valve:RA"]
    assert '--meaning "x=y" --meaning "y=x"' in advice("x,y\n3,1900")
    assert became(match("x,y\n3,1900", "valves", ["x=y", "y=x"])) == ["valve:AC"]
    assert "Its x runs from 0 to 2000" in advice("x,y\n500000,4400000")


def test_several_registers_make_one_list(tmp_path, caplog):
    (tmp_path / "hydrants.csv").write_text("asset,node\nH-1,C")
    (tmp_path / "valves.csv").write_text("asset,link\nV-1,RA")
    (tmp_path / "more.csv").write_text("asset,link,minutes\nV-2,RA,3\nV-1,RA")
    scenario = town(tmp_path, '[choose]\nfrom = ["hydrants.csv", "valves.csv", "more.csv"]')
    found = [(d.name, [asset.id for asset in d.assets]) for d in scenario.devices[3:]]
    assert found == [("valve:RA", ["V-2", "V-1"]), ("hydrant:C", ["H-1"])]
    assert "more.csv: left out, as a repeat of an earlier row: line 3" in caplog.text
    (tmp_path / "more.csv").write_text("asset,link")
    read_register([tmp_path / "valves.csv", tmp_path / "more.csv"], scenario.network)
    assert "more.csv: none of its rows is used." in caplog.text


def test_damage_is_never_passed_over_in_silence(match):
    (row,) = match("link,x,y\nAB,#REF!,495")
    assert (row.site, row.caveats[0].cause[-14:]) == ("AB", "cannot be read")
    with pytest.raises(InputError, match="not valid JSON"):
        match('// exported\n{"features": [{\n"geometry": {\n}}]}')
