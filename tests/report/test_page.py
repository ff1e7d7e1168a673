"""The report and its sheets in a real browser: on a desk, on a phone and on paper."""

import datetime
import json
import re
import shutil
import subprocess
from dataclasses import replace

import pytest

from cpsched import load_scenario, replan, solve
from cpsched.problem.scenario import GUESSES
from cpsched.report import wording
from cpsched.workflow.folder import RunFolder
from tests.report.plans import (
    AB,
    AC,
    BY_DOSE,
    CHOOSING,
    HOPELESS,
    HYDRANT,
    PUMPED,
    RESTORING,
    WITH_TANK,
    assessed,
    drawn_files,
    open_for,
    result_of,
    tables,
    town,
    with_assets,
    words,
)
from tests.samples import CASES, ROOT, SCENARIO, write_town

NAME = "</script><img src=x onerror=alert(1)>"
LONG_ID = "PIPE-NORTH-ZONE-0042-SECTION-17"
DESK, PHONE = {"width": 1280, "height": 800}, {"width": 390, "height": 800}
CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
# The words of the sheets that lie on more than one line, or are not wholly on the screen.
BROKEN_WORDS = """() => [...document.querySelectorAll(".sheet")].flatMap((sheet) => {
  const texts = document.createTreeWalker(sheet, NodeFilter.SHOW_TEXT), broken = [];
  while (texts.nextNode()) for (const word of texts.currentNode.data.matchAll(/\\S+/g)) {
    const range = new Range();
    range.setStart(texts.currentNode, word.index);
    range.setEnd(texts.currentNode, word.index + word[0].length);
    const boxes = [...range.getClientRects()];
    if (boxes.length > 1 || boxes[0]?.right > innerWidth) broken.push(word[0]);
  }
  return broken;
})"""


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        pytest.skip("no Chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture(scope="module")
def visit(browser, tmp_path_factory):
    """Open a report. Its scripts take seconds to load, so they run only where asked for."""
    problems = []

    def load(page_bytes, viewport=DESK, scripts=False):
        path = tmp_path_factory.mktemp("page") / "report.html"
        path.write_bytes(page_bytes)
        page = browser.new_page(offline=True, java_script_enabled=scripts, viewport=viewport)
        page.set_default_timeout(120_000)  # a busy machine is slow to load Plotly
        for event in ("pageerror", "dialog"):
            page.on(event, problems.append)
        page.on("request", lambda sent: sent.url.startswith("http") and problems.append(sent.url))
        page.goto(path.as_uri())
        if scripts:
            page.wait_for_selector("body[data-ready]")
        return page

    yield load
    assert not problems


def report(*plan):
    return drawn_files(*plan)["report.html"]


@pytest.fixture(scope="module")
def chosen(tmp_path_factory):
    """A solved town with a register, whose names are long or hostile."""
    names = {"AB": "<b>", "AC": LONG_ID}
    changes = names | CHOOSING | {"format = 1": f'name = "{NAME}"\nincident = "{NAME}"'}
    scenario = town(tmp_path_factory.mktemp("town"), changes, names)
    assets = ("<i>V-1</i>", "12 Mill Lane", "Under the hedge"), ("V-2", "3 High St")
    scenario = with_assets(scenario, AB, *assets)
    devices = (scenario.devices[AB], replace(scenario.devices[AC], assumed=True))
    scenario = replace(scenario, devices=devices + scenario.devices[HYDRANT:])
    return scenario, solve(scenario, budget=40, workers=1, cache=False)


@pytest.fixture(scope="module")
def opened(chosen, visit):
    return visit(report(*chosen), scripts=True)


@pytest.fixture
def page(opened):
    """The chosen plan's report, as on a desk."""
    opened.emulate_media(media="null")
    opened.set_viewport_size(DESK)
    return opened


def trace(page, name):
    return page.evaluate("name => map.data.find((trace) => trace.name === name)", name)


def figures(page, row=0):
    return page.locator("#rivals tbody tr").nth(row).locator("td").all_inner_texts()


def bottom(page, part):
    box = page.locator(part).bounding_box()
    return box["y"] + box["height"]


def printed_text(page, paper):
    """Return the words of each page that Chromium prints."""
    if not shutil.which("pdftotext"):
        pytest.skip("no pdftotext on PATH")
    command = ["pdftotext", "-layout", "-", "-"]
    done = subprocess.run(command, input=page.pdf(format=paper), capture_output=True, check=True)
    return [words(each) for each in done.stdout.decode().split("\f")[:-1]]


def ask_for_sheets(page):
    page.evaluate("window.print = () => {}")
    page.click("#print-sheets")


def printed_pages(page, paper):
    ask_for_sheets(page)
    return len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper)))


def test_the_first_screen_is_enough_to_decide_and_text_stays_text(chosen, page):
    _, result = chosen
    assert page.inner_text("h1") == "Send 2 crews at 01:00 to close 2 valves by 01:10."
    assert page.inner_text("#achievement") == (
        "2,282 people get contaminated water: as many as with no response. "
        "People drink 92% less of it."
    )
    assert figures(page) == ["2,282", f"{result.volume_litres:,.0f}", "2,282"]
    assert figures(page, row=-1) == ["2,282", "144,000", "0"]
    assert page.inner_text("#robustness strong") == "Holds up, if the model is exact."
    assert "1 valve may not exist" in page.inner_text("#guesses")
    assert bottom(page, "#decision .signature") < DESK["height"]
    assert page.locator("#evidence").bounding_box()["y"] >= DESK["height"]
    assert page.locator("#options tbody tr").count() == 4
    assert 'also the plan for "least contamination"' in page.inner_text("#options .shown")
    assert page.inner_text("#name") == NAME
    assert NAME in page.inner_text("#identity")
    for query, found, point in (
        ("c", "Found node C. Do not drink, from 00:06 (area 1). No supply, from 01:", [2000, 0]),
        ("v-2", "Found valve V-2, 3 High St (close at ", [1000, 250]),
        ("LANE  mill", "Found valve <i>V-1</i>, 12 Mill Lane", [1000, 250]),
        ("RA", "Found link RA. Do not drink, from", [500, 0]),
        ("valve:<b>", "Found valve <i>V-1</i>, 12 Mill Lane", [1000, 250]),
        ("3 high street", "Found valve V-2, 3 High St", [1000, 250]),
        (
            "2 Mill Ln.",
            "That house is not in the register, whose nearest is valve <i>",
            [1000, 250],
        ),
    ):
        page.fill("#find", query)
        page.press("#find", "Enter")
        assert page.inner_text("#found").startswith(found)
        assert [*trace(page, "Found")["x"], *trace(page, "Found")["y"]] == point
        assert sum(page.evaluate("map.layout.xaxis.range")) / 2 == pytest.approx(point[0])
        assert "Do not drink, from 00:" in page.inner_text("#found")
    page.fill("#find", "<img src=x>")
    page.press("#find", "Enter")
    assert page.inner_text("#found").startswith("No node, link, asset or address matches")
    assert page.locator("b, i, img").count() == 0


def test_the_map_shows_both_zones_and_a_moment_but_prints_the_whole(page):
    assert 2000 in trace(page, "Contaminated")["x"]
    assert trace(page, "Cut off")["x"] == [1000, 2000]
    page.select_option("#case", "No response")
    page.locator("#time").fill(str(int(page.get_attribute("#time", "max")) - 1))
    assert "03:00: 144,000 litres" in page.inner_text("#moment")
    page.locator("#time").fill("0")
    assert not trace(page, "Contaminated")["x"]
    assert not trace(page, "Cut off")["visible"]
    low, high = page.evaluate("map.layout.xaxis.range")
    page.locator("#map").hover()
    page.mouse.wheel(0, -600)
    page.wait_for_function(f"(r => r[1] - r[0] < {0.95 * (high - low)})(map.layout.xaxis.range)")
    page.pdf()
    page.emulate_media(media="print")
    assert page.locator("#map").is_visible()
    assert {"Contaminated", "Cut off"} <= set(page.locator("#map .legendtext").all_text_contents())
    assert 2000 in trace(page, "Contaminated")["x"]
    assert trace(page, "Cut off")["visible"]


def test_a_sheet_says_all_that_a_crew_needs_on_a_phone(page):
    page.set_viewport_size(PHONE)
    page.wait_for_function(f"document.documentElement.scrollWidth == {PHONE['width']}")
    assert page.evaluate(BROKEN_WORDS) == []
    registered, assumed = (
        page.locator(".sheet", has_text=x).inner_text() for x in ("V-1", LONG_ID)
    )
    for said in (
        *("Close valve <i>V-1</i>", "12 Mill Lane", "Under the hedge", "x 1000, y 250"),
        *("Skipping it would add 59,400 litres of harm.", "Keeps half its effect until 01:40"),
        *("helps if done by 02:10", "Revision 1"),
        *(
            "If it fails: try V-2 at 3 High St.",
            "cpsched replan OUT_DIR --now TIME --failed DEVICE",
        ),
    ):
        assert said in words(registered)
    assert "A valve is assumed here." in assumed
    assert "assumed" not in registered
    assert page.locator(".sheet svg .route").count() == 2
    assert printed_pages(page, "Letter") == 2


def test_a_signature_is_never_alone_on_a_page(page):
    for pixels in (1300, 1350):  # the sheet spills over, even at the least zoom
        style = page.add_style_tag(content=f"#crew-1 .lead {{ height: {pixels}px }}")
        ask_for_sheets(page)
        _, overleaf, _ = printed_text(page, "Letter")
        style.evaluate("tag => tag.remove()")
        assert "Approved by" in overleaf
        assert "Done at" in overleaf


def test_even_a_long_sheet_prints_on_one_page(net3, visit):
    scenario = with_assets(net3, 0, ("V-1", "12 Mill Lane", "Under the hedge"))
    page = visit(report(scenario, assessed(scenario, range(12), [12], [])), scripts=True)
    assert [printed_pages(page, paper) for paper in ("A4", "Letter")] == [2, 2]
    boxes = [mark.bounding_box() for mark in page.locator("#crew-1 .badge path").all()]
    assert len(boxes) == 12
    assert all(
        abs(complex(a["x"] - b["x"], a["y"] - b["y"])) > 18
        for place, a in enumerate(boxes)
        for b in boxes[:place]
    )


def test_worse_than_no_response_is_first_on_the_page_and_on_every_sheet(visit):
    scenario = load_scenario(CASES / "worse-than-nothing" / "s.toml")
    page = visit(report(scenario, solve(scenario, budget=20, workers=1, cache=False)))
    texts = page.locator("#overview, .sheet").all_inner_texts()
    assert len(texts) == 1 + scenario.crews
    assert all(text.startswith("This plan is worse than no response") for text in texts)
    assert all("not recommended" in text and "Holds up" not in text for text in texts)
    assert page.inner_text("h1").startswith("This plan would send 1 crew")


def test_sending_nobody_has_no_sheets_but_another_option_has(tmp_path, visit):
    scenario = town(tmp_path, HOPELESS)
    result = solve(scenario, budget=40, workers=1, cache=False)
    page = visit(report(scenario, result))
    assert page.inner_text("h1") == "Send nobody, but issue the notice now."
    assert "no step that is worth a crew's trip" in page.inner_text("#order")
    assert page.locator(".sheet, #print-sheets, .alarm").count() == 0
    page = visit(report(scenario, result, "least contamination"))
    assert "Only the recommended plan is checked." in page.inner_text("#robustness")
    sheet = page.inner_text("#crew-1")
    assert sheet.startswith("This plan is worse than no response")
    assert '--option "least contamination"' in sheet
    assert "Still helps" in sheet


def test_after_a_replan_each_sheet_says_what_stands(tmp_path, visit):
    scenario = town(tmp_path, open_for(60))
    schedule = scenario.fleet.timed([[HYDRANT, AB], [AC]])
    scenario, result = replan(scenario, schedule, 6, failed=["valve:AB"], workers=1, cache=False)
    page = visit(report(scenario, result))
    first, second = page.locator(".sheet").all_inner_texts()
    for sheet, change in zip((first, second), result.changes, strict=True):
        assert "Replanned at 01:06. This replaces earlier sheets." in sheet
        assert "Failed, do not try again: valve:AB." in sheet
        assert change in sheet
        assert "Revision 2" in sheet
    assert "Shut hydrant:A again" in first
    assert "Finish closing valve:AC by 01:10, then stand by." in second
    assert "No further response" in page.inner_text("#rivals")
    assert "Left closed: valve:AC." in page.inner_text("#aftermath")


def test_no_coordinates_and_alternative_sources(tmp_path, visit):
    source = SCENARIO[SCENARIO.index("[[sources]]") : SCENARIO.index("[response]")]
    nested = "[[alternatives]]\n" + source.replace("[[sources", "[[alternatives.sources")
    changes = {source: nested + nested.replace('"A"', '"B"')}
    scenario = town(tmp_path, changes, {"[COORDINATES]": "[END]"})
    page = visit(report(scenario, assessed(scenario, [AB, HYDRANT], [AC])), scripts=True)
    assert page.locator("#sketch").is_visible()
    assert "A sketch, not a map." in page.inner_text("#crew-1")
    assert "weighted mean of 2 alternatives" in page.inner_text("#basis")
    assert page.locator("#map .scatterlayer path.js-line").count() >= 3


def test_the_first_screen_with_rules_and_model_error_on_a_desk_a_phone_and_paper(tmp_path, visit):
    added = tables(RESTORING, '[safety]\ncritical = ["C"]', "[uncertainty]")
    scenario = town(tmp_path, added, WITH_TANK)
    scenario = scenario.with_labels(
        guessed=frozenset(GUESSES), incident="26-014", date=datetime.date(2026, 3, 12)
    )
    result = result_of(scenario, [HYDRANT, AC], [(HYDRANT, 35), (AC, 60)])
    page = visit(report(scenario, result), scripts=True)
    assert page.inner_text("#overview").startswith("This plan breaks")
    assert float(figures(page)[3].split()[0].replace(",", "")) == pytest.approx(
        result.expected.harm.mean, rel=0.005
    )
    assert page.locator("#guesses li").count() == len(GUESSES)  # no pumps, but the people
    assert bottom(page, "#decision .signature") < DESK["height"]
    assert page.locator("#distributions .point").count() == 3 * result.expected.realisations
    assert page.locator("#tanks .scatterlayer .js-line").count() == 3
    assert "reopen 02:00" in page.locator("#whole-day").text_content()
    assert {"2.1", "2.2"} <= set(page.locator("#map .annotation-text").all_text_contents())
    page.set_viewport_size(PHONE)
    page.wait_for_function(f"document.documentElement.scrollWidth == {PHONE['width']}")
    assert page.evaluate(BROKEN_WORDS) == []
    assert page.evaluate("rivals.scrollWidth <= rivals.clientWidth")
    for paper in ("A4", "Letter"):
        first, second, *others = printed_text(page, paper)
        assert first.startswith("This plan breaks")
        assert "Approved by Signature Date and time" in first
        assert not re.search("seed|Options|Map", first)
        assert second.startswith("Map")
        assert all("Incident 26-014 · Thu 12 Mar 2026 · Revision 1" in each for each in others)
        assert any("DO NOT DRINK YOUR TAP WATER" in each for each in others)


def test_a_result_of_the_release_still_draws(tmp_path, visit):
    stored = shutil.copytree(ROOT / "tests" / "stored" / "format-1", tmp_path / "copy")
    folder = RunFolder(stored / "plan")
    scenario = folder.scenario(folder.record())
    page = visit(report(scenario, folder.result(scenario)))
    assert figures(page) == ["2,282", "12,001", "2,282"]
    assert page.inner_text("#robustness strong") == "Not checked."
    assert "Skipping it would add 66,000 litres of harm." in page.inner_text("#crew-2")


@pytest.fixture(scope="module")
def revisions(tmp_path_factory):
    """The folders of a plan, a replan on the same day, and one on the next."""
    folder = tmp_path_factory.mktemp("town")
    works = '[[sources]]\nnode = "W"\ntype = "concen"\nstrength = 30\nstart = "0:00"'
    devices = '[[services]]\nnode = "A"', '[[pumps]]\nlink = "P"'
    changes = BY_DOSE | tables(works, *devices, "[uncertainty]\nrealisations = 2")
    first, same_day, next_day = (folder / name for name in ("r1", "r2", "r3"))
    solve(write_town(folder, changes, PUMPED), out=first, budget=10, workers=1, cache=folder / "c")
    for earlier, now, out in ((first, "1:12", same_day), (same_day, "day 2 00:30", next_day)):
        replan(earlier, now=now, out=out, budget=10, workers=1, cache=folder / "c")
    return first, same_day, next_day


@pytest.mark.parametrize("revision", [1, 2, 3])
def test_page_finder_sheets_and_notices_agree_with_result_json(revisions, visit, revision):
    folder = revisions[revision - 1]
    page = visit((folder / "report.html").read_bytes(), scripts=True)
    stored = json.loads((folder / "result.json").read_text("utf-8"))
    scenario, today = load_scenario(folder.parent / "town.toml"), 15 if revision == 3 else 14
    first_page = words(page.inner_text("#decision"))

    def clock(minute):
        at = datetime.datetime(2026, 3, 14, 1) + datetime.timedelta(minutes=minute)
        return f"{at:%H:%M}" + (f" ({at:%a} {at.day} Mar)" if 15 in (at.day, today) else "")

    assert f"{today} Mar 2026 · Revision {revision}" in first_page
    days = {f"crew-{crew}": day for crew, day in enumerate(stored["steps"], 1)}
    days["control-room"] = stored.get("control_room", [])
    for sheet, day in days.items():
        tasks = page.locator(f"#{sheet} .stops h3").all_inner_texts()
        assert [words(task).removesuffix(" again") for task in tasks] == [
            f"{step['action'].capitalize()} {step['device']}" for step in day
        ]
        times = page.locator(f"#{sheet} .when strong").all_inner_texts()
        assert times == [clock(step["minute"]) for step in day]
    if revision == 1:
        assert stored["control_room"]
        assert any(stored["steps"])
        urgent = min(step["minute"] for day in days.values() for step in day)
        assert f"by {clock(urgent)}" in page.inner_text("h1")

    standing = [notice for notice in stored["notices"] if notice["status"] != "lift"]
    assert standing
    for kind, status in {(notice["kind"], notice["status"]) for notice in standing}:
        people = sum(n["people"] for n in standing if (n["kind"], n["status"]) == (kind, status))
        assert f'"{kind}" {"to" if status == "issue" else "for"} {people:,} people' in first_page
        assert page.locator(f'.draft [aria-label="The notice: {kind}"]').count()
    for notice in standing:
        page.fill("#find", f"node {notice['nodes'][0]}")
        page.press("#find", "Enter")
        advice = f"{notice['kind'].capitalize()}, from {clock(notice['from_minute'])}"
        assert advice in page.inner_text("#found")
    drafts = words((folder / "notices.txt").read_text("utf-8-sig"))
    assert all(words(text) in drafts for text in page.locator(".draft .text").all_inner_texts())

    if page.locator("#rivals").count():  # else the crews are done, and it is the all-clear's page
        dose, reached, cut_off, *_ = figures(page)
        assert figures(page)[:3] == page.locator("#options .shown td").all_inner_texts()[:3]
        assert dose == wording.dose(scenario, stored["exposure"]["dose_mg"])
        assert f"People take in {dose} in all" in first_page
        assert reached == f"{stored['exposure']['people_exposed']:,}"
        assert cut_off == f"{stored['people_cut_off']:,}"
        split, bar = stored["dose_split"], page.locator("#dose-bar").bounding_box()["width"]
        drawn = page.locator("#dose-bar .containment_mg").bounding_box()["width"]
        assert drawn / bar == pytest.approx(split["containment_mg"] / split["total_mg"], abs=0.03)
    else:
        assert revision == 3
    if revision == 2:  # it has the most to say
        assert "Approved by" in printed_text(page, "Letter")[0]
