"""Files as people save them give the result of the clean file."""

import itertools
import json
import math

import networkx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpsched import InputError, evaluate, load_plan, load_scenario
from cpsched.clock import format_duration, parse_duration
from cpsched.problem.devices import Asset, Hydrant, Valve
from cpsched.problem.scenario import Source
from tests.samples import SCENARIO, SHARED, TOWN, edited, needs_shared, write_town

TRAVEL = """from,depot,valve:AB,valve:AC,hydrant:A
depot,0,2.5,4,1
valve:AB,9,0,1,2
valve:AC,9,6,0,0.2
hydrant:A,9,3,0,0
"""
MINUTES = ((0, 10, 11, 4), (0, 0, 8, 5), (0, 13, 0, 4), (0, 10, 7, 0))
DEVICES = """type,id,minutes,coefficient,open_for
hydrant,A,3,7.5,2:00
valve,AB,7,,
valve,AC,7,,
"""
FROM_SHEETS = edited(
    SCENARIO[: SCENARIO.index("[[valves]]")],
    {
        "format = 1": 'format = 1\ndevices = "devices.csv"',
        "speed_kmh = 30": 'travel = "travel.csv"',
    },
)
PLAN = json.dumps({"routes": [["valve:AB"], ["hydrant:A", "valve:AC"]]})
FILES = {
    "town.toml": FROM_SHEETS,
    "town.inp": TOWN,
    "travel.csv": TRAVEL,
    "devices.csv": DEVICES,
    "plan.json": PLAN,
}


def save(folder, encode=str.encode, **changed):
    folder.mkdir(exist_ok=True)
    for name, text in FILES.items():
        (folder / name).write_bytes(encode(changed.get(name.replace(".", "_"), text)))
    return load_scenario(folder / "town.toml")


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *itertools.product(("utf-8", "utf-8-sig", "utf-16", "utf-32"), ["Église水厂"]),
        ("cp1252", "Château-d'Été"),
        ("cp1252", "Größe"),
        ("gbk", "水厂一号"),
        ("gbk", "第一水厂东侧主干管道阀门"),  # 24 bytes as saved, but too long for EPANET in UTF-8
        ("cp1251", "Водопровод"),
    ],
)
def test_encodings_line_ends_and_names(tmp_path, encoding, name):
    clean = save(tmp_path / "clean")
    folder = tmp_path / f"réseau 水 {name}"

    def encode(text):
        return (
            text.replace("AB", name).replace("A town", name).replace("\n", "\r\n").encode(encoding)
        )

    declared = "" if encoding.startswith("utf") else f'encoding = "{encoding}"\n'
    saved = save(folder, encode, town_toml=declared + FROM_SHEETS)
    assert saved.devices[0].site == name
    expected = evaluate(clean, load_plan(tmp_path / "clean" / "plan.json", clean))
    (folder / "plan.json").write_text(PLAN.replace("AB", name), "utf-8")
    assert evaluate(saved, load_plan(folder / "plan.json", saved)) == expected


def test_a_guessed_code_page_is_named_and_can_be_overruled(tmp_path, caplog):
    path = write_town(tmp_path, {'"AB"': '"Peña"'})
    (tmp_path / "town.inp").write_bytes(TOWN.replace("AB", "Peña").encode("cp850"))
    with pytest.raises(InputError, match="code page"):
        load_scenario(path)
    caplog.clear()
    path.write_text('encoding = "cp850"\n' + path.read_text("utf-8"), "utf-8")
    assert load_scenario(path).devices[0].site == "Peña"
    assert "code page" not in caplog.text


def shout_header(text):
    header, rest = text.split("\n", 1)
    return f"{header.upper()}\n{rest}"


SHEETS = {
    "clean": lambda text: text,
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "separator line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "title": lambda text: "Survey of May, by the depot team,,,\n\n" + text,
    "empty rows": lambda text: "\n" + text.replace("\n", "\n,,,,\n\n"),
    "header case": shout_header,
    "padding": lambda text: text.replace(",", " , "),
    "quotes": lambda text: "\n".join('"' + row.replace(",", '","') + '"' for row in text.split()),
    "empty margins": lambda text: "\n".join(f",{row},," for row in text.split()),
}


@pytest.mark.parametrize("form", SHEETS.values(), ids=SHEETS)
def test_sheets(tmp_path, form):
    scenario = save(tmp_path, travel_csv=form(TRAVEL), devices_csv=form(DEVICES))
    assert scenario.devices == (Valve("AB", 7), Valve("AC", 7), Hydrant("A", 3, 7.5, 7200))
    assert scenario.travel == MINUTES


def test_a_gis_export_with_other_columns_and_no_minutes(tmp_path, caplog):
    sheet = "OBJECTID,Link ID,Node ID,Street\n1,AB,,High St\n2,AC,,Low St\n3,,A,Mill Rd\n"
    assert save(tmp_path, devices_csv=sheet).devices == (
        Valve("AB", 7, assets=(Asset("1", "High St"),)),
        Valve("AC", 7, assets=(Asset("2", "Low St"),)),
        Hydrant("A", 3, 8, assets=(Asset("3", "Mill Rd"),)),
    )
    assert "valve minutes = 7" in caplog.text


@pytest.mark.parametrize(
    "typed",
    ['"1:00"', '"01:00:00"', '"1 h"', '"60 min"', '"1,0 H"', "01:00:00", "1:00", '\xa0"1:00"'],
)
def test_times(tmp_path, typed):
    assert load_scenario(write_town(tmp_path, {'"1:00"': typed})).departure_s == 3600


@pytest.mark.parametrize(
    ("typed", "hint"),
    [
        ('"1:00"\nname = Tiny town', "need quotes"),
        ('"1:00"\ncrews = 1,5', "with a point"),
        (r'"C:\Models"', "forward slashes"),
    ],
)
def test_what_is_not_toml_is_shown_with_its_likely_cause(tmp_path, typed, hint):
    with pytest.raises(InputError, match=hint) as error:
        load_scenario(write_town(tmp_path, {'"1:00"': typed}))
    assert typed.splitlines()[-1] in str(error.value)


@pytest.mark.parametrize("quotes", ['""', "\u201c\u201d", "\u201e\u201c", "\u2018\u2019"])
@pytest.mark.parametrize("typed", [r"new\town.inp", r"new\\town.inp", r".\new\town.inp"])
def test_a_windows_path_opens_in_any_quotes(tmp_path, typed, quotes):
    name = "St Mary\u2019s \u201cold\u201d main"
    path = write_town(tmp_path, {'"town.inp"': f'{typed.join(quotes)}\nincident = "{name}"'})
    (tmp_path / "new").mkdir()
    moved = (tmp_path / "town.inp").rename(tmp_path / "new" / "town.inp")
    scenario = load_scenario(path)
    assert (scenario.network.path.resolve(), scenario.labels.incident) == (moved.resolve(), name)


@given(st.integers(0, 10**7))
def test_written_times_read_back(seconds):
    assert parse_duration(format_duration(seconds)) == seconds


@pytest.mark.parametrize("name", ["12", "1.10", "1e3"])
def test_numeric_ids_without_quotes(tmp_path, name):
    assert load_scenario(write_town(tmp_path, {'"AB"': name}, {"AB": name})).devices[0].site == name


def test_a_windows_path_and_capital_letters(tmp_path):
    write_town(tmp_path / "new")
    changes = {
        '"town.inp"': r"'new\town.inp'",
        "[response]": "[Response]",
        "crews": "Crews",
        "setpoint": "SETPOINT",
    }
    assert (
        load_scenario(write_town(tmp_path, changes)).network.path == tmp_path / "new" / "town.inp"
    )


def test_travel_along_the_pipes_equals_shortest_paths_in_wntrs_graph(net3):
    import wntr

    model = wntr.network.WaterNetworkModel(str(net3.network.path))
    graph = networkx.Graph()
    for start, end, name in model.to_graph().edges(keys=True):
        half = getattr(model.get_link(name), "length", 0) / 2
        graph.add_weighted_edges_from((f"hydrant:{n}", f"valve:{name}", half) for n in (start, end))
    places = [f"hydrant:{net3.resources.depot}", *net3.device_names]
    for (i, origin), (j, goal) in itertools.permutations(enumerate(places), 2):
        if j:
            metres = networkx.shortest_path_length(graph, origin, goal, "weight")
            assert net3.travel[i][j] == math.ceil(metres / 500) + net3.devices[j - 1].minutes


def with_tsg(folder, path, network="town.inp"):
    write_town(folder)
    (folder / "s.toml").write_text(f'network = "{network}"\ntsg = "{path}"\n')
    return load_scenario(folder / "s.toml")


def test_tsg_lines(tmp_path):
    (tmp_path / "a.tsg").write_text(
        "; threats\n\nNZD mass 5 0 60\nA R FLOWPACED Arsenic 2 60 120 ; both\n"
    )
    assert [a.sources for a in with_tsg(tmp_path, "a.tsg").alternatives] == [
        (Source("B", "mass", 5, 0, 60),),
        (Source("C", "mass", 5, 0, 60),),
        (Source("A", "flowpaced", 2, 60, 120), Source("R", "flowpaced", 2, 60, 120)),
    ]
    for text, message in {
        "A MASS 5": "line 1: expected a node",
        "ALL " * 30 + "MASS 1 0 60": "limit of 1000",
    }.items():
        (tmp_path / "a.tsg").write_text(text)
        with pytest.raises(InputError, match=message):
            with_tsg(tmp_path, "a.tsg")


@needs_shared
def test_the_published_tsg_lists_each_consumer_at_four_hours(tmp_path):
    published = SHARED / "published"
    scenario = with_tsg(
        tmp_path, (published / "Net3.tsg").as_posix(), (published / "Net3.inp").as_posix()
    )
    nodes = {
        line.split(",")[0] for line in (published / "mass_consumed.csv").read_text().split()[1:]
    }
    listed = [(a.sources[0].node, a.sources[0].start_s // 3600) for a in scenario.alternatives]
    assert sorted(listed) == sorted(itertools.product(nodes, (0, 6, 12, 18)))
