"""The report: one HTML page that needs no network."""

import math
from pathlib import Path
from typing import NamedTuple

import jinja2
import plotly.offline

from cpsched.report import charts, text
from cpsched.report.geometry import Geometry
from cpsched.report.history import frame_seconds, record_history
from cpsched.report.map import network_map, plume_data
from cpsched.report.sheets import crew_stops
from cpsched.run.oracle import CachedOracle
from cpsched.run.result import Result
from cpsched.scenario.model import Scenario, stepped
from cpsched.search.baselines import soonest
from cpsched.search.budget import Ledger
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.impact import Impact
from cpsched.version import __version__

_FINE_STEP_S = 60
_NOTABLE_CHANGE = 0.1


class Case(NamedTuple):
    name: str
    impact: Impact
    fine_litres: float
    """The volume at 1-minute steps."""


def render_report(
    scenario: Scenario, result: Result, cache: Path | None, workers: int = 1, engine: str = "cpsat"
) -> str:
    with CachedOracle(scenario, cache, engine=engine) as oracle:
        times = [result.schedule.times, soonest(Ledger(oracle, oracle.fleet)).times, None]
        impacts = oracle.impacts(times)
    with CachedOracle(
        stepped(scenario, _FINE_STEP_S),
        cache,
        workers if len(scenario.network.node_ids) > 2000 else 1,
    ) as oracle:
        fine = [impact.volume_litres for impact in oracle.impacts(times)]
    cases = [Case(*row) for row in zip(charts.CASE_COLOURS, impacts, fine, strict=True)]
    with Evaluator(scenario) as evaluator:
        recorded = {
            case.name: record_history(evaluator, each)
            for case, each in zip(cases, times, strict=True)
        }
    histories = {name: history for name, history in recorded.items() if history}
    geometry, crews = Geometry(scenario.network), crew_stops(scenario, result.schedule)
    minutes = [(second - scenario.departure_s) // 60 for second in frame_seconds(scenario)]
    data = plume_data(geometry, histories) | {
        "clocks": [scenario.clock(minute) for minute in minutes],
        "firstFrame": min(
            sum(minute < max(result.schedule.times) for minute in minutes), len(minutes) - 1
        ),
        "caseOrder": list(histories),
        "figures": {
            "map": network_map(scenario, geometry, crews),
            "timeline": charts.timeline(scenario, crews),
            "consumption": charts.consumption(scenario, histories),
            "convergence": charts.convergence(scenario, result),
        },
    }
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("cpsched.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return pages.get_template("report.html").render(
        scenario=scenario,
        result=result,
        cases=cases,
        crews=crews,
        warnings=[*result.warnings, *_doubts(result, *cases[:2])],
        is_sketch=geometry.is_sketch,
        data=data,
        text=text,
        charts=charts,
        version=__version__,
        plotly=plotly.offline.get_plotlyjs(),
    )


def _doubts(result: Result, plan: Case, rival: Case) -> list[str]:
    doubts = (
        [] if result.stopped == "finished" else [f"The search stopped early ({result.stopped})."]
    )
    coarse = plan.impact.volume_litres
    if math.isinf(plan.fine_litres):
        return [*doubts, "EPANET did not converge at 1-minute steps, so the accuracy is unknown."]
    remedy = 'Solve again with hydraulic_step = "0:05" and quality_step = "0:01".'
    if abs(plan.fine_litres - coarse) > _NOTABLE_CHANGE * coarse:
        doubts.append(f"At 1-minute steps this plan's volume moves by over 10%. {remedy}")
    if coarse < rival.impact.volume_litres and plan.fine_litres > 1.001 * rival.fine_litres:
        doubts.append(f"At 1-minute steps the soonest plan beats this one. {remedy}")
    return doubts
