"""However a file is damaged, its reader gives a result or an InputError."""

import io
import json
import random
import re
import zipfile

import pytest

from cpsched import InputError, load_plan, load_scenario
from cpsched.files.scenario import load
from cpsched.files.scenario.progress import crew_at
from cpsched.files.scenario.write import restated
from cpsched.problem.plan import Plan
from tests.files.test_forms import DEVICES, TRAVEL
from tests.files.test_plan_sheets import CREWS
from tests.files.test_registers import POINTS, geojson, workbook
from tests.files.test_response import NO_CREWS, UNDER_WAY
from tests.files.test_travel_tables import FORMS
from tests.samples import SCENARIO, edited, write_town

ROUNDS = 120
WORDS = [
    *"\",'\\;:=#[]{}()<>.- \t\n\r\x00\ufeff\u00b2\u0663\u6c34",
    *("", "0", "-1", "1e999", "1e-320", "1e300", "nan", "inf", "1,234", "9" * 400, "9" * 5000),
    *("true", "null", "[]", "{}", "[[1]]", '"\\ud800"', '"\\u0000"', '""', "1979-05-27", "1.5"),
    *("99999:00", "12 am", "day 0 1:00", "depot", "valve:", "valve:AB", "hydrant:A", "R", "ALL"),
]
TOML = edited(
    SCENARIO + UNDER_WAY + 'from = "network"\nmax_devices = 3\nopen_for = "1 h"\n',
    NO_CREWS
    | {
        "format = 1": 'format = 1\nencoding = "cp1252"\nsnap_metres = 9',
        "= 30": '= 30\nwaiting = true\nnow = "1:10 am"',
        "= 0.3": "= 0.3\nunmet_weight = 0.1",
        "= 8": '= 8\nrequired = true\n[[hydrants.assets]]\nid = "H"\nx = 1\ny = -2',
        "[[sources]]": "[[alternatives]]\nweight = 2\n[[alternatives.sources]]",
    },
)
CHOOSE = {"= 8": '= 8\n[choose]\nfrom = "file"'}
TABLE = {"speed_kmh = 30": 'travel = "file"'}
SOURCES = SCENARIO[SCENARIO.index("[[sources]]") : SCENARIO.index("[response]")]
PLAN = {"format": 1, "routes": [["valve:AB"], ["hydrant:A"]], "times": {"valve:AB": 12}}
SAMPLES = {
    "toml": (TOML, None),
    "devices": (DEVICES, CHOOSE),
    "points": (POINTS, CHOOSE),
    "valve layer": (",link,node,required\n0,AB,A,no\n1,AB,B,\n2,RA,R,yes\n", CHOOSE),
    "geojson": (geojson(POINTS), CHOOSE),
    "workbook": (workbook(Valves=POINTS), CHOOSE),
    "tsg": ("NZD mass 5 0 60\nA R FLOWPACED As 2 60 120 ; both\n", {SOURCES: 'tsg = "file"\n'}),
    "travel": (TRAVEL, TABLE),
    "travel by IDs": (FORMS["bare IDs"], TABLE),
    "travel list": (FORMS["a list"], TABLE),
    "population": ("node;people\nB;1 200\nC;2,5\n", {"= 0.3": '= 0.3\npopulation = "file"'}),
    "plan": (json.dumps(PLAN), {"= 30": "= 30\nwaiting = true"}),
    "plan sheet": (CREWS, {"= 30": "= 30\nwaiting = true"}),
}


def mutated_text(text, rng):
    for _ in range(rng.choice((1, 1, 2, 4))):
        pattern = rng.choice(
            (r"[\w.]+|\W", r'"[^"\n]*"|[\w.]+|\W', r".*\n?", r"\[[^][]*]|{[^{}]*}|[\s\S]")
        )
        parts = re.findall(pattern, text) or [""]
        long = [i for i, part in enumerate(parts) if len(part) > 1 or part.isalnum()]
        at = rng.choice(long) if long and rng.random() < 0.7 else rng.randrange(len(parts))
        word = rng.choice(WORDS)
        parts[at] = rng.choice((word, word, word + parts[at], "", parts[at] * 2, rng.choice(parts)))
        text = "".join(parts)
    return text


def mutated_workbook(data, rng):
    with (
        zipfile.ZipFile(io.BytesIO(data)) as old,
        zipfile.ZipFile(saved := io.BytesIO(), "w") as new,
    ):
        damaged = rng.choice([*old.namelist(), *["xl/worksheets/sheet2.xml"] * 20])
        for name in old.namelist():
            new.writestr(
                name,
                mutated_text(old.read(name).decode(), rng) if name == damaged else old.read(name),
            )
    return saved.getvalue()


def mutated_values(text, rng):
    """Keep TOML's syntax, so that the checks behind the parser are reached."""
    lines = text.split("\n")
    at = rng.choice([i for i, line in enumerate(lines) if " = " in line])
    key, word = lines[at].partition(" = ")[0], rng.choice(WORDS)
    other = rng.choice([line.partition(" = ")[2] for line in lines if " = " in line])
    values = (word, json.dumps(word, ensure_ascii=False), other)
    lines[at] = rng.choice(["", *(f"{key} = {value}" for value in values)])
    return "\n".join(lines)


def mutated(sample, rng):
    if isinstance(sample, bytes):
        data = mutated_workbook(sample, rng)
    elif sample is TOML and rng.random() < 0.7:
        data = mutated_values(sample, rng).encode()
    else:
        data = mutated_text(sample, rng).encode(rng.choice(["utf-8"] * 9 + ["utf-16"]))
    at = rng.randrange(len(data) + 1)
    return rng.choice([data] * 8 + [data[:at], data[:at] + rng.randbytes(3) + data[at + 3 :]])


def use(kind, path):
    scenario = load_scenario(path)
    if kind.startswith("plan"):
        assert scenario.fleet.can_drive(Plan.of(load_plan(path.with_name("file"), scenario)))
    if kind == "toml" and scenario.crews:
        alone = scenario.with_resources(crews=1, named_crews=(crew_at(scenario, "1", "A", 9),))
        path.write_text(restated(alone, path.parent), "utf-8")
        assert load_scenario_again(path).crews == 1
    assert all(0 < leg < 10**6 for crew in scenario.roster for leg in crew.start.legs[1:])
    repr(scenario.devices).encode()


def load_scenario_again(path):
    try:
        return load_scenario(path)
    except InputError as error:
        raise AssertionError("a restated scenario must load") from error


@pytest.mark.parametrize("kind", SAMPLES)
def test_a_result_or_an_input_error(tmp_path, monkeypatch, kind):
    (sample, changes), rng = SAMPLES[kind], random.Random(kind)
    path = write_town(tmp_path, changes)
    network = load.load_network(tmp_path / "town.inp")
    monkeypatch.setattr(load, "load_network", lambda *_: network)
    target = path if kind == "toml" else tmp_path / "file"
    target.write_bytes(sample if isinstance(sample, bytes) else sample.encode())
    use(kind, path)
    refusals = []
    for _ in range(ROUNDS):
        target.write_bytes(mutated(sample, rng))
        try:
            use(kind, path)
        except InputError as error:
            refusals.append(str(error))
    assert 0.02 * ROUNDS < len(refusals) < 0.98 * ROUNDS
    assert all(refusal.startswith(str(tmp_path)) for refusal in refusals)
