"""A contamination and a response as a plain EPANET 2.2 model."""

import logging
import re
import textwrap
from typing import NamedTuple

from cpsched.clock import format_duration
from cpsched.epanet.inp import Inp, Row
from cpsched.errors import some_of
from cpsched.problem.devices import Hydrant, Valve
from cpsched.problem.plan import OPERATE, Response, Schedule
from cpsched.problem.scenario import Alternative, Scenario
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.export.caveats import Caveat, caveats
from cpsched.simulation.export.check_valves import split_check_valves
from cpsched.simulation.export.portable import make_portable
from cpsched.simulation.export.sources import add_sources
from cpsched.simulation.fittings import Fitter
from cpsched.simulation.prepare import prepared_model

_TITLE_WIDTH = 79  # EPANET keeps no more of a line

log = logging.getLogger(__name__)


class Export(NamedTuple):
    text: str
    caveats: list[Caveat]
    """What EPANET 2.2 will not reproduce. The text says so too."""


def export_text(
    scenario: Scenario, schedule: Schedule | None, alternative: Alternative | None = None
) -> str:
    """Return the model, and warn of what EPANET 2.2 will not reproduce."""
    export = exported(scenario, schedule, alternative)
    if export.caveats:
        causes = some_of([caveat.cause for caveat in export.caveats])
        log.warning(
            "EPANET 2.2 will give other figures, because of %s. See the file's top.", causes
        )
    return export.text


def exported(
    scenario: Scenario, schedule: Schedule | None, alternative: Alternative | None = None
) -> Export:
    """With several alternatives, the default is the one of most weight."""
    alternative = alternative or max(scenario.alternatives, key=lambda a: a.weight)
    response = scenario.done if schedule is None else schedule.response
    with Evaluator(scenario) as evaluator:
        impact = evaluator.impact_of(response)
    inp = prepared_model(scenario)
    if impact.damped:
        inp.add("OPTIONS", "DAMPLIMIT", 0.1)
    _add_response(inp, scenario, response)
    if scenario.settings.transport == "exact":
        split_check_valves(inp, scenario.network)
    add_sources(inp, scenario, alternative)
    make_portable(inp)
    found = caveats(inp, scenario, alternative, impact)
    _add_title(inp, f"cpsched: {scenario.name} {alternative.name}", found)
    return Export(inp.text(comments=True), found)


def _add_response(inp: Inp, scenario: Scenario, response: Response) -> None:
    fitter, links = Fitter(inp, scenario.network), dict[int, list[str]]()
    for second, index, action in scenario.events(response):
        device = scenario.devices[index]
        if index not in links:
            links[index] = (
                [fitter.hydrant_link(device.site, device.coefficient)]
                if isinstance(device, Hydrant)
                else fitter.valve_links(device.site)
            )
        status = "OPEN" if action == OPERATE and not isinstance(device, Valve) else "CLOSED"
        # EPANET truncates hours to seconds, so 5:14 can become 5:13:59. Half a second prevents it.
        hours = f"{(second + 0.5) / 3600:.6f}"
        comment = f"{device.name} at {format_duration(second)}"
        inp.sections.setdefault("CONTROLS", []).extend(
            Row(("LINK", link, status, "AT", "TIME", hours), comment) for link in links[index]
        )


def _add_title(inp: Inp, title: str, found: list[Caveat]) -> None:
    lines = [" ".join(re.sub(r"[;\[\]]", " ", title).split())[:_TITLE_WIDTH]]
    lines += ["EPANET 2.2 will give other figures: open this file as text to see why."] * bool(
        found
    )
    notes = [line for caveat in found for line in textwrap.wrap(f"- {caveat.detail}", _TITLE_WIDTH)]
    comments = [Row((), note) for note in notes]
    inp.sections["TITLE"] = [*(Row((line,)) for line in lines), *comments, *inp["TITLE"]]
