"""``check --out``: every row of the registers, and a map of the matches."""

import csv
import re
import shlex
import shutil
from pathlib import Path

import pytest

from tests.cli.conftest import QUICKLY
from tests.samples import CASES, MODELS, ROOT, write_town

GUIDE = (ROOT / "docs" / "guide" / "registers.md").read_text("utf-8")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
ODD = "</script><b>V&1"
REGISTER = f"""asset,type,status,link,x,y,address
{ODD},valve,Active,,1004,100,=1+1
V-2,valve,32,,1500,0,
V-3,valve,,AC,,,
H-1,hydrant,,,2030,40,Church Ln
"""


def rows(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def checked(run, tmp_path):
    Path("r.csv").write_text(REGISTER)
    path = write_town(tmp_path, {"[impact]": '[choose]\nfrom = "r.csv"\n[impact]'})
    return run("check", path, "--out", "out")


def test_the_table_has_every_row(checked):
    assert "3 of 4 rows used: 2 valves on 2 links and 1 hydrant at 1 junction." in checked.out
    assert checked.err.count("which is not understood") == 1
    table = rows("out/register_check.csv")
    keys = ("row", "asset_id", "result", "device", "placed_by", "metres")
    assert [tuple(row[key] for key in keys) for row in table] == [
        ("2", ODD, "used", "valve:AB", "point", "4.0"),
        ("3", "V-2", "left out", "", "", ""),
        ("4", "V-3", "used", "valve:AC", "ID", ""),
        ("5", "H-1", "used", "hydrant:C", "point", "50.0"),
    ]
    assert table[0]["address"] == "'=1+1"
    assert '--meaning "status:32=usable"' in table[1]["advice"]


def test_the_page_maps_the_rows_and_finds_them(checked):
    if not CHROMIUM:
        pytest.skip("no Chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM).new_page(offline=True)
        page.set_default_timeout(120_000)  # a busy machine is slow to load Plotly
        problems = []
        page.on("pageerror", problems.append)
        page.goto(Path("out/register_check.html").resolve().as_uri())
        page.wait_for_selector("body[data-ready]")
        drawn = page.evaluate("Object.fromEntries(map.data.map(t => [t.name, [t.x, t.y]]))")
        assert drawn["Valves (2)"] == [[1004, 1500], [100, 0]]
        assert drawn["Left out (1)"] == [[1500], [0]]
        assert drawn["Point to its match"][0] == [1004, 1000, None, 2030, 2000, None]
        assets = page.locator("#rows tbody td:nth-child(3)")
        page.select_option("#show", "used")
        assert assets.all_text_contents() == ["H-1", ODD, "V-3"]
        page.fill("#find", "v&1")
        assets.click()
        assert page.text_content(".annotation-text") == ODD
        assert sum(page.evaluate("map.layout.xaxis.range")) / 2 == pytest.approx(1004)
        assert not problems


def test_the_files_explain_a_register_that_is_refused(run):
    run("check", CASES / "register-words" / "types.toml", "--out", "words", code=2)
    assert rows("words/register_check.csv")[0]["reason"].endswith("a main (Relief Valve).")
    case = CASES / "node-valve-as-hydrant"  # a model with no map
    run("check", case / "net.inp", "--candidates", case / "shutoff_valves.csv", "--out", "out")
    assert "this is a sketch" in Path("out/register_check.html").read_text("utf-8")


def test_options_that_would_do_nothing_are_not_dropped_in_silence(run, tmp_path):
    path = write_town(tmp_path)
    assert "go with a model" in run("check", path, "--meaning", "a=x", code=2).err
    assert "names no register" in run("check", path, "--out", "out").err


def test_the_guide_plans_from_a_shapefile_in_degrees_and_a_model_in_feet(run):
    pytest.importorskip("pyogrio")
    shutil.copytree(MODELS / "gis-town", "models/gis-town")
    printed = ""
    for line in "".join(re.findall(r"```sh\n(.*?)```", GUIDE, re.S)).splitlines():
        _, command, *arguments = shlex.split(line)
        printed += "".join(run(command, *arguments, *QUICKLY * (command == "plan")))
    _, *quoted = "".join(re.findall(r"```text\n(.*?)```", GUIDE, re.S)).splitlines()
    assert [line for line in quoted if line not in printed] == []
    valves = {row["asset_id"]: row["device"] for row in rows("plan-check/register_check.csv")}
    assert all(valves[f"V-{100 + pipe}"] == f"valve:P{pipe}" for pipe in range(7, 18))
    stops = [stop for stop in rows("plan/crews.csv") if not stop["device"].startswith("service")]
    assert stops
    assert all(valves[stop["asset_id"]] == stop["device"] for stop in stops)
