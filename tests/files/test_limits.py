"""Small files that would take much time or memory."""

import io
import zipfile

import pytest

from cpsched import InputError, limits, load_plan, load_scenario
from cpsched.files.registers.read import read_register
from tests.files.test_registers import workbook
from tests.files.test_response import town
from tests.samples import CASES


@pytest.mark.parametrize(
    "line",
    [
        "a." * 30_000 + "a = 1",
        "[" + '"a" . ' * 30_000 + "a]",
        "a = " + "[" * 33 + "]" * 33,
        "a = " + "{b = " * 5000,
        'a = """ "" """\n' + "b." * 99 + "c = 1",
    ],
    ids=range(5),
)
def test_deep_toml(tmp_path, line):
    with pytest.raises(InputError, match="limit of 32 levels"):
        town(tmp_path, line)


def test_dots_and_brackets_in_text_are_not_nesting(tmp_path):
    name = "[a." * 99
    for quote in ('"', "'", '"""', "'''"):
        scenario = town(tmp_path, f"# {name}", {"format = 1": f"name = {quote}{name}{quote}"})
        assert scenario.name == name
    (tmp_path / "p.json").write_text(f'{{"note": "\\"{name}", "routes": []}}')
    assert load_plan(tmp_path / "p.json", scenario).routes == ((), ())


def test_text_on_which_a_pattern_could_stall(tmp_path):
    changes = {"format = 1": "\n" * 200_000, '"1:00"': '"1:00"' + " " * 200_000}
    scenario = town(tmp_path, "", changes)
    assert scenario.departure_s == 3600
    (tmp_path / "r.csv").write_text("<!---->" * 500 + "\nlink\nAB")
    assert len(read_register(tmp_path / "r.csv", scenario.network)) == 1


def test_deep_json(tmp_path):
    (tmp_path / "p.json").write_text('{"routes": ' + "[" * 100_000)
    with pytest.raises(InputError, match="limit of 32 levels"):
        load_plan(tmp_path / "p.json", town(tmp_path))


def test_too_many_steps(tmp_path):
    with pytest.raises(InputError, match=r"hydraulic_step: 2,592,000 steps .* at least 26 s"):
        load_scenario(CASES / "tiny-steps" / "s.toml")
    fine = '"30 d"\nquality_step = "1 s"'
    assert town(tmp_path, "", {'"3:00"': fine}).settings.quality_step_s == 1
    with pytest.raises(InputError, match="quality_step: 2,592,000 steps"):
        town(tmp_path, "", {'"3:00"': fine + '\ntransport = "epanet"'})


def test_a_workbook_that_unpacks_beyond_the_limit(tmp_path):
    data = io.BytesIO(workbook(v="link\nAB"))
    with zipfile.ZipFile(data, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/padding.xml", bytes(limits.WORKBOOK_BYTES))
    (tmp_path / "r.xlsx").write_bytes(data.getvalue())
    with pytest.raises(InputError, match="unpacks to more than the limit of 100 MB"):
        read_register(tmp_path / "r.xlsx", town(tmp_path).network)


@pytest.mark.parametrize(
    "content",
    [
        ("link" + "," * 10_000 + "\nAB" * 1000).encode(),
        b'{"features": [%b]}' % b",".join(b'{"properties": {"p%d": 1}}' % i for i in range(3000)),
    ],
    ids=["csv", "geojson"],
)
def test_a_table_of_too_many_cells(tmp_path, content):
    (tmp_path / "r").write_bytes(content)
    with pytest.raises(InputError, match="more cells than the limit of 5,000,000"):
        read_register(tmp_path / "r", town(tmp_path).network)
