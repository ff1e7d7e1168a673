"""A plan given as crews.csv, after a spreadsheet has had it."""

import re

import pytest

from cpsched import InputError, load_plan, solve
from cpsched.problem.plan import NEVER, Schedule
from cpsched.report.files import quick_files
from tests.files.test_registers import workbook
from tests.files.test_response import NO_CREWS, UNDER_WAY, town

CREWS = """crew,step,device,action,location,arrive,start,done,minute,close_at
1,1,valve:AB,close,"link AB, between A and B",01:03,01:03,01:10,10,
1,2,hydrant:A,shut,node A,,,,64,
2,1,hydrant:A,open,node A,01:02,01:02,01:05,5,02:05
2,2,valve:AC,close,link AC,01:06,01:06,01:13,13,
"""
OPEN_FOR = {"= 8": '= 8\nopen_for = "0:59"'}
PLAN = Schedule(((0,), (2, 1)), (10, 13, 5))


def plan(folder, content, more="", changes=None, name="crews.csv"):
    (folder / name).write_bytes(
        content.encode("utf-8-sig") if isinstance(content, str) else content
    )
    return load_plan(folder / name, town(folder, more, OPEN_FOR | (changes or {})))


def test_as_written_and_as_saved_again(tmp_path, caplog):
    assert plan(tmp_path, CREWS) == PLAN
    assert plan(tmp_path, CREWS.replace(",", ";").encode("utf-16")) == PLAN
    assert plan(tmp_path, workbook(crews=CREWS), name="crews.xlsx") == PLAN
    assert plan(tmp_path, "Crew,Device\nCrew 2,A\n,AC\n1,AB") == PLAN
    assert plan(tmp_path, "Crew,Device\n\uff12,A\n,AC\n1,AB") == PLAN
    assert not caplog.text
    header, *rows = CREWS.splitlines()
    assert plan(tmp_path, "\n".join([header, *reversed(rows)])) == PLAN
    assert "Following the steps" in caplog.text


def test_an_edited_time_of_day_is_not_passed_over_in_silence(tmp_path, caplog):
    assert plan(tmp_path, CREWS.replace("01:10", "1:10:00 AM")) == PLAN
    assert not caplog.text
    assert plan(tmp_path, CREWS.replace("01:10", "01:40")) == PLAN
    assert 'line 2: "done" and "minute" disagree' in caplog.text


def test_the_products_own_file_gives_the_plan_back(tmp_path):
    changes = NO_CREWS | {
        "= 8": '= 8\nopen_for = "0:30"\nrequired = true',
        "= 30": "= 30\nwaiting = true",
    }
    scenario = town(tmp_path, UNDER_WAY.replace("North", "=North"), changes)
    result = solve(scenario, budget=20, workers=1)
    written = quick_files(scenario, result)["crews.csv"]
    assert b",shut," in written
    (tmp_path / "crews.csv").write_bytes(written)
    assert load_plan(tmp_path / "crews.csv", scenario) == result.schedule


def test_a_stop_given_to_another_crew_or_struck_out(tmp_path):
    moved = CREWS.replace("2,2,valve:AC", "1,0.5,valve:AC")
    assert plan(tmp_path, moved) == Schedule(((1, 0), (2,)), (19, 10, 5))
    assert plan(tmp_path, CREWS.split("\n")[0]) == Schedule(((), ()), (NEVER,) * 3)


def test_a_later_minute_is_a_hold_where_crews_may_wait(tmp_path):
    later = CREWS.replace(",5,", ",20,")
    assert plan(tmp_path, later, "", {"= 30": "= 30\nwaiting = true"}).times == (10, 28, 20)


def test_only_an_edit_of_its_own_row_cuts_a_hydrants_open_for_short(tmp_path):
    waiting = {"= 30": "= 30\nwaiting = true"}
    assert plan(tmp_path, CREWS.replace(",5,", ",70,"), "", waiting).ends == (NEVER,) * 3
    assert plan(tmp_path, CREWS.replace(",64,", ",40,")).ends == (NEVER, NEVER, 40)


def test_named_crews_and_what_is_done(tmp_path):
    rows = "crew,device\n2,valve:RA\nNORTH,hydrant:A"
    assert plan(tmp_path, rows, UNDER_WAY, NO_CREWS).routes == ((2,), ())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2,2,", "3,2,", 'line 5: no crew "3" in town.toml. Its crews are 1, 2.'),
        ("valve:AC", "valve:AB", "line 5: valve:AB is visited more than once: also at line 2"),
        ("valve:AC", "valve:AX", 'line 5: no device "valve:AX"'),
        ("2,2,", "2,last,", "expected a number, not 'last'"),
        ("crew,", "team,", "no header row"),
    ],
)
def test_bad_sheets(tmp_path, old, new, message):
    with pytest.raises(InputError, match=r"crews\.csv: .*" + re.escape(message)):
        plan(tmp_path, CREWS.replace(old, new))
