"""The options for readings reach every command, and stay with the scenario."""

import csv
import tomllib
from pathlib import Path

import pytest

import cpsched
from cpsched import InputError
from tests.cli.conftest import run  # noqa: F401
from tests.locating.towns import street

SCADA = """Time (UTC),Tag,Parameter,Value,Flag
2026-03-17 13:00,E,Free chlorine,0.02,
2026-03-17 13:00,E,Turbidity,0.3,
2026-03-17 14:00,D,Free chlorine,0.05,X
2026-03-17 14:00,A,Free chlorine,0.9,
"""
PLAIN = "place,time,result\nE,2026-03-17 9:00,yes\nD,2026-03-17 10:00,yes\nA,2026-03-17 10:00,no\n"
OPTIONS = {
    "analyte": "chlorine",
    "alarm_below": 0.2,
    "time_zone": "America/New_York",
    "meaning": "Flag:X=usable",
}
FLAGS = [str(word) for key, value in OPTIONS.items() for word in (f"--{key}", value)]
FLAGS = [word.replace("_", "-") if word.startswith("--") else word for word in FLAGS]
QUICK = {"budget": 10, "workers": 1, "cache": False}


@pytest.fixture
def files(run):  # noqa: F811
    street(Path())
    Path("scada.csv").write_text(SCADA)
    Path("plain.csv").write_text(PLAIN)


def test_locate(run, files):  # noqa: F811
    plain = cpsched.locate("street.inp", "plain.csv")
    assert cpsched.locate("street.inp", "scada.csv", **OPTIONS).sources == plain.sources
    printed = run("locate", "street.inp", "--samples", "scada.csv", *FLAGS)
    assert "3 readings at 3 places, 2 positive. The last was at 2026-03-17 10:00" in printed.out
    assert "--analyte" in run("locate", "street.inp", "--samples", "scada.csv", code=2).err


def test_check_shows_every_row_even_if_one_is_not_understood(run, files):  # noqa: F811
    command = ("check", "street.inp", "--samples", "scada.csv", "--out", "o")
    assert '"Flag:X=usable"' in run(*command, *FLAGS[:-2], code=2).err
    with Path("o/samples_check.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = [(row["row"], row["became"], row["time"]) for row in csv.DictReader(file)]
    assert rows == [
        ("2", "positive", "2026-03-17 09:00"),
        ("3", "left out", ""),
        ("4", "not understood", ""),
        ("5", "negative", "2026-03-17 10:00"),
    ]
    assert "4 results: 2 positive, 1 negative, 1 left out." in run(*command, *FLAGS).out


def test_a_plan_and_its_revisions_read_the_file_in_the_same_way(files):
    cpsched.plan("street.inp", samples="scada.csv", out="r1", tries=2, **OPTIONS, **QUICK)
    stored = tomllib.loads(Path("r1/scenario.toml").read_text("utf-8"))
    assert (stored["samples"]["alarm_below"], stored["meanings"]) == ("0.2", {"Flag:X": "usable"})
    cpsched.report("r1")
    assert "3 readings at 3 places, 2 positive" in Path("r1/report.html").read_text("utf-8")
    assert "2 positive" in cpsched.check("r1/scenario.toml", samples="scada.csv").summary

    Path("scada.csv").write_text(SCADA + "2026-03-17 14:30,C,Free chlorine,0.1,Z\n")
    later = {"now": "2026-03-17 11:00", "samples": "scada.csv", **QUICK}
    with pytest.raises(InputError, match='"Flag" is "Z"'):
        cpsched.replan("r1", **later)
    cpsched.replan("r1", out="r2", meaning="Flag:Z=usable", **later)
    revised = cpsched.load_scenario("r2/scenario.toml")
    assert sorted(dict(revised.sampled.positives)) == ["C", "D", "E"]
    assert "3 positive" in cpsched.check(revised, samples="scada.csv").summary
    with pytest.raises(InputError, match="clean water has too"):  # the alarm was chlorine's
        cpsched.check(revised, samples="scada.csv", analyte="turbidity")


def test_a_log_of_complaints_is_still_one_in_the_run_folder(files):
    Path("complaints.csv").write_text("address,time\nE,9:00\nD,10:00\n")
    planned = cpsched.plan("street.inp", samples="complaints.csv", out="r1", tries=2, **QUICK)
    assert "2 positive" in cpsched.check(planned.scenario, samples="r1/samples-used.csv").summary
