"""The report: one HTML page that needs no network."""

import re
from typing import Any

import jinja2
from markupsafe import Markup, escape

from cpsched.incident.warnings import (
    ending_is_overdue,
    no_response_name,
    of_expected,
    stopped_early,
)
from cpsched.report import (
    aftermath,
    charts,
    notify,
    orders,
    rules,
    sheets,
    uncertainty,
    verdict,
    wording,
)
from cpsched.report.briefing import Briefing, distinct_options, ignores_unmet
from cpsched.report.facts import facts
from cpsched.report.map import network_map, plume_data, stop_label, symbol_key
from cpsched.report.notify import NoticeChange, NoticeList
from cpsched.report.outlook import frame_seconds
from cpsched.report.route_map import route_map
from cpsched.report.trade_off import trade_off
from cpsched.version import __version__

# A time with its day, a delay, or a word in which a browser might see a place to break.
_WHOLE = re.compile(
    r"(\d\d:\d\d \(day \d+\)|\(\+\d+ \w+\)\.?|(?<!\S)\S*(?:[^\s\w.,:;()]|[^\x00-\u024f])\S*)"
)
_LONGEST_WHOLE = 45


def render_report(
    briefing: Briefing, notices: NoticeList | None, changes: list[NoticeChange] | None
) -> str:
    """Return the page.

    Args:
        briefing: The option that it shows.
        notices: Whom to warn, unless EPANET did not converge.
        changes: The notices to add and to lift, after a replan whose earlier ones are known.
    """
    import plotly.offline

    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("cpsched.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    pages.filters |= {"unbroken": _unbroken, "amount": wording.amount}
    modules = aftermath, charts, notify, orders, rules, sheets, uncertainty, verdict, wording
    pages.globals |= {module.__name__.rpartition(".")[2]: module for module in modules}
    pages.globals |= {
        "no_response_name": no_response_name,
        "route_map": route_map,
        "stop_label": stop_label,
        "symbol_key": symbol_key,
    }
    return pages.get_template("report.html").render(
        briefing=briefing,
        scenario=briefing.scenario,
        result=briefing.result,
        option=briefing.option,
        groups=distinct_options(briefing.result),
        ignores_unmet=ignores_unmet(briefing.result, briefing.option),
        notices=notices,
        notice_changes=changes,
        people=briefing.people,
        warnings=_warnings(briefing),
        facts=facts(briefing.scenario),
        data=_script_data(briefing),
        version=__version__,
        plotly=plotly.offline.get_plotlyjs(),
    )


def _unbroken(text: str) -> Markup:
    """Keep each ID and time in ``text`` on one line."""
    return Markup().join(
        Markup('<span class="id">{}</span>').format(part)
        if place % 2 and len(part) <= _LONGEST_WHOLE
        else escape(part)
        for place, part in enumerate(_WHOLE.split(text))
    )


def _warnings(briefing: Briefing) -> list[str]:
    stopped = briefing.result.stopped
    early = [] if stopped == "finished" else [stopped_early(stopped)]
    source = briefing.result if briefing.is_recommended else briefing.option
    own = [warning for warning in source.warnings if warning != briefing.alarm]
    if not briefing.is_recommended:  # the result's warnings say this of the recommended option
        own += of_expected(briefing.scenario, briefing.option.expected)
    overdue = [
        ending_is_overdue(briefing.scenario.devices[stop.device], wording.span(stop.overdue))
        for stop in briefing.stops
        if stop.overdue
    ]
    return [
        *own,
        *overdue,
        *early,
        *briefing.outlook.gaps,
    ]


def _script_data(briefing: Briefing) -> dict[str, Any]:
    scenario, outlook = briefing.scenario, briefing.outlook
    names = ("This plan", no_response_name(scenario).capitalize())
    cases = {
        name: trace
        for name, trace in zip(names, (outlook.plan, outlook.no_response), strict=True)
        if trace
    }
    figures = {"map": network_map(briefing)}
    if briefing.result.options:
        figures["trade-off"] = trade_off(briefing)
    if any(briefing.option.schedule.routes):
        figures["timeline"] = charts.timeline(briefing)
    if any(stop.is_ending for stop in briefing.stops):
        figures["whole-day"] = charts.whole_day(briefing)
    ranges = zip(
        names, (briefing.option.expected, briefing.result.no_response_expected), strict=True
    )
    if briefing.option.expected and briefing.option.expected.harms:
        solved = {name: each for name, each in ranges if each and each.harms}
        figures["distributions"] = charts.distributions(scenario, solved)
    if outlook.plan and outlook.plan.tank_fill.size:
        figures["tanks"] = charts.tank_levels(scenario, outlook.plan, outlook.no_response)
    if cases:
        figures["consumption"] = charts.consumption(scenario, cases)
    if len(briefing.result.improvements) > 1:
        figures["convergence"] = charts.convergence(scenario, briefing.result)
    return plume_data(briefing.geometry, cases) | {
        "names": list(cases),
        "clocks": [wording.time_of_day(scenario, second) for second in frame_seconds(scenario)],
        "figures": figures,
    }
