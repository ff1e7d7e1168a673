import datetime
import json
import math

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpsched import InputError
from cpsched.files.registers.read import read_register
from cpsched.files.samples import rows
from cpsched.files.samples.read import read_samples
from tests.locating.towns import street, table

MARCH_14 = datetime.date(2026, 3, 14)


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    return street(tmp_path_factory.mktemp("street"))


def hours(samples):
    return [reading.second / 3600 for reading in samples.readings]


@pytest.mark.parametrize(
    ("cell", "is_positive", "mg_l"),
    [
        *((cell, True, math.nan) for cell in ("Detected", "YES", "complaint: odour", ">10", "+")),
        *((cell, False, math.nan) for cell in ("ND", "n.d.", "Not detected", "<LOD", "0")),
        ("<0.01", False, 0.01),
        ("ND (<0.02)", False, 0.02),
        ("1", True, 1),
        ("2.5e-1", True, 0.25),
        ("12 \u00b5g/L", True, 0.012),
        ('"0,5"', True, 0.5),
    ],
)
def test_results(network, tmp_path, cell, is_positive, mg_l):
    reading = read_samples(table(tmp_path, f"D,1:00,{cell}", "E,2:00,3.5"), network).readings[0]
    assert (reading.is_positive, reading.amount) == (is_positive, pytest.approx(mg_l, nan_ok=True))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Site;Time (min);Result (\u00b5g/L)", "D;90;250"),
        ("Lab report\n\nNODE_ID\ttime_s\tconc_ug_l", "d\t5400\t250"),
        ("Location,Date/Time,Value,Units", "D,2026-03-14T01:30:00,250,ppb"),
        ("x,y,Sample Date,Sample Time,mg/L", "6890,10,3/14/2026,1:30 AM,0.25"),
        ("place,time,result,concentration (mg/L)", "D,1:30,positive,0.25"),
        ("place,time,result", "D,46095.0625,\uff10.25"),
        ("place,time,Benzene (ppb)", "D,1.5 h,250"),
        ("# Node_name\t time \t Cij\n", "D 5400 0.25"),
    ],
)
def test_forms_of_one_reading(network, tmp_path, header, row):
    (reading,) = read_samples(table(tmp_path, row, header=header), network).readings
    assert reading[:4] == ("D", 5400, True, 0.25)


def test_a_workbook_with_real_dates_and_times(network, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Place", "Date", "Time", "Detected"])
    book.active.append(["D", MARCH_14, datetime.time(23, 30), True])
    book.active.append(["E", None, datetime.time(0, 30), False])
    book.save(tmp_path / "s.xlsx")
    samples = read_samples(tmp_path / "s.xlsx", network)
    assert (hours(samples), samples.date) == ([23.5, 24.5], MARCH_14)
    assert [reading.is_positive for reading in samples.readings] == [True, False]


def test_a_layer_of_points(network, tmp_path):
    point = {"type": "Point", "coordinates": [4610, 1140]}
    feature = {
        "type": "Feature",
        "geometry": point,
        "properties": {"time": "1:30", "result": "yes"},
    }
    path = tmp_path / "complaints.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    assert read_samples(path, network).readings[0][:3] == ("E", 5400, True)


def test_zeros_and_ones_alone_are_no_concentrations(network, tmp_path):
    samples = read_samples(table(tmp_path, "D 900 0", "D 1800 1", header="# WST"), network)
    assert [(r.is_positive, math.isnan(r.amount)) for r in samples.readings] == [
        (False, True),
        (True, True),
    ]


def test_a_laboratory_s_qualifier_makes_a_number_a_limit(network, tmp_path):
    path = table(tmp_path, "D,1:00,0.5,U", "E,2:00,0.7,", header="site,time,result,qualifier")
    assert [r[2:4] for r in read_samples(path, network).readings] == [(False, 0.5), (True, 0.7)]


def test_an_address_means_its_hydrant(network, tmp_path):
    register = tmp_path / "register.csv"
    register.write_text(
        "id,type,link,node,address\nH1,hydrant,,E,Oak School\nV1,valve,CD,,Oak School\n"
    )
    path = table(tmp_path, "oak school,9:30 am,yes")
    (reading,) = read_samples(path, network, read_register(register, network)).readings
    assert reading.node == "E"


@pytest.mark.parametrize(
    ("rows", "expected", "notice"),
    [
        ("D 23:00,E 23:50,D 0:30", [23, 23 + 5 / 6, 24.5], "past midnight"),
        ("D 0:30,E 23:30,D 23:00", [23, 23.5, 24.5], "past midnight"),
        ("D 8 pm,E 2 am,C 9 am,D 1 pm", [20, 26, 33, 37], "past midnight"),
        ("D 3:00,E 22:00", [3, 22], ""),
        ("D 1:00,D 9:00,D 16:00,E 1:00,E 9:00,E 16:00", [1, 1, 9, 9, 16, 16], ""),
        ("D 9 am,E 3 pm,C 10 am", [9, 10, 15], "line 4 is hours before"),
        ("D 23:00,E day 2 1:00,C 2:00", [2, 23, 25], ""),
    ],
)
def test_midnight(network, tmp_path, rows, expected, notice):
    lines = [f"{row.replace(' ', ',', 1)},yes" for row in rows.split(",")]
    samples = read_samples(table(tmp_path, *lines), network)
    assert hours(samples) == pytest.approx(expected)
    assert [notice in each for each in samples.notices] == ([True] if notice else [])


def test_a_model_that_does_not_start_at_midnight(tmp_path):
    network = street(tmp_path, "6:00")
    elapsed = read_samples(table(tmp_path, "D,9:00,yes"), network)
    assert hours(elapsed) == [9]
    assert "counts from the start of the model, at 06:00" in elapsed.notices[0]
    headed = table(tmp_path, "D,9:00,yes", header="place,time of day,result")
    assert hours(read_samples(headed, network)) == [3]
    dated = read_samples(table(tmp_path, "D,2026-03-15 03:00,yes"), network)
    assert (hours(dated), dated.date) == ([21], MARCH_14)


@given(st.lists(st.integers(0, 5 * 1440), min_size=1, max_size=5), st.booleans())
def test_dated_rows_keep_their_moments_in_any_order(network, minutes, is_dated):
    moments = [datetime.datetime(2026, 3, 14) + datetime.timedelta(minutes=m) for m in minutes]
    path = table(network.path.parent, *(f"D,{moment:%d.%m.%Y %H:%M},yes" for moment in moments))
    samples = read_samples(path, network, date=MARCH_14 if is_dated else None)
    for each in (samples, samples.later(1)):
        start = datetime.datetime.combine(each.date, datetime.time())
        assert [start + datetime.timedelta(seconds=r.second) for r in each.readings] == sorted(
            moments
        )


def test_old_negatives_and_awaited_results_are_left_out_by_name(network, tmp_path):
    rows = "D,2026-03-01 08:00,no", "D,2026-03-15 08:00,yes", "E,2026-03-15 09:00,pending"
    samples = read_samples(table(tmp_path, *rows), network)
    assert (hours(samples), samples.date) == ([32], MARCH_14)
    assert "no result: line 4" in samples.notices[1]
    assert "before the model starts: line 2" in samples.notices[0]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("D,1:00,ND", r"no reading is positive \(all 1 are negative\)"),
        ("Elm,1:00,yes", 'line 2: place: no node, asset or address "Elm"'),
        ("D,1:00,maybe", 'line 2: "result" is "maybe", which is not.*"result:maybe=positive"'),
        ("D,1:00,-3", '"-3", which is not understood'),
        ("D,1:00,1e999", "is not understood"),
        ("D,1:00,5 NTU", "which is not mg/L"),
        ("D,90,yes", 'line 2: time: "90" has no unit'),
        ("D,,yes", "the time is missing"),
        (",1:00,yes", "the place is missing"),
        ("D,2026-03-14,yes", "a date but no time"),
        ("D,3/4/2026 9:00,yes", "could be 2026-03-04 or 2026-04-03"),
        ("D,900:00,yes", "limit of 27 days"),
    ],
)
def test_errors_name_their_cause(network, tmp_path, row, message):
    with pytest.raises(InputError, match=message):
        read_samples(table(tmp_path, row), network)


def test_a_positive_before_the_given_date_is_refused(network, tmp_path):
    with pytest.raises(InputError, match="before the model starts, on 2026-03-14"):
        read_samples(table(tmp_path, "D,2026-03-13 23:00,yes"), network, date=MARCH_14)


def test_the_limit_on_rows(network, tmp_path, monkeypatch):
    assert rows.MOST_ROWS > 7 * 24 * 12 * 100
    monkeypatch.setattr(rows, "MOST_ROWS", 2)
    with pytest.raises(InputError, match="3 readings are more than the limit of 2"):
        read_samples(table(tmp_path, *["D,1:00,yes"] * 3), network)
