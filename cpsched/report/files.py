"""The files that people read, for one option of a result."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from cpsched.assessment.result import RECOMMENDED, Result
from cpsched.files.plans import plan_of
from cpsched.problem.plan import Schedule
from cpsched.problem.scenario import Scenario
from cpsched.report.briefing import Briefing, ignores_unmet, option_named
from cpsched.report.crews import crew_table, crews_csv, routes_geojson
from cpsched.report.notify import (
    Notice,
    NoticeChange,
    NoticeList,
    notice_changes_csv,
    notify_csv,
    notify_geojson,
)
from cpsched.report.outlook import Effort, look_ahead
from cpsched.report.page import render_report
from cpsched.report.public import notices_text, public_notices
from cpsched.report.text import findings
from cpsched.report.workbook import WORKBOOK, workbook
from cpsched.search.goals import least_contamination, least_harm

REPORT, CREWS, ROUTES = "report.html", "crews.csv", "routes.geojson"
NOTIFY, NOTIFY_MAP, PUBLIC_NOTICES = "notify.csv", "notify.geojson", "notices.txt"
THUMB_PLAN = "rule_of_thumb.json"
NAMES = REPORT, CREWS, ROUTES, NOTIFY, NOTIFY_MAP, PUBLIC_NOTICES, THUMB_PLAN, WORKBOOK
NOTICE_CHANGES = "notice_changes.csv"
"""Written only after a replan."""


class Extras(NamedTuple):
    """What a command may ask for beyond the files.

    Attributes:
        compared: The user's own plans, each with its name, to set beside the options.
        is_thorough: Whether to do on a large network all that is done on a small one.
        show: Is given the terminal's text on whom to warn, and on the other plans.
    """

    compared: Sequence[tuple[str, Schedule]] = ()
    is_thorough: bool = False
    show: Callable[[str], None] | None = None


NO_EXTRAS = Extras()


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
    extras: Extras = NO_EXTRAS,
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
        extras: What else is asked for.
    """
    effort = Effort(cache, workers, deadline, extras.is_thorough)
    briefing, notices, changes = _worked_out(
        scenario, result, option, effort, earlier_notices, extras.compared
    )
    if extras.show:
        extras.show(findings(briefing, notices, changes))
    files, tables = _crew_files(briefing), {"crews": crew_table(briefing)}
    if notices:
        tables["notices"] = [Notice._fields, *notices.rows]
        files[NOTIFY] = notify_csv(notices.rows)
        files[NOTIFY_MAP] = notify_geojson(scenario.network, notices.rows)
        files[PUBLIC_NOTICES] = notices_text(scenario, public_notices(scenario, notices))
    if changes is not None:
        tables["notice changes"] = [NoticeChange._fields, *changes]
        files[NOTICE_CHANGES] = notice_changes_csv(changes)
    thumb = briefing.outlook.rule_of_thumb
    if thumb:
        files[THUMB_PLAN] = json.dumps(plan_of(thumb.schedule, scenario), indent=1).encode()
    return files | {
        WORKBOOK: workbook(tables),
        REPORT: render_report(briefing, notices, changes).encode(),
    }


def whom_to_warn(
    scenario: Scenario,
    result: Result,
    cache: Path | None,
    earlier_notices: Mapping[str, str] | None,
) -> str:
    """Give the terminal's text on the notices alone, for a run that writes no files.

    The arguments are as for ``plan_files``.
    """
    effort = Effort(cache, deadline=-math.inf)
    return findings(*_worked_out(scenario, result, RECOMMENDED, effort, earlier_notices, ()))


def _worked_out(
    scenario: Scenario,
    result: Result,
    option: str,
    effort: Effort,
    earlier_notices: Mapping[str, str] | None,
    compared: Sequence[tuple[str, Schedule]],
) -> tuple[Briefing, NoticeList | None, list[NoticeChange] | None]:
    chosen = option_named(result, option)
    goal = least_contamination if ignores_unmet(result, chosen) else least_harm
    outlook = look_ahead(scenario, result, chosen, goal, effort, compared)
    briefing = Briefing(scenario, result, chosen, outlook)
    if outlook.plan is None:
        return briefing, None, None
    notices = NoticeList(briefing, outlook.plan)
    return briefing, notices, None if earlier_notices is None else notices.changes(earlier_notices)


def _crew_files(briefing: Briefing) -> dict[str, bytes]:
    return {CREWS: crews_csv(briefing), ROUTES: routes_geojson(briefing)}
