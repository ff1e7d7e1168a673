"""The report: one HTML page that needs no network."""

import functools
import re
from typing import Any

import jinja2
from markupsafe import Markup, escape

from cpsched.assessment.outlook import DELAYS, LEAST_CHANCE, frame_seconds
from cpsched.clock import format_span
from cpsched.report import (
    aftermath,
    charts,
    clearance,
    critical,
    decision,
    directives,
    dose,
    finder,
    notices,
    orders,
    outcome,
    public,
    rules,
    sheets,
    sources,
    tables,
    uncertainty,
    wording,
)
from cpsched.report.briefing import Briefing, distinct_options
from cpsched.report.facts import facts
from cpsched.report.guesses import guesses
from cpsched.report.locating.page import fragment
from cpsched.report.plan_map import (
    network_map,
    plume_data,
    route_map,
    stop_label,
    symbol_key,
)
from cpsched.report.wording import no_response_name
from cpsched.version import __version__

# A time with its day, a delay, or a word in which a browser might see a place to break.
_WHOLE = re.compile(
    r"(\d\d:\d\d \((?:day \d+|\w{3} \d+ \w{3})\)|\(\+\d+ \w+\)\.?"
    r"|(?<!\S)\S*(?:[^\s\w.,:;()]|[^\x00-\u024f])\S*)"
)
_LONGEST_WHOLE = 45


def render_report(briefing: Briefing) -> str:
    """Return the page for one option."""
    import plotly.offline

    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("cpsched.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    scenario = briefing.scenario
    pages.filters |= {"unbroken": _unbroken, "amount": wording.amount, "css_string": css_string}
    pages.filters |= {
        name: functools.partial(getattr(wording, name), scenario)
        for name in ("clock", "time_of_day", "volume", "volume_figure")
    }
    modules = [
        aftermath,
        charts,
        critical,
        decision,
        directives,
        dose,
        tables,
        orders,
        rules,
        sheets,
    ]
    modules += [clearance, finder, notices, public, outcome, sources, uncertainty, wording]
    pages.globals |= {module.__name__.rpartition(".")[2]: module for module in modules}
    pages.globals |= {
        "locating": fragment,
        "no_response_name": no_response_name,
        "route_map": route_map,
        "least_chance": LEAST_CHANCE,
        "longest_delay": format_span(DELAYS[-1]),
        "stop_label": stop_label,
        "symbol_key": symbol_key,
    }
    warnings, notes = decision.warnings_and_notes(briefing)
    return pages.get_template("report.html").render(
        briefing=briefing,
        scenario=scenario,
        result=briefing.result,
        option=briefing.option,
        harm=briefing.harm,
        groups=distinct_options(briefing.result),
        outlook=briefing.outlook,
        warned=briefing.warned,
        warnings=warnings,
        notes=notes,
        guesses=guesses(scenario, briefing.stops),
        facts=facts(scenario),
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


def css_string(text: str) -> Markup:
    """Escape all of a user's ``text``, for the footer of each printed page."""
    return Markup("".join(f"\\{ord(character):06x}" for character in text))


def _script_data(briefing: Briefing) -> dict[str, Any]:
    scenario, outlook = briefing.scenario, briefing.outlook
    cases = {tables.THIS_PLAN: outlook.plan} if outlook else {}
    if outlook and outlook.no_response:
        cases[no_response_name(scenario).capitalize()] = outlook.no_response
    figures = {"map": network_map(briefing)}
    if briefing.stops:
        figures["whole-day"] = charts.whole_day(briefing)
    ranges = {name: each for name, each in tables.ranges(briefing).items() if each and each.harms}
    if tables.THIS_PLAN in ranges:
        figures["distributions"] = charts.distributions(briefing.harm, ranges)
    by_devices = briefing.result.by_devices
    if by_devices[1:] and by_devices[0][1] > 0:
        figures["by-devices"] = charts.harm_by_devices(briefing)
    if outlook and outlook.plan.tank_fill.size:
        figures["tanks"] = charts.tank_levels(scenario, outlook.plan, outlook.no_response)
    return plume_data(briefing, cases) | {
        "names": list(cases),
        "clocks": [wording.time_of_day(scenario, second) for second in frame_seconds(scenario)],
        "figures": figures,
    }
