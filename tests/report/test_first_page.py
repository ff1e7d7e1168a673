"""What the commander reads under today's defaults: containment, the control room and the dose."""

import re
from dataclasses import replace

import pytest

from cpsched import load_plan
from cpsched.assessment.findings import SensitiveToCheck, TanksEmptied
from cpsched.assessment.result import CARRY_ON, SEND_NOBODY, IfStuck
from cpsched.problem.contaminant import Contaminant
from cpsched.problem.plan import OPERATE, RESTORE, Visit
from cpsched.problem.uncertainty import Uncertainty
from cpsched.report import dose, wording
from cpsched.report.briefing import Briefing
from cpsched.report.files import plan_files
from cpsched.report.text import summary
from tests.report.plans import (
    AB,
    BY_DOSE,
    PUMPED,
    assess,
    followed,
    page_words,
    rows,
    tables,
    town,
    with_assets,
    with_figures,
    words,
)

EXACT = {"format = 1": "format = 1\nuncertainty = false\nsafety = false"}
LAST = 3  # the service or the pump, which follow the valves and the hydrant


def said(scenario, result):
    """Return the words of the first page and of the terminal."""
    page = page_words(plan_files(scenario, result))
    return page.partition("Approved by")[0], words(summary(scenario, result))


def judged(scenario, *days, control_room=()):
    days = [[Visit(*visit) for visit in day] for day in days]
    plan = scenario.fleet.plan(days, control_room=[Visit(*visit) for visit in control_room])
    return followed(scenario, assess(scenario, plan.schedule(len(scenario.devices))))


@pytest.fixture(scope="module")
def backflow(tmp_path_factory):
    """One crew shuts the service at A. The other closes B's main for an hour, from 03:00."""
    changes = BY_DOSE | EXACT | tables('[[services]]\nnode = "A"')
    scenario = town(tmp_path_factory.mktemp("town"), changes)
    scenario = with_assets(scenario, AB, ("V-1", "12 Mill Lane"), ("V-2", "3 High St"))
    return scenario, judged(scenario, [(LAST, OPERATE)], [(AB, OPERATE, 120), (AB, RESTORE, 180)])


@pytest.fixture(scope="module")
def works(tmp_path_factory):
    """W is contaminated, and but for the tank it is the only supply."""
    source = {'node = "A"\ntype = "setpoint"': 'node = "W"\ntype = "concen"'}
    changes = BY_DOSE | EXACT | source | tables('[[pumps]]\nlink = "P"')
    model = PUMPED | {"1000 300 130 0 Open": "1000 300 130 0 Closed"}
    scenario = town(tmp_path_factory.mktemp("town"), changes, model)
    return scenario, judged(
        scenario, [], [], control_room=[(LAST, OPERATE, -18), (LAST, RESTORE, 120)]
    )


def test_containment_comes_first_then_the_notice_and_then_the_crews(backflow):
    for text in said(*backflow):
        # The depot is 2 minutes away, and a service takes 15. The valve is not urgent.
        assert "Shut off the source by 01:17. " in text
        order = [
            "Crew 2: shut service:A, near 12 Mill Lane, by 01:17.",
            'Issue "do not drink"',
            "Close 1 valve by 03:00",
        ]
        assert sorted(order, key=text.index) == order
        assert "service:A stays shut. The rest is put back by 04:00." in text
        assert "back in service" not in text
        assert "No step ends the source" not in text


def test_the_parts_of_the_dose_are_those_that_are_stored_and_add_up(backflow):
    scenario, result = backflow
    split, (page, terminal) = result.dose_split, said(*backflow)
    for title, mg in (
        ("Taken before the alarm", split.before_alarm_mg),
        ("Containment saves", split.containment_mg),
        ("The notice saves", split.notice_mg),
        ("Still to be taken", split.left_mg),
    ):
        if mg > 1e-3:
            share, amount = wording.percent(mg / split.total_mg), wording.dose(scenario, mg)
            assert f"{title} {share} ({amount})" in page
            assert f"{title} {share} {amount}" in terminal
    # 2,282 people drink 2 litres a day of 100 mg/L for 36 hours, less the minutes on the way.
    assert re.search(r"% of the 68[01] g with no notice and no steps", page)
    assert f"This plan {wording.dose(scenario, result.exposure.dose_mg)} 2,282" in page


@pytest.mark.parametrize(
    ("crews_mg", "verdict"),
    [
        (500, "They cut the dose from 1.5 g to 1 g."),
        (20, "They add little: they take 20 mg off 1.02 g."),
        (-100, "they save no dose"),
    ],
)
def test_it_says_what_the_crews_add(backflow, crews_mg, verdict):
    scenario, result = backflow
    split = replace(result.dose_split, before_alarm_mg=400, left_mg=600, crews_mg=crews_mg)
    text = words(summary(scenario, with_figures(result, dose_split=split, people_newly_exposed=7)))
    assert verdict in text
    assert ("The crews' steps add" in text) == (crews_mg < 0)
    assert "spreads the contaminant to 7 people who would have had none." in text


def test_a_part_that_adds_to_the_dose_leaves_what_is_taken_drawn_to_scale(backflow):
    scenario, result = backflow
    mg = {"before_alarm_mg": 10, "containment_mg": 60, "notice_mg": 40, "crews_mg": -50}
    split = replace(result.dose_split, total_mg=100, control_room_mg=0, left_mg=40, **mg)
    result = with_figures(result, dose_split=split)
    parts = dose.parts(Briefing(scenario, result, result.options[0]))
    assert [part.width for part in parts] == pytest.approx([0.1, 0.3, 0.2, 0, 0.4])


def test_a_control_room_that_helps_only_with_the_crews_is_not_said_to_do_harm(backflow):
    scenario, result = backflow
    mg = {"before_alarm_mg": 400, "left_mg": 600, "control_room_mg": -100, "crews_mg": 600}
    result = with_figures(result, dose_split=replace(result.dose_split, **mg))
    for text in said(scenario, result):
        assert "With the control room they cut the dose from 1.5 g to 1 g." in text
        assert re.search(r"Crews and control room save under 1% \(?500 mg", text)
        assert "control room adds" not in text


def test_what_follows_the_notice_in_the_bar_is_what_the_plan_saves_of_the_baseline(works):
    _, result = works
    saved_mg = result.baseline.exposure.dose_mg - result.exposure.dose_mg
    assert result.dose_split.control_room_mg == pytest.approx(saved_mg)


def test_with_model_error_a_volume_has_three_digits(backflow):
    exact = backflow[0]
    written = [
        wording.volume(each, 1_714_686)
        for each in (exact, replace(exact, uncertainty=Uncertainty()))
    ]
    assert written == ["1,714,686 litres", "1,710,000 litres"]


def test_it_says_what_a_sooner_notice_is_worth(backflow):
    scenario, result = backflow
    split = replace(result.dose_split, before_alarm_mg=3000, left_mg=1000, sooner_mg=200)
    text = words(summary(scenario, with_figures(result, dose_split=split)))
    assert "have it out at 01:40: 1 h sooner would save 200 mg." in text


def test_harm_is_a_share_of_the_baselines_and_never_in_litres(backflow):
    scenario, result = backflow
    result = with_figures(result, savings_litres={"valve:AB": result.baseline.harm / 4})
    text = page_words(plan_files(scenario, result))
    assert "Skipping it would add 25% of the baseline's harm." in text
    assert not re.search(r"litres of harm|[Hh]arm, litres|skipping, litres", text)


def test_a_crew_is_told_when_to_set_out_and_not_to_wait_for_hours(backflow):
    files = plan_files(*backflow)
    assert "Leave node R at 02:50." in page_words(files)
    assert "Wait" not in page_words(files)
    assert [row["arrive"] for row in rows(files["crews.csv"])] == ["02:53", "03:53", "01:02"]


def test_a_valve_that_matters_has_its_fallback_on_the_sheet(backflow):
    scenario, result = backflow
    result = with_figures(result, if_stuck={"valve:AB": IfStuck(1, True, "V-2")})
    files = plan_files(scenario, result)
    advice = (
        "try V-2 at 3 High St. Failing that, call in at once: without this step the plan breaks"
    )
    assert f"If it fails: {advice}" in page_words(files)
    assert rows(files["crews.csv"])[0]["if_it_fails"].startswith(advice)
    assert "Replan at once if V-1 (valve:AB) will not turn." in said(scenario, result)[0]


def test_harm_is_drawn_against_the_number_of_devices(backflow):
    scenario, result = backflow
    page = plan_files(scenario, replace(result, by_devices=((1, 80), (2, 20), (3, 16))))
    assert b'"text":["","Recommended",""]' in page["report.html"]
    assert b'"x":[1,2,3],"y":[100.0,25.0,20.0]' in page["report.html"]


def test_the_gravest_warning_is_never_behind_the_others(backflow):
    scenario, result = backflow
    lesser = [TanksEmptied((tank,)) for tank in "TUVW"]
    result = with_figures(result, findings=(*lesser, SensitiveToCheck("long_horizon", 161, 100)))
    page, _ = said(scenario, result)
    assert page.index("Over twice the horizon") < page.index("empties tank T")
    assert "2 more warnings are below" in page


@pytest.mark.parametrize(
    ("advice", "headline"),
    [(CARRY_ON, "Carry on: no order changes."), (SEND_NOBODY, "Send nobody further: only put")],
)
def test_a_replan_that_gains_nothing_says_so(backflow, advice, headline):
    scenario, result = backflow
    assert summary(scenario, replace(result, advice=advice)).splitlines()[1].startswith(headline)


def test_the_control_room_leads_and_has_its_own_sheet_and_rows(works, tmp_path):
    scenario, result = works
    files = plan_files(scenario, result)
    for text in said(scenario, result):
        assert "Stop pump P by 00:42. " in text
        assert "The plan only holds back the source at node W." in text
    assert "The control room saves" in page_words(files)
    assert "The crews" not in page_words(files).partition("Approved by")[0]
    assert re.search(r"Control room Sat 14 Mar 2026.* Start at 00:40\.", page_words(files))
    columns = ("crew", "action", "minute", "on_order", "arrive")
    assert [[row[each] for each in columns] for row in rows(files["crews.csv"])] == [
        ["Control room", "stop", "-18", "no", ""],
        ["Control room", "restart", "120", "yes", ""],
    ]
    for name in ("crews.csv", "plan.xlsx"):
        (tmp_path / name).write_bytes(files[name])
        assert load_plan(tmp_path / name, scenario) == result.schedule


def test_letting_a_source_go_is_the_commanders_decision(works):
    scenario, result = works
    (held,) = result.held
    # T holds 339 m3 and has filled a little, and the town draws 72 m3 an hour.
    assert 4.5 < held.hours_of_supply < 5.2
    litres = f"{held.releases_litres:,.0f} litres"
    for text in said(scenario, result):
        assert f"waits for your order: restart pump:P at 03:00, and customers draw {litres}" in text
        assert re.search(r"Without W, supply lasts [45] h.*: some lose it from 05:", text)
        assert "back in service" not in text
    assert f"Only on the commander's order: it lets customers draw {litres}" in page_words(
        plan_files(scenario, result)
    )


def test_a_stated_end_stands_even_after_the_horizon(tmp_path):
    scenario = town(tmp_path)  # it is simulated until 03:00
    result = assess(scenario, scenario.fleet.timed([[], []]))
    assert "at 100 mg/L, from 00:00 to 06:00." in said(scenario, result)[0]


def test_on_a_later_day_yesterdays_times_have_their_date(backflow):
    later = backflow[0].with_progress(now=24 * 60)
    assert [wording.clock(each, 17) for each in (backflow[0], later)] == [
        "01:17",
        "01:17 (Sat 14 Mar)",
    ]
    assert wording.clock(later.with_labels(date=None), 17) == "01:17 (day 1)"
    assert wording.identity(later).startswith("Sun 15 Mar 2026")


@pytest.mark.parametrize(
    ("unit", "amount", "written"),
    [
        ("mg/L", 0.00123456, "0.00123 mg"),
        ("mg/L", 999.9, "1 g"),
        ("mg/L", 12_345_678, "12.3 kg"),
        ("CFU/100 mL", 45_678, "45,700 CFU"),
        ("CFU/100 mL", 3.21e9, "3.21 billion CFU"),
    ],
)
def test_a_dose_has_three_digits_and_the_unit_that_suits_it(backflow, unit, amount, written):
    assert wording.dose(replace(backflow[0], contaminant=Contaminant(unit=unit)), amount) == written


def test_a_notice_that_nobody_needs_is_not_said_to_save_anything(tmp_path):
    source = {'node = "A"\ntype = "setpoint"': 'node = "R"\ntype = "concen"'}
    slow = {"RA R A 1000": "RA R A 2000"}  # the water takes two hours to reach the town
    scenario = town(tmp_path, BY_DOSE | EXACT | source, slow)
    result = judged(scenario, [(0, OPERATE)], [(1, OPERATE)])
    split = result.dose_split
    assert (split.notice_mg, split.left_mg) == (0, 0)
    assert split.crews_mg == pytest.approx(split.total_mg)
    assert split.total_mg > 0
    assert all("The notice saves" not in text for text in said(scenario, result))


def test_a_rival_that_breaks_a_rule_in_many_realisations_is_marked(tmp_path):
    scenario = town(tmp_path, BY_DOSE | {"format = 1": "format = 1\nuncertainty = {}"})
    result = judged(scenario, [], [])
    for share, is_marked in ((0.1, False), (0.25, True)):
        expected = replace(result.expected, breaks_rules=share)
        rival = replace(result.option("recommended"), name="Foreman's", expected=expected)
        text = words(summary(scenario, replace(result, compared=(rival,))))
        assert ("breaks a rule in 25% of runs" in text) == is_marked
        assert "breaks a rule in 10% of runs" not in text
