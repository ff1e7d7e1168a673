"""The files of ``solve --out``, and the page in a real browser."""

import csv
import json
import re
import shutil

import pytest

from tests.files import SCENARIO, cpsched, write_town

NAME = "</script><img src=x onerror=alert(1)>"
HOSTILE = {"AB": "<b>", "AC": "=1+1"}
CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)


def solved(folder, scenario, model):
    path = write_town(folder, scenario, model)
    cpsched("solve", path, "--out", folder / "out", "--workers", 1, "--cache", folder / "cache")
    return folder / "out"


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    model = HOSTILE | {
        "Duration 0": "Start ClockTime 10:55 pm",
        "[END]": "[VERTICES]\n=1+1 1500 -500\n[END]",
    }
    return solved(
        tmp_path_factory.mktemp("réseau 水"), HOSTILE | {"format = 1": f'name = "{NAME}"'}, model
    )


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        pytest.skip("no Chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def visit(browser):
    context, problems = browser.new_context(offline=True), []

    def load(folder):
        page = context.new_page()
        for event in ("pageerror", "dialog"):
            page.on(event, problems.append)
        page.on(
            "request",
            lambda request: request.url.startswith("http") and problems.append(request.url),
        )
        page.goto((folder / "report.html").as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    yield load
    context.close()
    assert not problems


def result_of(folder):
    return json.loads((folder / "result.json").read_text("utf-8"))


def test_crew_rows_have_clock_times_and_no_formulas(out):
    with (out / "crews.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert {row["device"]: int(row["minute"]) for row in rows} == result_of(out)["times"]
    valve = next(row for row in rows if row["device"] == "valve:=1+1")
    assert (valve["action"], valve["arrive"], valve["done"]) == ("close", "23:58", "00:05 (day 2)")
    assert not any(cell.startswith(tuple("=+-@")) for row in rows for cell in row.values())


def test_routes_follow_the_drawn_pipes(out):
    features = json.loads((out / "routes.geojson").read_text("utf-8"))["features"]
    routes = {
        f["properties"]["devices"][0]: f["geometry"]
        for f in features
        if f["properties"]["kind"] == "route"
    }
    assert routes["valve:=1+1"]["coordinates"][:4] == [[0, 0], [500, 0], [1000, 0], [1500, -500]]
    points = {f["properties"].get("device"): f["geometry"]["coordinates"] for f in features}
    assert points["valve:<b>"] == [1000, 250]


def test_the_page_leads_with_the_answer_and_keeps_text_as_text(out, visit):
    page, result = visit(out), result_of(out)
    volumes = [
        f"{result[key]:,.0f}" for key in ("volume_litres", "soonest_litres", "no_response_litres")
    ]
    assert page.locator(".volume strong").all_inner_texts() == volumes
    assert page.locator(".fine").last.inner_text() == f"{volumes[2]} L"
    assert "more demand unmet" in page.locator(".warnings").inner_text()
    assert page.locator("h1").inner_text() == NAME
    assert page.locator("b, img").count() == 0
    assert "valve:<b>" in page.locator("#timeline").text_content()
    assert "Close valve:<b>" in "".join(page.locator(".sheet").all_inner_texts())


def test_the_slider_moves_the_plume_and_the_map_zooms(out, visit):
    page = visit(out)

    def read(expression):
        return page.evaluate(f"document.getElementById('map').{expression}")

    page.select_option("#case", "No response")
    page.locator("#time").fill("0")
    assert read("data[1].x") == [None]
    page.locator("#time").press("End")
    assert 2000 in read("data[1].x")
    assert (
        f"{result_of(out)['no_response_litres']:,.0f} litres"
        in page.locator("#moment").inner_text()
    )
    low, high = read("layout.xaxis.range")
    page.locator("#map").hover()
    page.mouse.wheel(0, -600)
    page.wait_for_function(
        f"(r => r[1] - r[0] < {0.95 * (high - low)})"
        "(document.getElementById('map').layout.xaxis.range)"
    )


def test_each_crew_prints_on_one_page(out, visit):
    page = visit(out)
    page.evaluate("window.print = () => {}")
    page.click("#print-sheets")
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf())) == 2


def test_no_coordinates_alternative_sources_and_waiting(tmp_path, visit):
    source = SCENARIO[SCENARIO.index("[[sources]]") : SCENARIO.index("[response]")]
    nested = "[[alternatives]]\nweight = 2\n" + source.replace(
        "[[sources", "[[alternatives.sources"
    )
    changes = {
        source: nested + nested.replace('"A"', '"B"'),
        "crews = 2": "crews = 2\nwaiting = true",
    }
    out = solved(tmp_path, changes, {"[COORDINATES]": "[END]"})
    page = visit(out)
    assert page.locator("#sketch").is_visible()
    assert "weighted mean of 2 alternatives" in page.locator("h2").first.inner_text()
    assert page.locator("#map .scatterlayer path.js-line").count() >= 3
    assert all(
        f["geometry"] is None for f in json.loads((out / "routes.geojson").read_text())["features"]
    )


def test_report_redraws_a_moved_folder_but_not_an_edited_scenario(out, tmp_path):
    moved = shutil.copytree(out.parent, tmp_path / "moved") / "out"
    (moved / "report.html").unlink()
    cpsched("report", moved)
    assert (moved / "report.html").read_bytes() == (out / "report.html").read_bytes()
    write_town(moved.parent)
    assert "has changed" in cpsched("report", moved, code=2).stderr
