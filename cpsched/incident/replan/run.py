"""Plan again in the middle of a response."""

import datetime
import logging
import math
import os
import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from cpsched.clock import format_duration
from cpsched.files.plans import require_feasible
from cpsched.incident.draft.write import DRAFT_SHARE
from cpsched.incident.replan.carry_on import best_start
from cpsched.incident.replan.facts import NewFacts, reconsidered, relabelled
from cpsched.incident.replan.news import Moment, read_news
from cpsched.incident.replan.orders import changes, orders_of
from cpsched.incident.replan.situation import situation_of
from cpsched.incident.result import Result
from cpsched.incident.solve import solve
from cpsched.problem.plan import Schedule
from cpsched.problem.scenario import Scenario

log = logging.getLogger(__name__)


class Replanned(NamedTuple):
    """What ``replan`` returns.

    Attributes:
        scenario: With the crews where they are, and with what is done and what has failed.
        result: For that scenario. Its times still count from the first departure.
    """

    scenario: Scenario
    result: Result


def replan(
    scenario: Scenario,
    schedule: Schedule,
    now: Moment,
    *,
    failed: Iterable[str] = (),
    done: Mapping[str, Moment] | None = None,
    not_done: Iterable[str] = (),
    crews: Mapping[str, str] | None = None,
    samples: str | os.PathLike[str] | None = None,
    error_rate: float | None = None,
    source: str | Iterable[str] = (),
    start: Moment | None = None,
    end: Moment | None = None,
    strength: float | None = None,
    date: str | datetime.date | None = None,
    **options: Any,
) -> Replanned:
    """Replace what is left of ``schedule`` at ``now`` by a plan of no more harm than carrying on.

    A time is text as in a scenario, or whole minutes after the departure. Steps that end by ``now``
    count as done on time, and a crew finishes the step that it is on, unless an argument says
    otherwise.

    A step is named by its device or an asset's ID, and an ending with its verb first, as in
    ``"shut H-1"`` or ``"reopen valve:177"``. A bare name means the operation, except in ``failed``
    where the operation is confirmed or the ending is due; a warning says which was taken.

    Args:
        scenario: The one that ``schedule`` was made for.
        schedule: The plan that the crews have been following.
        now: The moment of the replanning.
        failed: The steps that cannot be carried out. A device with another asset stays in play.
        done: By step, when it was really done.
        not_done: The steps that their crews are still on, though they should be done.
        crews: By a crew's name, the place or device at which it is free for orders.
        samples: A table of all the readings so far, from which the source is located again. How
            the picture changed is logged, at the level INFO.
        error_rate: The chance that any one reading is wrong.
        source: The place where the source was found, or several that are equally likely.
        start: When the source started.
        end: When it ended, or will.
        strength: Its concentration, in mg/L.
        date: The day on which the model's clock starts, if the scenario does not say.
        **options: Those of ``solve``. ``time_limit`` covers locating too.
    """
    began, limit = time.monotonic(), options.get("time_limit")
    require_feasible(schedule, scenario)
    facts = NewFacts(
        source=tuple(map(str, _several(source))),
        samples=None if samples is None else Path(os.path.expanduser(samples)),
        error_rate=error_rate,
        start=_spelt(start, scenario),
        end=_spelt(end, scenario),
        strength=strength,
        date=None if date is None else str(date),
    )
    scenario = relabelled(scenario, facts)
    news = read_news(
        scenario,
        now,
        _several(failed),
        (done or {}).items(),
        _several(not_done),
        ((str(name), str(place)) for name, place in (crews or {}).items()),
    )
    scenario, left = situation_of(scenario, orders_of(schedule, scenario), news)
    deadline = math.inf if limit is None else began + DRAFT_SHARE * limit
    scenario, lines, warnings = reconsidered(scenario, facts, deadline)
    for line in lines:
        log.info("%s", line)
    for warning in warnings:
        log.warning("%s", warning)
    carrying_on = best_start(scenario, left, options.pop("start_from", None))
    if limit is not None and limit > 0:
        options["time_limit"] = max(began + limit - time.monotonic(), 0)
    result = solve(scenario, start_from=carrying_on, **options)
    return Replanned(scenario, replace(result, changes=changes(scenario, left, result.schedule)))


def _several(labels: Iterable[str]) -> Iterable[str]:
    return [labels] if isinstance(labels, str | int) else labels


def _spelt(moment: Moment | None, scenario: Scenario) -> str | None:
    """Write minutes after the departure as a scenario would."""
    if isinstance(moment, int):
        return format_duration(max(scenario.departure_s + 60 * moment, 0))
    return None if moment is None else str(moment)
