"""No revision overwrites another, and a stored folder of any release can be gone on from."""

import shutil
from pathlib import Path

import pytest

from cpsched import load_scenario
from cpsched.incident.replan.news import read_news
from tests.cli.conftest import contents, result_in
from tests.samples import ROOT
from tests.workflow.conftest import PLAN, QUICKLY

HURRIEDLY = (*QUICKLY, "--time-limit", 0)
STORED = ROOT / "tests" / "stored"


def test_no_revision_overwrites_another(run, r1):
    def replan(folder, now, out, *more, code=0):
        return run("replan", folder, "--now", now, "--out", out, *HURRIEDLY, *more, code=code).err

    replan("r1", "5:30", "r2")
    replan("r1", "5:30", "r2", "--crew", "1=F")  # the same revision, with better news
    before = contents("r2")
    assert "made at another time" in replan("r1", "7:00", "r2", code=2)
    replan("r2", "6:00", "r3")
    assert "has been replanned from" in replan("r1", "5:30", "r2", code=2)
    for more in ((), ("--force",)):
        assert "holds revision 2" in replan("r3", "7:00", "r2", *more, code=2)
        assert "holds revision 2" in run(*PLAN, "--out", "r2", *more, code=2).err
    assert "holds revision 2" in run("solve", "r1/scenario.toml", "--out", "r2", code=2).err
    assert "holds revision 1" in replan("r2", "7:00", "r1", "--force", code=2)
    assert contents("r2") == before
    replan("r1", "5:45", "r2", "--force")
    assert contents("r2/kept")["scenario.toml"] == before["scenario.toml"]


@pytest.mark.parametrize(
    ("now", "done", "hours"),
    [
        ("day 2 06:00", "5:30", 29.5),
        ("day 2 06:00", "6:00", 30),
        ("day 2 06:00", "7:00", 7),
        ("day 2 06:00", "5:30 am", 29.5),
        ("day 2 06:00", "day 1 05:30", 5.5),
        ("day 3 01:00", "23:00", 47),
        ("6:00", "5:30", 5.5),
    ],
)
def test_a_time_with_no_day_is_the_last_such_before_now(r1, now, done, hours):
    scenario = load_scenario(r1 / "scenario.toml")
    (minute,) = read_news(scenario, now, done=[("reopen valve:p8", done)]).done.values()
    assert scenario.departure_s + 60 * minute == hours * 3600


@pytest.mark.parametrize(
    "folder", [p.parent.relative_to(STORED) for p in sorted(STORED.glob("*/*/run.json"))], ids=str
)
def test_a_stored_folder_keeps_its_problem_and_its_revision_gets_todays_defaults(run, folder):
    shutil.copytree(STORED / folder.parent, ".", dirs_exist_ok=True)
    name, before = folder.name, contents(folder.name)
    stored = result_in(name)
    assert "has changed" not in run("report", name, "--workers", 1).err
    assert Path(name, "report.html").exists()
    assert contents(name)["result.json"] == before["result.json"]

    assert "has changed" not in run("replan", name, "--now", "2:10", "--out", "on", *HURRIEDLY).err
    revised = load_scenario("on/scenario.toml")
    assert all((revised.restore, revised.safety, revised.uncertainty))

    assert "has changed" not in run("resume", name, "--workers", 1).err
    assert result_in(name)["problem"] == stored["problem"]
    assert "has changed" not in run("report", name, "--workers", 1).err
    # Nothing says which of a release's files were edited, so none is erased.
    kept = contents(f"{name}/kept").values()
    assert all(content in (*kept, *contents(name).values()) for content in before.values())
