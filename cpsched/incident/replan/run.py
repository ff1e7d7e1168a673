"""Plan again in the middle of a response."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from cpsched.files.plans import require_feasible
from cpsched.incident.replan.carry_on import best_start
from cpsched.incident.replan.news import Moment, read_news
from cpsched.incident.replan.orders import changes, orders_of
from cpsched.incident.replan.situation import situation_of
from cpsched.incident.result import Result
from cpsched.incident.solve import solve
from cpsched.problem.plan import Schedule
from cpsched.problem.scenario import Scenario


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
        crews: By a crew's name, the node or device at which it is free for orders.
        **options: Those of ``solve``.
    """
    require_feasible(schedule, scenario)
    news = read_news(
        scenario,
        now,
        _several(failed),
        (done or {}).items(),
        _several(not_done),
        ((str(name), str(place)) for name, place in (crews or {}).items()),
    )
    scenario, left = situation_of(scenario, orders_of(schedule, scenario), news)
    start = best_start(scenario, left, options.pop("start_from", None))
    result = solve(scenario, start_from=start, **options)
    return Replanned(scenario, replace(result, changes=changes(scenario, left, result.schedule)))


def _several(labels: Iterable[str]) -> Iterable[str]:
    return [labels] if isinstance(labels, str) else labels
