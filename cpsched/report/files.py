"""The files that people read, for one option of a result."""

import json
import math
from pathlib import Path

from cpsched.report.geojson import routes_geojson
from cpsched.report.options import option_named
from cpsched.report.sheets import crews_csv
from cpsched.run.result import RECOMMENDED, Result
from cpsched.scenario.model import Scenario

NAMES = REPORT, CREWS, ROUTES, NOTIFY, NOTIFY_MAP = (
    "report.html",
    "crews.csv",
    "routes.geojson",
    "notify.csv",
    "notify.geojson",
)


def quick_files(scenario: Scenario, result: Result, option: str = RECOMMENDED) -> dict[str, bytes]:
    """Give what needs no simulation."""
    schedule = option_named(result, option).schedule
    routes = json.dumps(routes_geojson(scenario, schedule), ensure_ascii=False)
    return {CREWS: crews_csv(scenario, schedule), ROUTES: routes.encode()}


def plan_files(
    scenario: Scenario,
    result: Result,
    option: str = RECOMMENDED,
    cache: Path | None = None,
    workers: int = 1,
    deadline: float = math.inf,
) -> dict[str, bytes]:
    from cpsched.report.page import render_report

    page = render_report(scenario, result, cache, workers)
    return quick_files(scenario, result, option) | {REPORT: page.encode()}
