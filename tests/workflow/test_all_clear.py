"""From the first notice to the all-clear, through run folders and tables of samples."""

import json
import re

import pytest

import cpsched
from cpsched.errors import InputError
from cpsched.workflow import solve as solving
from tests.report.plans import page_words, words
from tests.report.test_page import browser, visit  # noqa: F401
from tests.samples import CASES

QUICK = {"budget": 20, "workers": 1, "cache": False}
CLEAN = "not detected"


def first_plan(home, source, head="R 60", **facts):
    """The town's source starts at 02:00 on 1 June, and the crews leave at 05:00."""
    model, out = home / "net.inp", home / "r1"
    text = (CASES / "revisions" / "net.inp").read_text("utf-8")
    model.write_text(text.replace("R 60", head), "utf-8")
    cpsched.plan(model, source, date="2026-06-01", tries=1, out=out, **QUICK, **facts)
    return out


@pytest.fixture(scope="module")
def backflow(tmp_path_factory):
    return first_plan(tmp_path_factory.mktemp("backflow"), "B", end="4:00", threshold=0.3)


@pytest.fixture
def revise(tmp_path):
    def revise(folder, now, rows=(), is_stored=True, **news):
        out = tmp_path / f"r{len(list(tmp_path.glob('r*'))) + 2}" if is_stored else None
        if rows:
            news["samples"] = tmp_path / "lab.csv"
            news["samples"].write_text("\n".join(["place,time,result", *map(",".join, rows)]))
        return out, cpsched.replan(folder, now=f"2026-{now}", out=out, **QUICK, **news).result

    return revise


def points(folder):
    notices = json.loads((folder / "result.json").read_text("utf-8"))["notices"]
    return sorted({point for each in notices for point in each["sample_at"]})


def sampled(places, *times, result=CLEAN):
    return [(place, f"2026-{time}", result) for place in places for time in times]


def on_drinking(result):
    return [each for each in result.notices if each.kind != "no supply"]


def first_page(folder):
    page = {"report.html": (folder / "report.html").read_bytes()}
    return page_words(page).partition("Approved by")[0]


def test_two_rounds_on_two_sheets_give_the_all_clear_with_no_search(backflow, revise, monkeypatch):
    monkeypatch.setattr(solving, "search", pytest.fail)
    places = points(backflow)
    second, result = revise(backflow, "06-20 12:00", sampled(places, "06-20 09:00"))
    assert {each.status for each in on_drinking(result)} == {"keep"}
    # The second round is due at 09:00 on 21 June, which is 20 days and 4 hours from the departure.
    needs = {(n.samples, n.last_minute) for each in on_drinking(result) for n in each.needs}
    assert needs == {(1, 20 * 1440 + 240)}
    assert (points(second), result.all_clear) == (places, False)

    third, result = revise(second, "08-30 12:00", sampled(places, "06-21 09:00"))
    assert {(each.status, each.reason) for each in result.notices} == {("lift", "clean samples")}
    assert result.all_clear
    assert "All clear." in first_page(third)
    life = [(n.status, n.revision) for n in result.notice_log if n.area == result.notices[0].area]
    assert life == [("issue", 1), ("keep", 2), ("lift", 3)]
    text = (third / "notices.txt").read_text("utf-8-sig")
    assert text.startswith('THE "DO NOT DRINK" NOTICE IS LIFTED')
    assert "on Sunday 30 August 2026" in text
    assert [path.name for path in third.glob("alert-do*")] == ["alert-do-not-drink-lifted.xml"]
    assert "All clear." in first_page(cpsched.report(third).parent)

    fourth, result = revise(third, "08-31 12:00")
    assert (result.notices, result.all_clear) == ((), True)
    fifth, result = revise(fourth, "09-01 12:00", sampled(["F"], "09-01 08:00", result="2 mg/L"))
    (again,) = result.notices
    assert (again.status, again.reason) == ("issue", "unexplained positive")
    assert again.nodes == next(n.nodes for n in result.notice_log if "F" in n.nodes)
    assert first_page(fifth).startswith("The model cannot explain the positive sample from node F")
    assert "highest level found is 2 mg/L" in words((fifth / "notices.txt").read_text("utf-8"))


@pytest.mark.parametrize(
    "rows",
    [
        pytest.param(lambda at: [], id="the model's word"),
        pytest.param(lambda at: sampled(at, "06-18 09:00", "06-19 08:59"), id="too close"),
        pytest.param(
            lambda at: sampled(at, "06-01 02:30", "06-19 09:00"), id="before it was clean"
        ),
        pytest.param(lambda at: sampled(at[1:], "06-18 09:00", "06-19 09:00"), id="a point missed"),
        pytest.param(
            lambda at: sampled(at, "06-18 09:00", "06-19 09:00", result="<5 mg/L"),
            id="a test too coarse for the limit",
        ),
        pytest.param(
            lambda at: [
                *sampled(at, "06-17 09:00", "06-18 09:00", "06-20 09:00"),
                *sampled(["F"], "06-19 09:00", result="detected"),
            ],
            id="a positive between them",
        ),
    ],
)
def test_less_than_the_rule_asks_gives_no_all_clear(backflow, revise, rows):
    _, result = revise(backflow, "06-20 12:00", rows(points(backflow)), is_stored=False)
    assert not result.all_clear
    assert any(each.status == "keep" and each.needs for each in on_drinking(result))


def test_the_page_with_no_search_has_its_own_decision_and_the_finder(backflow, revise, visit):  # noqa: F811
    folder, result = revise(backflow, "06-20 12:00")
    page = visit((folder / "report.html").read_bytes(), scripts=True)
    assert (result.simulations, page.locator("#options").count()) == (0, 0)
    assert page.inner_text("h1").startswith("No all-clear yet")
    page.fill("#find", "node B")
    page.press("#find", "Enter")
    assert re.match(
        r"Found node B. Do not drink, from 0.:.. \(Mon 1 Jun\)", page.inner_text("#found")
    )


def test_a_tank_is_sampled_and_its_notice_waits_until_it_is_cleaned(tmp_path, revise):
    folder = first_plan(
        tmp_path,
        "T",
        "R 60 h\n[PATTERNS]\nh 1 1 1 1 1 1 .95 .95",
        notice="boil",
        contaminant="E. coli",
    )
    places = points(folder)
    assert "T" in places
    rows = sampled(places, "06-08 09:00", "06-09 09:00")
    dirty, result = revise(folder, "06-09 12:00", rows)
    assert not result.all_clear
    assert "Tank T is not clean by" in first_page(dirty)
    _, result = revise(dirty, "06-09 13:00", is_stored=False, cleaned=["T=2026-06-03 12:00"])
    assert {(each.kind, each.status) for each in result.notices} == {("boil", "lift")}
    assert result.all_clear


def test_samples_that_cannot_be_placed_in_time_are_refused(backflow, revise):
    with pytest.raises(InputError, match=r"its last reading, at .* is after now"):
        revise(backflow, "06-20 12:00", sampled(["F"], "06-21 09:00"))
    with pytest.raises(InputError, match=r"now: .* is too late"):
        cpsched.replan(backflow, now="2027-07-01 12:00")
