"""The files that people read, for one option of a result."""

import math
from collections.abc import Mapping
from pathlib import Path

from cpsched.incident.result import RECOMMENDED, Result
from cpsched.problem.scenario import Scenario
from cpsched.report.briefing import Briefing, ignores_unmet, option_named
from cpsched.report.crews import crews_csv, routes_geojson
from cpsched.report.notify import NoticeList, notice_changes_csv, notify_csv, notify_geojson
from cpsched.report.outlook import look_ahead
from cpsched.report.page import render_report
from cpsched.search.goals import least_contamination, least_harm

NAMES = REPORT, CREWS, ROUTES, NOTIFY, NOTIFY_MAP = (
    "report.html",
    "crews.csv",
    "routes.geojson",
    "notify.csv",
    "notify.geojson",
)
NOTICE_CHANGES = "notice_changes.csv"
"""Written only after a replan."""


def quick_files(scenario: Scenario, result: Result, option: str = RECOMMENDED) -> dict[str, bytes]:
    """Give by name the files of ``option`` that need no simulation: the crews' steps."""
    return _crew_files(Briefing(scenario, result, option_named(result, option)))


def plan_files(
    scenario: Scenario,
    result: Result,
    option: str = RECOMMENDED,
    cache: Path | None = None,
    workers: int = 1,
    deadline: float = math.inf,
    earlier_notices: Mapping[str, str] | None = None,
) -> dict[str, bytes]:
    """Give the content of each file by its name.

    Args:
        scenario: The one that was solved.
        result: Its result.
        option: The name of the option to show.
        cache: The folder of cached simulations, if any.
        workers: How many processes may simulate.
        deadline: In seconds of ``time.monotonic``. Past it, what is optional is left out.
        earlier_notices: After a replan, the notices that were issued, by node ID.
    """
    chosen = option_named(result, option)
    goal = least_contamination if ignores_unmet(result, chosen) else least_harm
    outlook = look_ahead(scenario, chosen, goal, result.seed, cache, workers, deadline)
    briefing = Briefing(scenario, result, chosen, outlook)
    files, notices, changes = _crew_files(briefing), None, None
    if outlook.plan:
        notices = NoticeList(briefing, outlook.plan)
        files |= {NOTIFY: notify_csv(notices.rows), NOTIFY_MAP: notify_geojson(notices.rows)}
        if earlier_notices is not None:
            changes = notices.changes(earlier_notices)
            files[NOTICE_CHANGES] = notice_changes_csv(changes)
    return files | {REPORT: render_report(briefing, notices, changes).encode()}


def _crew_files(briefing: Briefing) -> dict[str, bytes]:
    return {CREWS: crews_csv(briefing), ROUTES: routes_geojson(briefing)}
