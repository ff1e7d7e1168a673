"""A damaged ``run.json`` or ``result.json`` gives the same plan, or a message that names it."""

import json
import math
import random

import pytest

from cpsched import InputError, load_scenario
from cpsched.incident.replan.carry_on import carrying_on
from cpsched.incident.replan.news import read_news
from cpsched.incident.replan.orders import changes
from cpsched.incident.replan.situation import situation_of
from cpsched.problem.plan import Plan
from cpsched.workflow.folder import RunFolder
from cpsched.workflow.issued import issued_orders
from tests.cli.conftest import QUICKLY
from tests.samples import write_town

JUNK = [None, True, -1, 0.5, 1e30, math.inf, "", "x", "\0", "valve:AC", [], [[]], [1], {}, {"a": 1}]
# Junk of the right type at these keys may spell another valid plan.
OF_THE_PLAN = {"routes", "times", "steps", "ends", "crew_names"}
# Each of these is needed to redraw a report, and none can be a word.
NEEDED = {
    "run.json": ["format", "budget", "seed", "populations", "relinking", "superseded"],
    "result.json": ["format", "routes", "times", "problem", "volume_litres", "simulations"],
}


def slots(value, trail=()):
    """Yield each container within ``value`` with one of its keys, and the keys that lead there."""
    if isinstance(value, list | dict):
        for key in range(len(value)) if isinstance(value, list) else value:
            yield value, key, (*trail, key)
            yield from slots(value[key], (*trail, key))


def plan_to_redraw(folder, scenario):
    record, result = RunFolder(folder).record(), RunFolder(folder).result(scenario)
    changes(scenario, record.superseded or {}, Plan.of(result.schedule))
    return result.schedule


def plan_to_carry_on(folder, scenario):
    orders = issued_orders(RunFolder(folder), None)
    situation = situation_of(scenario, orders, read_news(scenario, 3))
    plan = carrying_on(*situation)
    assert situation.scenario.fleet.allows(plan)
    return plan.schedule(len(scenario.devices))


@pytest.mark.parametrize("name", ["run.json", "result.json"])
def test_any_one_value_may_be_damaged(run, tmp_path, name):
    write_town(tmp_path)
    run("solve", "town.toml", "--out", "plan", *QUICKLY)
    run("replan", "plan", "--now", "1:00", "--out", "next", *QUICKLY)
    scenario, path = load_scenario("next/scenario.toml"), tmp_path / "next" / name
    sound = {read: read(path.parent, scenario) for read in (plan_to_redraw, plan_to_carry_on)}
    assert all(any(schedule.routes) for schedule in sound.values())
    values, rng = json.loads(path.read_text()), random.Random(name)

    for key in NEEDED[name]:
        path.write_text(json.dumps(values | {key: "x"}))
        with pytest.raises(InputError, match=name):
            plan_to_redraw(path.parent, scenario)

    every = list(slots(values))
    orders = [slot for slot in every if slot[2][:3] == ("options", 0, "steps")]
    for parent, key, trail in [*orders, *rng.sample(every, min(len(every), 80))]:
        intact = parent[key]
        is_of_the_plan = OF_THE_PLAN & set(trail) or trail in (("options",), ("options", 0, "name"))
        for junk in rng.sample(JUNK, 3):
            parent[key] = junk
            path.write_text(json.dumps(values))
            for read, schedule in sound.items():
                try:
                    outcome = read(path.parent, scenario)
                except InputError as error:
                    outcome = str(error)
                if isinstance(outcome, str):
                    assert name in outcome, (trail, junk)
                else:
                    may_differ = is_of_the_plan and type(junk) is type(intact)
                    assert outcome == schedule or may_differ, (trail, junk)
        parent[key] = intact
