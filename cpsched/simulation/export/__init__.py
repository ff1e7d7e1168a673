"""A contamination and a response as a plain EPANET 2.2 model.

Start with ``exported``. ``controls`` turns the crews' visits into timer controls, ``sources`` and
``stored`` add the contamination, ``portable`` mends what other programs would refuse or misread,
and ``caveats`` says what they will still not reproduce.
"""

import logging
import re
import textwrap
from typing import NamedTuple

from cpsched.epanet.inp import Inp, InpRow
from cpsched.errors import some_of
from cpsched.problem.plan import Schedule
from cpsched.problem.scenario import Alternative, Scenario
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.export.caveats import Caveat, caveats
from cpsched.simulation.export.controls import add_response
from cpsched.simulation.export.portable import make_portable, split_check_valves
from cpsched.simulation.export.sources import add_sources
from cpsched.simulation.prepare import prepared_model

_TITLE_WIDTH = 79  # EPANET keeps no more of a line

log = logging.getLogger(__name__)


class Export(NamedTuple):
    """An exported model.

    Attributes:
        text: The .inp file.
        caveats: What EPANET 2.2 will not reproduce. The text says so too.
    """

    text: str
    caveats: list[Caveat]


def export_text(
    scenario: Scenario, schedule: Schedule | None, alternative: Alternative | None = None
) -> str:
    """Return the text of ``exported``, with the same arguments, and warn of its caveats."""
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
    """Build the model. The response is simulated once, to learn the caveats.

    Args:
        scenario: The incident.
        schedule: The plan. With None, only what the scenario says is done is carried out.
        alternative: The contamination. The default is the one of most weight.
    """
    alternative = alternative or max(scenario.alternatives, key=lambda a: a.weight)
    response = scenario.done if schedule is None else schedule.response
    with Evaluator(scenario) as evaluator:
        impact = evaluator.impact_of(response)
    inp = prepared_model(scenario)
    if impact.damped:
        inp.add("OPTIONS", "DAMPLIMIT", 0.1)
    add_response(inp, scenario, response)
    if scenario.settings.transport == "exact":
        split_check_valves(inp, scenario.network)
    add_sources(inp, scenario, alternative)
    make_portable(inp)
    found = caveats(inp, scenario, alternative, impact)
    _add_title(inp, f"cpsched: {scenario.name} {alternative.name}", found)
    return Export(inp.text(comments=True), found)


def _add_title(inp: Inp, title: str, found: list[Caveat]) -> None:
    lines = [" ".join(re.sub(r"[;\[\]]", " ", title).split())[:_TITLE_WIDTH]]
    if found:
        lines.append("EPANET 2.2 will give other figures: open this file as text to see why.")
    notes = [line for caveat in found for line in textwrap.wrap(f"- {caveat.detail}", _TITLE_WIDTH)]
    comments = [InpRow((), note) for note in notes]
    inp.sections["TITLE"] = [*(InpRow((line,)) for line in lines), *comments, *inp["TITLE"]]
