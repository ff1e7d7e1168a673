"""The files that people read, for one option of a result."""

import json

from cpsched.assessment.result import RECOMMENDED, Result
from cpsched.files.plans import plan_of
from cpsched.problem.scenario import Scenario
from cpsched.report.alerts import alert_name, cap_alert
from cpsched.report.briefing import Briefing
from cpsched.report.crews import crew_table, routes_geojson
from cpsched.report.geometry import collection, feature
from cpsched.report.notify import NodeRow, NoticeChange, change_rows, node_rows
from cpsched.report.page import render_report
from cpsched.report.public import notices_text, public_notices
from cpsched.report.workbook import WORKBOOK, Table, workbook
from cpsched.writing import csv_text

REPORT, CREWS, ROUTES = "report.html", "crews.csv", "routes.geojson"
NOTIFY, NOTIFY_MAP, PUBLIC_NOTICES = "notify.csv", "notify.geojson", "notices.txt"
THUMB_PLAN = "rule_of_thumb.json"
NAMES = REPORT, CREWS, ROUTES, NOTIFY, NOTIFY_MAP, PUBLIC_NOTICES, THUMB_PLAN, WORKBOOK
NOTICE_CHANGES = "notice_changes.csv"
"""Written only after a replan."""
_SHEETS = {CREWS: "crews", NOTIFY: "notices", NOTICE_CHANGES: "notice changes"}


def quick_files(scenario: Scenario, result: Result) -> dict[str, bytes]:
    """Give by name the files of the crews' steps alone, which take no time to draw."""
    briefing = Briefing(scenario, result, result.option(RECOMMENDED))
    return {CREWS: _csv(crew_table(briefing)), ROUTES: routes_geojson(briefing)}


def _csv(table: Table) -> bytes:
    """Without a byte-order mark, Excel misreads accents."""
    return csv_text(table).encode("utf-8-sig")


def plan_files(scenario: Scenario, result: Result, option: str = RECOMMENDED) -> dict[str, bytes]:
    """Give by its name the content of each file for the ``option`` of this name.

    A file is left out if ``result`` lacks what it is drawn from.
    """
    briefing = Briefing(scenario, result, result.option(option))
    files, tables = {ROUTES: routes_geojson(briefing)}, {CREWS: crew_table(briefing)}
    if briefing.outlook:
        rows = node_rows(briefing, briefing.outlook)
        points = [
            feature("Point", None if r.x is None else (r.x, r.y), **r._asdict()) for r in rows
        ]
        tables[NOTIFY] = [NodeRow._fields, *rows]
        files[NOTIFY_MAP] = collection(scenario.network, points)
        drafts = public_notices(briefing)
        files[PUBLIC_NOTICES] = notices_text(briefing, drafts)
        files |= {alert_name(d.kind, d.is_lifting): cap_alert(scenario, d) for d in drafts}
    changes = change_rows(briefing)
    if changes is not None:
        tables[NOTICE_CHANGES] = [NoticeChange._fields, *changes]
    if result.rule_of_thumb:
        plan = plan_of(result.rule_of_thumb.schedule, scenario)
        files[THUMB_PLAN] = json.dumps(plan, indent=1).encode()
    files |= {name: _csv(table) for name, table in tables.items()}
    return files | {
        WORKBOOK: workbook({_SHEETS[name]: table for name, table in tables.items()}),
        REPORT: render_report(briefing).encode(),
    }
