"""A contamination and a response as a plain EPANET 2.2 model.

Start with ``exported``. ``controls`` turns the crews' visits into timer controls, and ``sources``
adds the contamination. ``today`` sets measured levels and cleans what was disinfected.
``tanks``, ``solving`` and ``replay`` make up for what EPANET 2.2 does
otherwise, ``portable`` and ``spelling`` mend what other programs would refuse or misread, and
``caveats`` says what they will still not reproduce.
"""

import logging
import re
import textwrap
from dataclasses import replace
from typing import NamedTuple

from cpsched.epanet.inp import Inp, InpRow
from cpsched.errors import some_of
from cpsched.problem.findings import Wording
from cpsched.problem.plan import Plan, Response
from cpsched.problem.scenario import Alternative, Scenario
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.export.caveats import Caveat, ReplayDiffers, of_epanet, of_wntr
from cpsched.simulation.export.controls import add_response
from cpsched.simulation.export.portable import make_portable, split_check_valves
from cpsched.simulation.export.replay import fit_quality_step
from cpsched.simulation.export.solving import force_second_trial
from cpsched.simulation.export.sources import add_sources, refine_patterns
from cpsched.simulation.export.spelling import respell
from cpsched.simulation.export.tanks import (
    add_spills,
    make_limits_reachable,
    still_compartments,
    stop_at_empty_tanks,
)
from cpsched.simulation.export.today import add_cleaning, match_fills
from cpsched.simulation.impact import Impact
from cpsched.simulation.injection import until_shut
from cpsched.simulation.prepare import prepared_model

_TITLE_WIDTH = 79  # EPANET keeps no more of a line

log = logging.getLogger(__name__)


class Export(NamedTuple):
    """An exported model.

    Attributes:
        text: The .inp file.
        caveats: What EPANET 2.2 or WNTR will not reproduce. The text says so too.
    """

    text: str
    caveats: list[Caveat]


def export_text(
    scenario: Scenario, plan: Plan | None, alternative: Alternative | None = None
) -> str:
    """Return the text of ``exported``, with the same arguments, and warn of its caveats."""
    export = exported(scenario, plan, alternative)
    for program in dict.fromkeys(caveat.program for caveat in export.caveats):
        causes = some_of([caveat.cause for caveat in export.caveats if caveat.program == program])
        log.warning(
            "%s will give other figures, because of %s. See the file's top.", program, causes
        )
    return export.text


def exported(
    scenario: Scenario, plan: Plan | None, alternative: Alternative | None = None
) -> Export:
    """Build the model. The response is simulated a few times, to fit the model to it.

    Args:
        scenario: The incident.
        plan: With None, only what the scenario says is done is carried out.
        alternative: The contamination. The default is the one of most weight.
    """
    alternative = alternative or max(scenario.alternatives, key=lambda a: a.weight)
    response = scenario.progress.done if plan is None else plan.response
    (alternative,) = until_shut((alternative,), scenario, response)
    alone = replace(scenario, alternatives=(alternative,))
    inp = prepared_model(alone)
    step_s = refine_patterns(inp, scenario, alternative)  # first, since it moves the tanks a little
    inp, impact = model_with_response(alone, response, inp)
    found = list(of_epanet(inp, scenario, alternative, impact))
    is_exact = scenario.settings.transport == "exact"
    if is_exact:
        split_check_valves(inp, scenario.network)
    found += add_spills(inp, scenario) + still_compartments(inp, scenario)
    if impact.emptied_tanks:
        stop_at_empty_tanks(inp, scenario)
    add_sources(inp, scenario, alternative, step_s)
    match_fills(inp, scenario)
    if impact.unmet_demand_litres - impact.sealed_off_litres >= 1:
        force_second_trial(inp, scenario)
    if is_exact and impact.converged and (share := fit_quality_step(inp, scenario, impact)):
        own_s = min(scenario.network.pattern_step_s, scenario.settings.hydraulic_step_s)
        found.append(ReplayDiffers(share=share, step_s=step_s if step_s < own_s else 0))
    make_portable(inp)
    respell(inp, scenario.network.start_clock_s)
    found += of_wntr(inp)
    _add_title(inp, scenario, alternative, found)
    return Export(inp.text(comments=True), found)


def model_with_response(
    scenario: Scenario, response: Response, inp: Inp | None = None
) -> tuple[Inp, Impact]:
    """Return the hydraulics of the export, with no source, and cpsched's own figures for them.

    They are added to ``inp``, if a prepared model is given.
    """
    with Evaluator(scenario) as evaluator:
        impact = evaluator.impact_of(response, rules=False)
    inp = inp or prepared_model(scenario)
    if impact.damped:
        inp.add("OPTIONS", "DAMPLIMIT", 0.1)
    add_cleaning(inp, scenario)
    add_response(inp, scenario, response)
    make_limits_reachable(inp, scenario)
    return inp, impact


def _add_title(inp: Inp, scenario: Scenario, alternative: Alternative, found: list[Caveat]) -> None:
    title = f"cpsched: {scenario.name} {alternative.name}"
    lines = [" ".join(re.sub(r"[;\[\]]", " ", title).split())[:_TITLE_WIDTH]]
    if found:
        lines.append(f"{found[0].program} will give other figures: open this as text to see why.")
    notes = [f"- {caveat.words(Wording(scenario))}" for caveat in found]
    comments = [InpRow((), line) for note in notes for line in textwrap.wrap(note, _TITLE_WIDTH)]
    inp.sections["TITLE"] = [*(InpRow((line,)) for line in lines), *comments, *inp["TITLE"]]
