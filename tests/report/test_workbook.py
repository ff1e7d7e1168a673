"""plan.xlsx keeps IDs as they are, and reads back as the plan."""

import io
import time
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpsched import load_plan
from cpsched.report.workbook import WORKBOOK, workbook
from tests.report.plans import (
    AB,
    AC,
    HYDRANT,
    RESTORING,
    drawn_files,
    result_of,
    rows,
    tables,
    town,
    with_assets,
)

IDS = {AB: "1-2", AC: "1E5", HYDRANT: "007"}


def opened(content):
    return openpyxl.load_workbook(io.BytesIO(content))


def column(sheet, name):
    return next(cells[1:] for cells in sheet.columns if cells[0].value == name)


@pytest.fixture(scope="module")
def drawn(tmp_path_factory):
    """Crew 1 shuts the hydrant that crew 2 opens. Node C is called 0012."""
    model = {"C 0 10": "0012 0 10", "AC A C": "AC A 0012", "C 2000 0": "0012 2000 0"}
    scenario = town(tmp_path_factory.mktemp("town"), tables(RESTORING), model)
    for device, name in IDS.items():
        scenario = with_assets(scenario, device, (name, "=1+1"))
    result = result_of(scenario, [AC, (HYDRANT, 50), (AC, 80)], [HYDRANT, AB, (AB, 70)])
    return scenario, result.schedule, drawn_files(scenario, result)


def test_ids_are_text_and_figures_are_numbers(drawn):
    book = opened(drawn[2][WORKBOOK])
    assets = column(book["crews"], "asset_id")
    assert [cell.value for cell in assets] == ["1E5", "007", "1E5", "007", "1-2", "1-2"]
    assert {cell.number_format for cell in assets} == {"@"}
    assert {(c.value, c.data_type) for c in column(book["crews"], "address")} == {("=1+1", "s")}
    assert [cell.value for cell in column(book["crews"], "minute")][1:3] == [50, 80]
    assert {cell.value for cell in column(book["notices"], "node")} == {"B", "0012"}


@pytest.mark.parametrize(("tab", "name"), [("crews", "crews.csv"), ("notices", "notify.csv")])
def test_a_sheet_has_the_rows_of_its_csv_file(drawn, tab, name):
    header, *body = opened(drawn[2][WORKBOOK])[tab].values
    for cells, row in zip(body, rows(drawn[2][name]), strict=True):
        assert list(header) == list(row)
        for cell, text in zip(cells, row.values(), strict=True):
            if isinstance(cell, int | float):
                assert cell == pytest.approx(float(text))
            else:
                assert (cell or "") == text.removeprefix("'")


def test_it_reads_back_with_its_endings_also_after_editing(drawn, tmp_path, caplog):
    scenario, schedule, files = drawn
    path = tmp_path / WORKBOOK
    path.write_bytes(files[WORKBOOK])
    assert load_plan(path, scenario) == schedule
    assert schedule.ends == (70, 80, 50)

    book = opened(files[WORKBOOK])
    book.move_sheet("crews", 1)
    book["crews"].delete_cols(column(book["crews"], "device")[0].column)  # the assets' IDs remain
    book.save(path)
    assert load_plan(path, scenario) == schedule
    assert not caplog.text

    column(book["crews"], "minute")[-1].value = "85"
    book.save(path)
    assert load_plan(path, scenario).ends == (85, 80, 50)


@settings(max_examples=25)
@given(
    st.sampled_from(["=", "+", "-", "@", "#N/A", "'", "0", "TRUE"]),
    st.text(st.characters(exclude_categories=["Cc", "Cs", "Cn"]), max_size=6),
)
def test_any_text_stays_text(start, rest):
    content = workbook({"crews": [["note"], [start + rest], ["a\x07b"]]})
    first, second = column(opened(content)["crews"], "note")
    assert (first.value, first.data_type, second.value) == (start + rest, "s", "a b")
    assert b"<f>" not in zipfile.ZipFile(io.BytesIO(content)).read("xl/worksheets/sheet1.xml")


def test_the_same_rows_give_the_same_bytes_on_another_day(monkeypatch):
    table = {"crews": [["crew", "device"]]}
    today = workbook(table)
    monkeypatch.setattr(time, "time", lambda: 4e9)
    assert workbook(table) == today
    assert opened(today).properties.modified.year == 1980
