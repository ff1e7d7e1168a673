"""A damaged ``run.json`` or ``result.json`` gives a result or a message, never a traceback."""

import contextlib
import json
import math
import random

import pytest

from cpsched import InputError, load_scenario
from cpsched.incident.replan.news import read_news
from cpsched.incident.replan.orders import changes
from cpsched.incident.replan.situation import carrying_on, situation_of
from cpsched.incident.run_file import load_record
from cpsched.report.folder import load_result
from cpsched.report.issued import issued_orders
from tests.cli.conftest import QUICKLY
from tests.samples import write_town

JUNK = [None, True, -1, 0.5, 1e30, math.inf, "", "x", "\0", "valve:AC", [], [[]], [1], {}, {"a": 1}]


def slots(value):
    keys = (
        range(len(value)) if isinstance(value, list) else value if isinstance(value, dict) else ()
    )
    for key in keys:
        yield value, key
        yield from slots(value[key])


def reopen(folder, scenario):
    with contextlib.suppress(InputError):
        record, result = load_record(folder), load_result(folder, scenario)
        changes(scenario, record.superseded or {}, result.schedule)
    with contextlib.suppress(InputError):
        orders = issued_orders(folder, scenario, None)
        situation = situation_of(scenario, orders, read_news(scenario, 3))
        assert situation.scenario.fleet.allows(carrying_on(*situation))


@pytest.mark.parametrize("name", ["run.json", "result.json"])
def test_any_one_value_may_be_damaged(run, tmp_path, name):
    write_town(tmp_path)
    run("solve", "town.toml", "--out", "plan", *QUICKLY)
    run("replan", "plan", "--now", "1:00", "--out", "next", *QUICKLY)
    scenario, path = load_scenario("next/scenario.toml"), tmp_path / "next" / name
    values, rng = json.loads(path.read_text()), random.Random(name)
    for parent, key in list(slots(values)):
        sound = parent[key]
        for parent[key] in rng.sample(JUNK, 3):
            path.write_text(json.dumps(values))
            reopen(path.parent, scenario)
        parent[key] = sound
