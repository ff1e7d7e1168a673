"""Driving times as routing tools and spreadsheets write them."""

import datetime
import re
import shutil

import pytest

from cpsched import InputError, load_scenario
from tests.files.test_forms import MINUTES, TRAVEL
from tests.files.test_registers import workbook
from tests.files.test_response import NO_CREWS, town
from tests.samples import CASES, write_town

HEADER, *ROWS = (line.split(",") for line in TRAVEL.split())
TRIPS = [(r[0], b, float(m)) for r in ROWS for b, m in zip(HEADER[1:], r[1:], strict=True)]
TABLE = {"speed_kmh = 30": 'travel = "t.csv"'}


def with_table(folder, content, more="", changes=None, model=None):
    (folder / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return town(folder, more, TABLE | (changes or {}), model)


def square(corner, spell):
    return [[corner, *HEADER[1:]], *([r[0], *(spell(float(m)) for m in r[1:])] for r in ROWS)]


def text(rows):
    return "\n".join(",".join(map(str, row)) for row in rows)


@pytest.mark.parametrize("form", ["bare", "hms", "long", "seconds", "tri"])
def test_the_cases(tmp_path, caplog, form):
    path = shutil.copytree(CASES / "travel-forms", tmp_path / "case") / "s.toml"
    path.write_text(path.read_text().replace("long.csv", f"{form}.csv"))
    assert load_scenario(path).travel[0][1:] == ((12, 12, 8) if form == "long" else (13, 15, 15))
    assert not caplog.text


def test_a_point_among_decimal_commas_may_mark_thousands(tmp_path):
    rows = [("from", "to", "seconds"), *((a, b, "330,5") for a, b, _ in TRIPS if a != b)]
    table = "\n".join(map(";".join, rows)).replace("330,5", "1.810", 1)
    with pytest.raises(InputError, match=r'line 2: "1\.810" could be 1810 or 1,810'):
        with_table(tmp_path, table)


FORMS = {
    "bare IDs": re.sub("valve:|hydrant:", "", TRAVEL),
    "the depot's node": TRAVEL.replace("depot", "R"),
    "days": text(square("days", lambda m: f"{m / 1440:.6f}")),
    "hours": text(square("Time (h)", lambda m: f"{m / 60:.4f}")),
    "a title": "Off-peak drives in seconds\n" + text(square("", lambda m: m * 60)),
    "no unit in the title": "Off-peak hours\n" + TRAVEL,
    "units across": text(square("", lambda m: m * 60)).replace("A\n", "A (s)\n", 1),
    "mm:ss": text(square("mm:ss", lambda m: "{}:{:02}".format(*divmod(round(m * 60), 60)))),
    "units in cells": text(square("", lambda m: f"{m * 60:g}s")),
    "anything back to the depot": TRAVEL.replace(",9,", ",never,"),
    "a list": text(
        [("Origin", "Destination", "km", "duration_s"), *((a, b, 1, m * 60) for a, b, m in TRIPS)]
    ),
    "a workbook": workbook(t=square("", lambda m: datetime.timedelta(minutes=m))),
}


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_forms(tmp_path, content):
    assert with_table(tmp_path, content).travel == MINUTES


def test_either_triangle_and_a_list_of_one_way(tmp_path):
    forms = (
        ",valve:AB,valve:AC,hydrant:A\ndepot,1,2,3\nvalve:AB,,4,5\nvalve:AC,,,6",
        ",depot,AB,AC,A\ndepot,-\nAB,1,-\nAC,2,4,-\nA,3,5,6,-",
        "from,to,min\ndepot,AB,1\nAC,depot,2\ndepot,A,3\nAB,AC,4\nA,AB,5\nAC,A,6",
    )
    expected = ((0, 8, 9, 6), (0, 0, 11, 8), (0, 11, 0, 9), (0, 12, 13, 0))
    assert [with_table(tmp_path, form).travel for form in forms] == [expected] * 3


def test_a_list_with_a_gap_takes_the_way_back_and_says_so(tmp_path, caplog):
    trips = [trip for trip in TRIPS if trip[:2] != ("valve:AC", "valve:AB")]
    assert with_table(tmp_path, text([("from", "to", "time"), *trips])).travel[2][1] == 8
    assert "not given: valve:AC to valve:AB." in caplog.text


def test_a_row_for_where_a_crew_starts_and_pipes_for_the_rest(tmp_path, caplog):
    more = '[[crews]]\nstart = "C"\n[choose]'
    scenario = with_table(tmp_path, TRAVEL + "C,,9,9,9", more, NO_CREWS)
    assert scenario.roster[0].start.legs == (0, 16, 16, 12, 10, 6, 3)
    assert "no drives from valve:RA, hydrant:B. Going along the pipes at 30 km/h" in caplog.text


@pytest.mark.parametrize(
    ("factor", "doubt"), [(60, "valve:AB in 150 minutes for 1.2 km"), (1 / 60, "valve:AC in")]
)
def test_implausible_drives(tmp_path, caplog, factor, doubt):
    with_table(tmp_path, TRAVEL)
    assert not caplog.text
    model = {"A C 1000": "A C 9000"} if factor < 1 else None
    with_table(tmp_path, text(square("", lambda m: m * factor)), model=model)
    assert f"implausible for their distance along the pipes: depot to {doubt}" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text(square("", lambda m: f"{m / 1440:.6f}")), "fractions of a day"),
        (text(square("Distance (km)", float)), "is a distance"),
        (TRAVEL.replace("2.5", "2:30"), '"2:30" could be hours or minutes'),
        (TRAVEL + "valve:AB,1,1,1,1", 'more than one row for "valve:AB"'),
        (TRAVEL.replace("\nvalve:AC", "\nvalve:ACC"), 'no row for "valve:AC". Did you mean'),
        (text([("from", "to", "min"), *TRIPS[:2]]), 'no row from "depot" to "valve:AC"'),
        (text([("from", "to", "min"), *TRIPS, (*TRIPS[1][:2], 3)]), "an earlier row gives"),
    ],
    ids=range(7),
)
def test_bad_tables(tmp_path, content, message):
    with pytest.raises(InputError, match=r"t\.csv: .*" + re.escape(message)):
        with_table(tmp_path, content)


def test_an_id_that_a_link_and_a_node_share(tmp_path):
    bare = re.sub("valve:|hydrant:", "", TRAVEL).replace("AB", "A")
    (tmp_path / "t.csv").write_text(bare)
    with pytest.raises(InputError, match='"A" could be valve:A or hydrant:A'):
        load_scenario(write_town(tmp_path, TABLE | {'"AB"': '"A"'}, {"AB": "A"}))
