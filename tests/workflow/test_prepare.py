import contextlib
import json
import re
import shutil
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

import cpsched
from cpsched.incident.ranking import doses_by_zone, worst_junctions
from cpsched.problem.scenario import Alternative, Source
from cpsched.report.playbook.cards import CardText
from cpsched.simulation.hydraulics.model import Model
from cpsched.workflow import cards
from cpsched.workflow.cards import CardMaker
from tests.samples import CASES, write_town

QUICKLY = {"budget": 10, "tries": 2, "workers": 1, "valves": 1, "hydrants": 1}
ASKED = {"incidents": 2, "crews": [2, 1], "delays": "1:00,3:00", "depot": "A", **QUICKLY}
ONE_PLAN = {"crews": 1, "delays": "1:00", "cache": False, **QUICKLY}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return shutil.copytree(CASES / "revisions", tmp_path_factory.mktemp("prepare") / "town")


@pytest.fixture(scope="module")
def playbook(home):
    with contextlib.chdir(home):
        return cpsched.prepare("net.inp", out="book", cache="cache", **ASKED)


@pytest.fixture(scope="module")
def summary(home, playbook):
    return json.loads((home / "book" / "summary.json").read_text("utf-8"))


def test_each_supply_and_incident_has_a_card_that_contains_its_source(summary):
    cards = {card["source"]: card for card in summary["cards"]}
    worst, other = summary["incidents"]
    assert list(cards) == ["R", "T", worst["source"], other["source"]]
    assert (worst["source"], worst["start"]) == ("A", "2:00")
    assert worst["dose_mg"] > other["dose_mg"] > 0
    assert "service:A" in [step["device"] for step in cards["A"]["steps"]]
    assert cards["A"]["people"] == 6 * round(86400 / 757)
    # The tank only fills, so nobody drinks from it, and nobody misses it.
    assert cards["T"]["steps"][0]["device"] == "valve:p8"
    assert cards["T"]["hours_of_supply"] is None
    assert cards["T"]["checked_hours"] > 72


def test_more_crews_are_never_worse_and_a_later_alarm_is(summary):
    for card in summary["cards"][2:]:
        shares = {(v["crews"], v["minutes"]): v["dose_share"] for v in card["variants"]}
        assert 0 < shares[2, 60] < shares[2, 180] <= shares[1, 180] < 1
    assert [row["crews"] for row in summary["by_crews"]] == [1, 2]
    assert [row["minutes"] for row in summary["by_delay"]] == [60, 180]
    low, high = sorted(card["variants"][0]["dose_share"] for card in summary["cards"][2:])
    expected = {"low": low, "mean": (low + high) / 2, "high": high}
    assert summary["by_crews"][0]["dose_share"] == pytest.approx(expected)


def test_a_stored_plan_gives_its_figures_in_the_scenario_that_plan_drafts(home, summary):
    card, whole_mg = summary["cards"][2], summary["incidents"][0]["dose_mg"]
    scenario = cpsched.init(home / "net.inp", "A", output=home / "a.toml", depot="A", crews=2)
    for each in (card, card["variants"][0]):
        impact = cpsched.evaluate(
            scenario, cpsched.load_plan(home / "book" / each["plan"], scenario)
        )
        assert impact.exposure.dose_mg == pytest.approx(each["dose_share"] * whole_mg)
    assert cpsched.evaluate(scenario).no_notice_exposure.dose_mg == pytest.approx(whole_mg)


def test_an_assets_loss_is_what_its_plans_lose_without_it(playbook, summary):
    for asset in summary["assets"]:
        losses = []
        for card in playbook.cards:
            device = card.scenario.device_index[asset["device"]]
            if device in card.result.plan.operated:
                days = [[v for v in day if v.device != device] for day in card.result.plan.days]
                without = card.scenario.fleet.plan(days).schedule(len(card.scenario.devices))
                added = cpsched.evaluate(card.scenario, without).exposure.dose_mg
                losses.append((added - card.result.exposure.dose_mg) / (card.dose_mg or 1))
        assert asset["plans"] == len(losses)
        assert asset["loss_if_failed"] == pytest.approx(np.mean(losses), abs=1e-3)
    assert max(asset["loss_if_failed"] for asset in summary["assets"]) > 0.01


def test_a_second_run_opens_no_model_and_tidies_only_its_own_plans(home, summary, run, monkeypatch):
    monkeypatch.chdir(home)
    book = shutil.copytree(home / "book", home / "again")
    older = summary | {"cards": [{"plan": "plans/old.json", "variants": []}]}
    for name in ("summary.json", "plans/old.json", "plans/mine.json"):
        (book / name).write_text(json.dumps(older))
    monkeypatch.setattr(Model, "__init__", None)
    flags = [word for key, value in ASKED.items() for word in (f"--{key}", value)]
    flags[flags.index([2, 1])] = "1,2"
    again = run("prepare", "net.inp", *flags, "--cache", "cache", "--out", book, "--json")
    assert summary["epanet_runs"] > 0
    assert json.loads(again.out) == summary | {"epanet_runs": 0}
    assert [path.name for path in book.glob("plans/[a-z]*")] == ["mine.json"]


def test_the_page_and_the_workbook_have_every_step_and_say_to_keep_them_safe(home, summary):
    page = re.sub(
        r"<script.*?</script>", "", (home / "book/index.html").read_text("utf-8"), flags=re.S
    )
    assert "where the network is weakest" in page
    assert not re.search(r'(src|href)="(?!#|data:)', page)
    for card, shown in zip(summary["cards"], page.split("<article")[1:], strict=True):
        orders = [step for step in card["steps"] if step["action"] in ("close", "open")]
        for step in orders:
            assert f"{step['action'].capitalize()} {step['device'].replace(':', ' ')}<" in shown
        assert f"to {card['people']} people" in shown or not card["people"]
    rows = list(openpyxl.load_workbook(home / "book/playbook.xlsx")["steps"].values)[1:]
    steps = [(card["source"], s["minute"]) for card in summary["cards"] for s in card["steps"]]
    assert [row[1:3] for row in rows] == steps


def test_the_backward_trace_gives_the_dose_of_a_simulation_at_each_junction(playbook):
    scenario = playbook.cards[2].scenario
    traced = doses_by_zone(scenario).sum(axis=1)
    for node in "ABCDEF":
        sources = (Source(node, "setpoint", 1.0, 7200),)
        impact = cpsched.evaluate(replace(scenario, alternatives=(Alternative("", 1, sources),)))
        dose_mg = impact.no_notice_exposure.dose_mg
        assert traced[scenario.network.nodes[node]] == pytest.approx(dose_mg, rel=0.05)


def test_a_junction_that_reaches_the_same_people_as_a_worse_one_is_passed_over(tmp_path):
    # A2 is on the main just below A. D is on a branch of its own, and Z is a dead end.
    model = {
        "B 0 10": "A2 0 0\nD 0 2\nZ 0 0\nB 0 10",
        "AB A B": "AA A A2 10 300 130\nRD R D 10 100 130\nDZ D Z 10 100 130\nAB A2 B",
        "AC A C": "AC A2 C",
    }
    scenario = cpsched.load_scenario(write_town(tmp_path, model=model))
    picked = worst_junctions(scenario, 9)
    assert picked[0] in ("A", "A2")
    assert picked[-1] in ("A", "A2")
    assert sorted(picked) == ["A", "A2", "B", "C", "D"]


def test_a_failure_costs_no_other_card_and_a_tsg_file_names_incidents(home, monkeypatch, caplog):
    planned = CardMaker.planned

    def failing(maker, threat, *more):
        return 1 / 0 if threat.nodes[0] in "RT" else planned(maker, threat, *more)

    monkeypatch.setattr(CardMaker, "planned", failing)
    (home / "two.tsg").write_text("C D MASS 5000 18000 36000\n")
    made = cpsched.prepare(home / "net.inp", "Z", tsg=home / "two.tsg", **ONE_PLAN).to_json()
    assert [(each["source"], each["start"]) for each in made["incidents"]] == [("C D", "5:00")]
    assert {"service:C", "service:D"} <= {step["device"] for step in made["cards"][0]["steps"]}
    assert [each["source"] for each in made["failed"]] == ["R", "T", "Z"]
    assert "reaches no consumer" in made["failed"][2]["reason"]
    assert "No card for R: ZeroDivisionError" in caplog.text


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"crews": "1,0"}, 'crews: "0" is not a whole number'),
        ({"delays": "soon"}, 'delays: "soon" is not'),
        ({"delays": "400:00"}, "beyond the limit"),
        ({"source": "Q"}, 'no node "Q"'),
        ({"time_limit": 0}, "no card could be made: time_limit ran out"),
    ],
)
def test_what_is_wrong_for_every_card_is_an_error(home, wrong, message):
    with pytest.raises(cpsched.InputError, match=message):
        cpsched.prepare(home / "net.inp", **ONE_PLAN | wrong)


def test_a_card_starts_with_containment_and_need_not_match_an_exact_plan(home, monkeypatch):
    starts, solve = [], cards.solve

    def noted(scenario, **options):
        starts.append((bool(scenario.uncertainty), options["start_from"]))
        return solve(scenario, **options)

    monkeypatch.setattr(cards, "solve", noted)
    (card,) = cpsched.prepare(home / "net.inp", "A", **ONE_PLAN | {"crews": 2}).incidents
    assert {start for is_a_card, start in starts if is_a_card} == {None}
    assert CardText(card).rows[0].what == "Shut service A"
