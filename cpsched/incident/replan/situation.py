"""The scenario that is left at some moment of a response, as data, as a file and in words."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from cpsched.files.scenario.progress import crew_at
from cpsched.files.scenario.restate import progress_entries, restated
from cpsched.incident.replan.carry_on import carrying_on
from cpsched.incident.replan.news import News, spoken
from cpsched.incident.replan.orders import Orders, called, visit_under_way
from cpsched.incident.replan.progress import progress_of
from cpsched.problem.plan import response_of
from cpsched.problem.scenario import Crew, Scenario

log = logging.getLogger(__name__)


class Situation(NamedTuple):
    """Where a response stands.

    Attributes:
        scenario: With the crews where they are, and with what is done and what has failed.
        left: The visits that each crew had left, those that failed included.
    """

    scenario: Scenario
    left: Orders


def situation_of(scenario: Scenario, orders: Orders, news: News) -> Situation:
    """Bring ``scenario`` up to date: its crews have followed ``orders``, except for ``news``."""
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


def _with_room(scenario: Scenario, left: Orders) -> Scenario:
    """A device that somebody operated unasked must not squeeze a planned one out."""
    if scenario.choose is None:
        return scenario
    needed = len(scenario.fleet.operated) + sum(map(len, carrying_on(scenario, left).routes))
    if needed <= scenario.choose.max_devices:
        return scenario
    log.warning("max_devices is raised to %d, so that carrying on stays possible.", needed)
    return replace(scenario, choose=replace(scenario.choose, max_devices=needed))


def situation_text(scenario: Scenario, folder: Path) -> str:
    """Write the file of ``scenario`` again, for ``folder``, with its crews and devices' state."""
    now_s = scenario.departure_s + 60 * (scenario.now or 0)
    max_devices = scenario.choose.max_devices if scenario.choose else None
    return restated(scenario.path, folder, *progress_entries(scenario), now_s, max_devices)


def account(scenario: Scenario) -> str:
    """Say what the replanning of ``scenario`` takes for granted, for the user to check."""
    now = scenario.now or 0
    done = sum(visit.minute <= now for visit in scenario.done)
    return "\n".join(
        [
            f"Replanning at {spoken(now, scenario)}, with {done} done and "
            f"{len(scenario.failed)} failed.",
            *(f"  Crew {crew.name} {_crew_state(crew, scenario)}." for crew in scenario.roster),
            "If that is wrong, repeat with --done, --not-done, --failed or --crew.",
        ]
    )


def _crew_state(crew: Crew, scenario: Scenario) -> str:
    ready, under_way = scenario.clock(crew.start.ready), visit_under_way(crew, scenario)
    if under_way:
        return f"finishes {called(under_way.device, scenario)} at {ready}"
    if crew.origin in scenario.device_index:
        return f"is free from {ready} at {called(scenario.device_index[crew.origin], scenario)}"
    at_depot = crew.origin in ("", scenario.depot)
    return f"is free from {ready} at {'the depot' if at_depot else f'node {crew.origin}'}"
