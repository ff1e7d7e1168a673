"""The scenario that is left at some moment of a response, and the plan of carrying on."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from cpsched.files.plans import require_feasible
from cpsched.files.scenario.progress import crew_at
from cpsched.files.scenario.write import restated
from cpsched.incident.replan.news import News
from cpsched.incident.replan.orders import Orders
from cpsched.incident.replan.progress import progress_of
from cpsched.problem.plan import Schedule, response_of
from cpsched.problem.scenario import Scenario
from cpsched.search.goals import outcome_of
from cpsched.simulation.evaluator import Evaluator

log = logging.getLogger(__name__)


class Situation(NamedTuple):
    scenario: Scenario
    left: Orders
    """The stops that each crew had left, those that failed included."""


def situation_of(scenario: Scenario, orders: Orders, news: News) -> Situation:
    scenario.require_devices()
    progress = progress_of(scenario, orders, news)
    scenario = replace(
        scenario,
        named_crews=tuple(crew_at(scenario, name, *at) for name, at in progress.crews.items()),
        done=response_of(progress.done),
        failed=tuple(sorted(progress.failed)),
        now=news.now,
    )
    return Situation(_with_room(scenario, progress.left), progress.left)


def carrying_on(scenario: Scenario, left: Orders) -> Schedule:
    """Keep the routes, less what failed, and their times where crews may wait."""
    fleet, index = scenario.fleet, scenario.device_index
    planned = {index[name]: minute for stops in left.values() for name, minute in stops}
    routes = [
        [index[name] for name, _ in left[crew.name] if index[name] not in fleet.settled]
        for crew in scenario.roster
    ]
    holds = planned if scenario.waiting else None
    for device in fleet.due:
        if device not in planned:  # newly listed, or reported as not done after all
            minutes = fleet.timed(routes, holds).times
            free = [minutes[r[-1]] if r else fleet.start(c).ready for c, r in enumerate(routes)]
            routes[free.index(min(free))].append(device)
    return fleet.timed(routes, holds)


def best_start(scenario: Scenario, left: Orders, offered: Schedule | None) -> Schedule:
    """Carry on, unless the user offers a plan of less harm."""
    own = carrying_on(scenario, left)
    if offered is None:
        return own
    require_feasible(offered, scenario)
    with Evaluator(scenario) as evaluator:
        anyway = evaluator.impact(None)
        return min(
            (own, offered),
            key=lambda plan: outcome_of(
                evaluator.impact_of(plan.response), anyway, scenario.counting
            ),
        )


def situation_text(scenario: Scenario, folder: Path) -> str:
    """Write the scenario's own file again, for ``folder``, with its crews and devices' state."""
    devices, departure_s = scenario.devices, scenario.departure_s
    return restated(
        scenario.path,
        folder,
        [(crew.name, crew.origin, departure_s + 60 * crew.start.ready) for crew in scenario.roster],
        {devices[device].name: departure_s + 60 * minute for device, _, minute in scenario.done},
        [devices[device].name for device in scenario.failed],
        departure_s + 60 * (scenario.now or 0),
        scenario.choose.max_devices if scenario.choose else None,
    )


def _with_room(scenario: Scenario, left: Orders) -> Scenario:
    """A device that somebody operated unasked must not squeeze a planned one out."""
    if scenario.choose is None:
        return scenario
    needed = len(scenario.done) + sum(map(len, carrying_on(scenario, left).routes))
    if needed <= scenario.choose.max_devices:
        return scenario
    log.warning("max_devices is raised to %d, so that carrying on stays possible.", needed)
    return replace(scenario, choose=replace(scenario.choose, max_devices=needed))
