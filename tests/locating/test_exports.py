"""Readings as laboratories, agencies and historians export them."""

import datetime
import math
import random
import re
import zoneinfo

import openpyxl
import pytest

from cpsched import InputError
from cpsched.epanet.load import load_network, locate
from cpsched.files.samples.read import match_samples, read_samples
from cpsched.files.samples.units import concentration_unit
from cpsched.files.tables.meanings import parse_meanings
from cpsched.problem.readings import ReadingOptions
from tests.locating.towns import street, table
from tests.samples import CASES

READINGS, WORKBOOKS = CASES / "readings", CASES / "workbooks"
NEW_YORK = "America/New_York"


@pytest.fixture(scope="module")
def net3():
    return load_network(locate("library:Net3"))


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    return street(tmp_path_factory.mktemp("street"))


def options(*meanings, **others):
    return ReadingOptions(meanings=parse_meanings(meanings).said, **others)


def found(path, network, given=None):
    samples = read_samples(path, network, options=given)
    # A plain table says of a count only that it was found.
    rows = [
        (r.node, r.second / 3600, r.is_positive, r.amount if r.unit == "mg/L" else math.nan)
        for r in samples.readings
    ]
    return [(*row[:3], None if math.isnan(row[3]) else row[3]) for row in rows]


@pytest.fixture
def read(network, tmp_path):
    def read(text, *meanings, **others):
        header, *rows = text.split("\n")
        return found(table(tmp_path, *rows, header=header), network, options(*meanings, **others))

    return read


@pytest.mark.parametrize(
    "case",
    [
        *("agency-headings", "bacteria-counts", "bad-quality-rows", "column-per-sensor"),
        *("complaint-log", "entry-time-wins", "flag-column", "flagged-blank-result"),
        *("four-digit-times", "less-than-column", "mixed-time-zones", "qualifier-codes"),
        *("qualifier-in-cell", "quality-control-rows"),
    ],
)
def test_an_export_gives_the_readings_of_its_plain_table(net3, case):
    plain = found(READINGS / case / "plain.csv", net3)
    assert found(READINGS / case / "readings.csv", net3) == plain


@pytest.mark.parametrize(
    ("case", "error", "given"),
    [
        ("several-analytes", '"BENZENE" and "NITRATE".*analyte=', {"analyte": "benzene"}),
        ("analyte-columns", "E.coli.*Chlorine.*analyte=", {"analyte": "e. coli"}),
        ("analyte-columns", "analyte=", {"analyte": "free chlorine", "alarm_below": "0.2"}),
        ("chlorine-as-contaminant", "chlorine.*alarm_below", {"alarm_below": "200 ug/L"}),
    ],
)
def test_what_only_the_user_knows_is_asked_for(net3, case, error, given):
    path = READINGS / case / "readings.csv"
    with pytest.raises(InputError, match=error):
        read_samples(path, net3)
    assert found(path, net3, options(**given)) == found(path.with_name("plain.csv"), net3)


@pytest.mark.parametrize(
    ("case", "plain"),
    [
        ("unit-elsewhere/heading.csv", "unit-elsewhere/plain.csv"),
        ("unit-elsewhere/title.csv", "unit-elsewhere/plain.csv"),
        ("unit-heading/readings.csv", "qualifier-codes/plain.csv"),
    ],
)
def test_micrograms_wherever_they_are_stated(net3, case, plain):
    assert found(READINGS / case, net3) == found(READINGS / plain, net3)


@pytest.mark.parametrize(
    ("case", "moments"),
    [
        ("dmy", ["2026-02-01 10:15"]),
        ("am-pm", ["2026-03-14 20:00", "2026-03-14 22:15"]),
        ("sampling-date", ["2026-03-13 09:00", "2026-03-14 10:15"]),
        ("excel-date", ["2026-03-14 08:00", "2026-03-14 10:15"]),
    ],
)
def test_dates_and_times(net3, case, moments):
    samples = read_samples(READINGS / "dates-and-times" / f"{case}.csv", net3)
    start = datetime.datetime.combine(samples.date, datetime.time())
    times = [start + datetime.timedelta(seconds=r.second) for r in samples.readings]
    assert [f"{time:%Y-%m-%d %H:%M}" for time in times] == moments


def test_a_workbook_means_what_excel_shows(net3):
    plain = found(WORKBOOKS / "plain.xlsx", net3)
    for name in ("less-than-format", "hidden-rows", "carriage-return"):
        assert found(WORKBOOKS / f"{name}.xlsx", net3) == plain
    no_limits = [(*row[:3], row[3] if row[2] else None) for row in plain]
    assert found(WORKBOOKS / "unit-format.xlsx", net3) == no_limits
    assert "hides the row: row 10" in read_samples(WORKBOOKS / "hidden-rows.xlsx", net3).notices[0]
    for name in ("formula-zero", "formula-unsaved"):
        with pytest.raises(InputError, match=r'row 3: the formula under "result".*Open.*save'):
            read_samples(WORKBOOKS / f"{name}.xlsx", net3)


@pytest.mark.parametrize(
    ("number", "layout", "meant"),
    [
        (0.5, r"\<0.0", (False, 0.5)),
        (0, '0.0;-0.0;"ND"', (False, None)),
        (0.2, '[<0.5]"<0.5";0.0', (False, 0.5)),
        (0.7, '[<0.5]"<0.5";0.0', (True, 0.7)),
        (5, 'General" U"', (False, 5)),
        (250, '#,##0\\ "\u00b5g/L"', (True, 0.25)),
        (0.25, '_(* #,##0_);_(* \\(#,##0\\);_(* "-"??_)', (True, 0.25)),
        (0.25, "0.00E+00", (True, 0.25)),
    ],
)
def test_number_formats(network, tmp_path, number, layout, meant):
    book = openpyxl.Workbook()
    for row in (["place", "time", "result"], ["D", "1:00", number], ["E", "2:00", 3]):
        book.active.append(row)
    book.active["C2"].number_format = layout
    book.save(tmp_path / "s.xlsx")
    assert found(tmp_path / "s.xlsx", network)[0][2:] == meant


LONG = [("D", 9, True, 0.25), ("E", 10, False, 0.005)]


@pytest.mark.parametrize(
    "text",
    [
        # The Water Quality Portal's WQX 3 profile.
        "Org_Identifier,Location_Identifier,Location_Name,Activity_TypeCode,Activity_Media,"
        "Activity_StartDate,Activity_StartTime,Activity_StartTimeZone,Result_Characteristic,"
        "Result_ResultDetectionCondition,Result_Measure,Result_MeasureUnit,"
        "Result_MeasureStatusIdentifier,DetectionLimit_TypeA,DetectionLimit_MeasureA,"
        "DetectionLimit_MeasureUnitA,LabInfo_AnalysisStartDate\n"
        "T,T-D,Oak,Sample-Routine,Water,2026-03-17,09:00:00,CDT,Benzene,,250,ug/L,Final,,,,"
        "2026-03-18\n"
        "T,T-E,Elm,Quality Control Sample-Field Replicate,Water,2026-03-17,10:00:00,CDT,Benzene,"
        "Below Reporting Limit,,,Accepted,Lower Reporting Limit,0.005,mg/L,2026-03-19\n"
        "T,T-E,Elm,Sample-Routine,Water,2026-03-17,10:00:00,CDT,Benzene,,9,mg/L,Rejected,,,,",
        # California's SDWIS.
        "System Status,PS Code,Sampling Point Name,Facility Status,Sample Type,Sample Date,"
        "Sample Time,Analysis Date,Analyte Code,Analyte Name,Result,Units of Measure,"
        "Less Than Reporting Level,Reporting Level,DLR,MCL\n"
        "A,CA1_DST_1,D,A,RT,03-17-2026,09:00:00,03-19-2026,2990,BENZENE,250,UG/L ,N,5,.5,1\n"
        "A,CA1_DST_2,E,I,SP,03-17-2026,10:00:00,03-20-2026,2990,BENZENE,,UG/L ,Y,5,.5,1",
        # A laboratory's electronic deliverable.
        "sys_loc_code,Location,sample_date,chemical_name,result_value,result_unit,detect_flag,"
        "lab_qualifiers\nx,D,3/17/2026 9:00,Lead,250,ug/l,Y,J\ny,E,3/17/2026 10:00,Lead,5,ug/l,N,",
        "Site,Collected,Result (ug/L),<RL,Operator\nD,2026-03-17 0900,250,N,Ann Lee\n"
        "E,2026-03-17 1000,5,Y,Bo Diaz",
        "Site,Date,Time,,Lead ug Pb/l\nD,20260317,0.375,=,250\nE,20260317,10h00,<,5",
        "Site,Date,Time,Result,Detected\nD,46098,900,250 ppb,yes\nE,46098,1000,5 ppb,no",
        "# Results in micrograms per litre\nsite,time,result\nD,9 am,250\nE,10 am,ND (5)",
        "site,time,result\nD,9 am,250 J\nE,10 am,LT 5\nAll results in ug/L,,",
        "site,time,result,units\nD,9 am,250,ug/L\nE,10 am,<5,",
        "site,time,Benzene (\u00c1g/L),Benzene RL,Benzene Q\nD,9 am,250,5,\nE,10 am,,5,U",
        "site,time,result,Type\nD,9:00,.25,Grab\nE,10:00,<.005,Grab\nE,10:00,2,MS",
        "Start time,When was the sample taken?,site,result\n"
        "3/17/2026 21:00,17-MAR-26 09.00.00 AM,D,.25\n3/17/2026 21:05,10:00 17/3/2026,E,<.005",
        # Drinking Water Watch, which shows a state's SDWIS.
        "Analyte Name,Sampling Point,Collection Date & Time,Less than Indicator,Reporting Level,"
        "Concentration level\nBENZENE,D,03-17-2026 09:00,N,,250 UG/L\n"
        "BENZENE,E,03-17-2026 10:00,Y,5 UG/L,",
        "site,time,Numeric result,Text result,units\nD,9:00,250,250,ug/L\nE,10:00,5,<5,ug/L",
        "site,time,parameter,result\nD,9:00,Benzene (ug/L),250\nE,10:00,Benzene (ug/L),<5",
        # Historians.
        "Tag,Time,Value\nD.Benzene_ppb,9:00,250\nE.Benzene_ppb,10:00,<5",
        "tag,time,value,dataintegrity\nD,9:00,.25,192\nE,10:00,<.005,192\nC,10:00,4,0",
        ",D,E\n2026-03-17 09:00:00,0.25,\n2026-03-17 10:00:00,,<0.005",
        "TagName,DateTime,Value,OPCQuality\nD.Benzene,2026-03-17 09:00:00.000,0.25,192\n"
        "E.Benzene,2026-03-17 10:00:00.000,<0.005,216\nE.Benzene,2026-03-17 11:00:00.000,7,0",
        "Time,Node D (ug/L),Node D Quality,Node E (ug/L),Node E Quality\n"
        "9:00,250,Good,9,Bad\n10:00,I/O Timeout,,<5,Good",
        "t_stamp,D,Flag,E,Flag\n,ug/L,,mg/L,\n9:00,250,,,\n10:00,,,0.005,U",
    ],
)
def test_other_exports_of_the_same_two_readings(read, text):
    assert read(text) == LONG


@pytest.mark.parametrize(
    ("text", "named", "meanings"),
    [
        (
            "site,time,result,Lab Flag\nD,9:00,.25,\nE,10:00,.005,X",
            '"Lab Flag" is "X"',
            ["negative"],
        ),
        ("site,time,result,Code\nD,9:00,.25,\nE,10:00,.005,U", '"Code" is "U"', ["qualifier"]),
        ("site,time,result,Quality\nD,9:00,.25,0\nE,10:00,<.005,0", '"Quality" is "0"', ["usable"]),
        ("site,time,result,Sample type\nD,9:00,.25,Z\nE,10:00,<.005,Z", '"Z"', ["ignore"]),
        (
            "site,time,result,Notes\nD,9:00,.25,\nE,10:00,<.005,\nE,11:00,3,matrix spike",
            '"Notes" is "matrix spike"',
            ["unusable"],
        ),
        (
            "site,time,result\nD,9:00,.25\nE,10:00,<.005\nE,11:00,-9999",
            '"result" is "-9999"',
            ["unusable"],
        ),
        ("site,time,result,Over LOD\nD,9:00,.25,\nE,10:00,.005,N", '"Over LOD"', ["negative"]),
        ("site,time,result,Hit\nD,9:00,.25,Y\nE,10:00,.005,N", '"Hit" is yes', ["negative"]),
        (
            "site,time,result,Exclude\nD,9:00,.25,\nE,10:00,<.005,\nC,11:00,3,x",
            '"Exclude" is yes',
            ["unusable"],
        ),
        (
            "site,time,result,Notes\nD,9:00,.25,\nE,10:00,<.005,\nC,11:00,3,Invalidated by lab",
            '"Notes" is "Invalidated',
            ["unusable"],
        ),
        ("site,time,Value,Shown\nD,9:00,.25,.25\nE,10:00,.0025,<.005", '"<.005"', ["result"]),
        ("tag,About,time,value\nD,Oak (ppb),9:00,250\nE,Elm (ppb),10:00,<5", "ppb", ["unit"]),
        ("Time,D,E,C\n9:00,.25,,32767\n10:00,,<.005,", '"C" is "32767"', ["unusable"]),
        ("Time,D,E,C\n9:00,.25,,3.4E+38\n10:00,,<.005,", '"C" is "3.4E', ["unusable"]),
        ("Time,D,E,AIT-7\n9:00,.25,,4\n10:00,,<.005,4", '"AIT-7"', ["ignore"]),
        ("site,Address,time,result\nD,C,9:00,.25\nE,C,10:00,<.005", "different nodes", ["ignore"]),
    ],
)
def test_the_error_gives_the_meaning_that_settles_it(read, text, named, meanings):
    with pytest.raises(InputError, match=named) as error:
        read(text)
    offered = re.findall(r'--meaning "(.*?)"', str(error.value))
    assert read(text, next(each for each in offered if each.split("=")[-1] in meanings)) == LONG


def test_analytes_under_a_heading_that_is_not_known(read):
    text = "site,time,Stoff,result\nD,9:00,Blei,.25\nD,9:00,Nitrat,3\n"
    text += "E,10:00,Blei,<.005\nE,10:00,Nitrat,3"
    with pytest.raises(InputError, match='"Stoff=analyte"'):
        read(text)
    with pytest.raises(InputError, match='"Blei" and "Nitrat", and none of "lead"'):
        read(text, "Stoff=analyte", analyte="lead")
    assert read(text, "Stoff=analyte", analyte="blei") == LONG
    assert read(text, "Stoff=analyte", "Stoff:Nitrat=unusable") == LONG


@pytest.mark.parametrize(
    "text",
    [
        "site,time,Free Cl2 (mg/L)\nD,9:00,<0.02\nE,10:00,0.8",
        "Time,D_FreeCl2,E_FreeCl2\n9:00,0.1,\n10:00,,>2",
        "Chlorine residual by station\nTime,D,E\n9:00,0,\n10:00,,0.2",
        "Time,D FAC,E FAC\n9:00,0.01,\n10:00,,0.9",
        "Location,Sensor,time,value\nD,Chlorine,9:00,ND\nE,Chlorine,10:00,0.8",
    ],
)
def test_a_residual_is_never_the_contaminant(read, text):
    with pytest.raises(InputError, match="clean water has too"):
        read(text)
    assert read(text, alarm_below="0.2") == [("D", 9, True, None), ("E", 10, False, None)]


def test_alarms_on_either_side(read):
    text = "site,time,pH\nD,9:00,5.9\nE,10:00,7\nC,11:00,9.6\nB,12:00,<7\nA,13:00,complaint"
    rows = read(text, alarm_below="6.5", alarm_above="9")
    assert [(row[0], row[2]) for row in rows] == [("D", 1), ("E", 0), ("C", 1), ("A", 1)]
    mixed = "site,time,result\nD,9:00,2 mg/L\nE,10:00,300 ug/L"
    with pytest.raises(InputError, match="alarm_above a unit"):
        read(mixed, alarm_above="1")
    assert [row[2] for row in read(mixed, alarm_above="1 ppm")] == [True, False]


@pytest.mark.parametrize(
    ("text", "name", "size"),
    [
        *((text, "mg/L", 1e-3) for text in ("UG/L", "\u03bcg l-1", "mcg/L", "mg/m\u00b3", "ng/mL")),
        *((text, "mg/L", 1) for text in ("mg/l as N", "mgCl/l", "g/m3", "milligrams per liter")),
        ("CFU/mL", "CFU/100 mL", 100),
        ("MPN /100mL", "MPN/100 mL", 1),
        ("oocysts/10 L", "count/100 mL", 0.01),
    ],
)
def test_units(text, name, size):
    assert concentration_unit(text) == (name, pytest.approx(size))


def test_a_count_keeps_its_unit_and_is_no_mass(net3, read):
    first = read_samples(READINGS / "bacteria-counts" / "readings.csv", net3).readings[0]
    assert (first.amount, first.unit) == (16.6, "MPN/100 mL")
    with pytest.raises(InputError, match="is a count, and that of line 3 is a mass"):
        read("site,time,result\nD,9:00,5 CFU/100mL\nE,10:00,3 mg/L")


def test_a_missing_header_names_what_was_seen_and_what_is_lacking(read):
    with pytest.raises(InputError, match=r'"Ort", "time", "Wert".*place and result'):
        read("Messwerte\nOrt;time;Wert\nD;9:00;0,25")
    assert read("Ort;time;Wert\nD;9:00;0,25", "Ort=place", "Wert=result") == LONG[:1]
    with pytest.raises(InputError, match='"table:samples=positive"'):
        read("site,time\nD,9:00")
    assert read("site,time\nD,9:00", "table:samples=positive") == [("D", 9, True, None)]


def test_a_log_of_complaints_about_several_things(read):
    text = (
        "Date Received,Status,Complaint Type,Address\n3/17/2026 9:00,Closed,Water Quality,D\n"
        "3/17/2026 9:30,Open,Noise,E"
    )
    with pytest.raises(InputError, match='"Noise" and "Water Quality"'):
        read(text)
    assert read(text, analyte="water quality") == [("D", 9, True, None)]
    text = "Call time,Caller,Address,Reason\n9:00,Ann,D,Smell\n9:30,Bo,E,Billing\n10:00,Cy,C,Taste"
    with pytest.raises(InputError, match=r'"Billing", "Smell".*"Reason:VALUE=unusable"'):
        read(text)
    assert [row[0] for row in read(text, "Reason=ignore", "Reason:Billing=unusable")] == ["D", "C"]


def test_sensors_that_never_read_zero_are_not_taken_for_the_contaminant(read):
    text = "Time,D,E\n" + "\n".join(f"9:{minute},0.1,0.8" for minute in range(10, 20))
    with pytest.raises(InputError, match=r"every result is above 0.*--alarm-below.*--analyte"):
        read(text)
    assert {row[::2] for row in read(text, alarm_below="0.2")} == {("D", True), ("E", False)}
    assert {row[3] for row in read(text, analyte="benzene")} == {0.1, 0.8}


def test_sensors_with_times_of_their_own_are_not_put_at_the_first(read):
    with pytest.raises(InputError, match='line 2: the columns headed "Time" differ'):
        read("Time,D,Time,E\n9:00,0.25,10:00,<0.005")
    assert read("Time,D,Time,E\n9:00,0.25,9:00,") == LONG[:1]


@pytest.mark.parametrize("start", ["2026-03-08 05:10", "2026-11-01 03:40", "2026-06-30 22:00"])
def test_one_instant_gives_one_answer_however_its_zone_is_written(read, start):
    first = datetime.datetime.fromisoformat(f"{start}Z")
    instants = [first + datetime.timedelta(minutes=20 * step) for step in range(15)]
    local = [instant.astimezone(zoneinfo.ZoneInfo(NEW_YORK)) for instant in instants]
    spellings = [
        [f"{moment:%Y-%m-%d %H:%M %Z}" for moment in local],
        [moment.isoformat() for moment in local],
        [f"{moment:%d %b %Y %I:%M %p} UTC{moment:%z}" for moment in local],
        [f"{moment:%Y-%m-%dT%H:%M:%S}.000Z" for moment in instants],
        [f"{moment.timestamp():.0f}" for moment in instants],
        [f"{moment:%Y-%m-%d %H:%M}" for moment in local],
    ]
    draw = random.Random(1)
    spellings.append([draw.choice(each[:5]) for each in zip(*spellings, strict=True)])

    def hours(times, **given):
        return [
            row[1] for row in read("site,time,result\nD," + ",1\nD,".join(times) + ",1", **given)
        ]

    expected = hours(spellings[0])
    assert expected[-1] % 24 == pytest.approx(local[-1].hour + local[-1].minute / 60)
    assert [hour - expected[0] for hour in expected] == pytest.approx([n / 3 for n in range(15)])
    assert [hours(each) for each in spellings[1:3]] == [expected] * 2
    for times in (*spellings, spellings[5][::-1]):
        assert hours(times, time_zone=NEW_YORK) == expected


@pytest.mark.parametrize(
    ("times", "zone", "message"),
    [
        (["2026-03-17 14:00Z"], "", "in UTC.*time_zone="),
        (["2026-03-17 9:00 EDT", "2026-03-17 9:00 PDT"], "", "several zones"),
        (["2026-03-17 9:00 IST", "2026-03-17 9:00 UTC"], "", "several time zones"),
        (["2026-03-08 02:30"], NEW_YORK, "skip this time"),
        (["2026-11-01 01:30"], NEW_YORK, "show this time twice"),
        (["9:00 UTC"], NEW_YORK, "needs its date"),
        (["2026-03-17 9:00"], "America/New_Yrok", f'Did you mean "{NEW_YORK}"'),
        (["01/02/2026 9:00", "02/02/2026 9:00"], "", "could be 2026-01-02 or 2026-02-01"),
    ],
)
def test_a_time_is_never_guessed(read, times, zone, message):
    with pytest.raises(InputError, match=message):
        read("site,time,result\n" + "\n".join(f"D,{time},yes" for time in times), time_zone=zone)


def test_a_heading_or_a_title_may_give_the_zone(read):
    for top in ("site,Time (UTC),result", "All times are in UTC\nsite,time,result"):
        assert read(f"{top}\nD,2026-03-17 13:00,.25", time_zone=NEW_YORK) == LONG[:1]


def test_dates_under_a_heading_that_is_not_known(read):
    text = "site,Datum,time,result\nD,17.3.2026,9:00,1\nD,18.3.2026,9:00,1"
    with pytest.raises(InputError, match='"Datum=date"'):
        read(text)
    assert [row[1] for row in read(text, "Datum=date")] == [9, 33]


def test_every_row_has_an_outcome_even_if_some_are_not_understood(network, tmp_path):
    path = table(tmp_path, "D,9:00,2", "Elm,9:00,2", "E,9:00,maybe", "E,10:00,pending")
    rows = match_samples(path, network).rows
    assert [row.reason and row.reason.is_mistake for row in rows] == [None, True, True, False]
    assert (rows[0].node, rows[0].second) == ("D", 9 * 3600)


@pytest.mark.parametrize(
    ("heading", "first", "second", "message"),
    [
        ("Analyte Tested", "Lead", "Nitrate", '"Lead" and "Nitrate"'),
        ("Einheit", "ug/L", "mmol/L", 'is in "mmol/L"'),
        ("Comment", "", "Result is below the detection limit", "may qualify"),
        ("Comment", "", "1/2 MDL substituted", "may qualify"),
        ("Mode", "Online", "Out of service", "may qualify"),
        ("Validation", "ok", "fail", '"Validation" is "fail"'),
    ],
)
def test_a_column_that_sounds_as_if_it_matters_is_never_ignored(
    read, heading, first, second, message
):
    with pytest.raises(InputError, match=message):
        read(f"site,time,result,{heading}\nD,9:00,250,{first}\nE,10:00,5,{second}")


def test_a_mark_that_may_be_of_thousands(read):
    for others in ("830", "0,5", "1.250,5"):
        with pytest.raises(InputError, match=r'"2\.000" could be 2000 or 2\.'):
            read(f"site;time;result\nD;9:00;2.000\nE;10:00;{others}")
    assert read("site;time;result\nD;9:00;2.000\nE;10:00;0.5")[0][3] == 2
