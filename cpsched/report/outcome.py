"""What a plan should achieve, people first, beside other plans and no response."""

import math

from cpsched.assessment.outlook import DO_NOT_DRINK
from cpsched.assessment.result import EARLIER_ORDERS, RECOMMENDED, RULE_OF_THUMB, SHUT_OFF
from cpsched.errors import flag
from cpsched.problem.plan import OPERATE, RESTORE, Plan, minutes_of
from cpsched.problem.scenario import Scenario
from cpsched.report import dose, sources, wording
from cpsched.report.briefing import Briefing
from cpsched.report.harm import comparable_harms
from cpsched.report.wording import no_response_name

_SAME_HARM = 0.02  # a smaller difference between two plans is not worth a commander's thought
_SUBJECTS = {RULE_OF_THUMB: "The rule of thumb", EARLIER_ORDERS: "Keeping to the earlier orders"}


def achievement(briefing: Briefing) -> str:
    """Give the dose or, for another objective, the people and then the volume that they drink."""
    if briefing.dose_split:
        return dose.achievement(briefing)
    scenario, exposed = briefing.scenario, briefing.option.people_exposed
    ours, said = briefing.option.volume_litres, []
    idle, anyway, theirs = _yardstick(briefing)
    if exposed is not None:
        count = wording.people(exposed)
        if not exposed:
            said.append("Nobody gets contaminated water")
        elif scenario.alternatives[1:]:
            said.append(f"{count} may get contaminated water, from one source or another")
        else:
            said.append(f"{count} {'gets' if exposed == 1 else 'get'} contaminated water")
        if anyway and exposed:
            said.append(f": {_against(exposed, anyway, 'fewer', 'as many')} with {idle}")
        elif anyway:
            said.append(f", against {wording.people(anyway)} with {idle}")
        said.append(". ")
    if 0 < ours < math.inf and 0 < theirs < math.inf:
        comparison = _against(ours, theirs, "less", "as much")
        if exposed:
            said.append(f"People drink {comparison.rpartition(' ')[0]} of it.")
        else:
            said.append(f"People drink {comparison} with {idle}.")
    return "".join(said).strip()


def _yardstick(briefing: Briefing) -> tuple[str, int | None, float]:
    """Name what would be done without this plan, with its people exposed and litres drunk."""
    scenario, result = briefing.scenario, briefing.result
    if not scenario.must_be_undone:
        return (
            no_response_name(scenario),
            result.no_response_people_exposed,
            result.no_response_litres,
        )
    for other in result.compared:
        if other.name == EARLIER_ORDERS:
            return "the earlier orders", other.people_exposed, other.volume_litres
    return "", None, math.inf


def _against(ours: float, theirs: float, less: str, same: str) -> str:
    """Give "3% fewer than" or "about as many as"."""
    change = wording.change(ours, theirs)
    if change.endswith("the same"):
        return f"{change.replace('the same', same)} as"
    return f"{change.replace('less', less)} than"


def basis(briefing: Briefing) -> str:
    """Say what the first page's figures count, and how far the number of people may range."""
    scenario = briefing.scenario
    begins = wording.time_of_day(scenario, scenario.counting.from_s)
    ends = wording.time_of_day(scenario, scenario.settings.horizon_s)
    limit = f"{scenario.counting.threshold:g} {scenario.contaminant.unit}"
    said = f"Water above {limit} is counted, from {begins} to {ends}"
    if briefing.counts_dose:
        said = f"The dose is what all people drink together, up to {ends}"
    said += ", if the model is right." if scenario.uncertainty else "."
    if scenario.alternatives[1:]:
        kind = "weighted mean" if scenario.counting.aggregate == "mean" else "worst"
        said += f" Amounts are the {kind} of {len(scenario.alternatives)} alternatives."
    if briefing.counts_dose:
        reached = f"People are reached by water above {limit}; a notice also covers who may be."
        said = f"{said} {reached} {sources.on_average(briefing)}".strip()
        return f"{said} Harm is {briefing.harm.meaning()}."
    spread = briefing.warned.people_exposed if briefing.warned else None
    if briefing.sources:
        said += f" {sources.on_average(briefing)}"
    elif spread and spread[0] < spread[1]:
        low, high = (wording.amount(wording.rough(count)) for count in spread)
        said += f" If it is off, {low} to {high} people are exposed."
    warned, exposed = briefing.warned, briefing.option.people_exposed or 0
    if warned and warned.people_at(warned.extents[DO_NOT_DRINK].nodes) > exposed:
        said += " The notice also goes to those who drank earlier, or who only may be reached."
    return f"{said} Harm is {briefing.harm.meaning()}."


def in_words(scenario: Scenario, plan: Plan) -> str:
    """Tell a plan in a sentence or two, without its crews."""
    visits = plan.visits
    operated, restored = minutes_of(visits), minutes_of(visits, RESTORE)
    tasks = [
        f"{kind.verbs[OPERATE].order} {wording.listing([device.label for device in devices])}"
        for kind, devices in wording.by_kind(scenario.devices[d] for d in operated).items()
    ]
    said = []
    if operated:
        said.append(f"{'; '.join(tasks)}, by {wording.clock(scenario, max(operated.values()))}")
    if restored:
        which = "all" if operated.keys() <= restored.keys() else f"{len(restored)} of them"
        said.append(f"put {which} back by {wording.clock(scenario, max(restored.values()))}")
    return f"{'; then '.join(said)}."


def against_others(briefing: Briefing, only_better: bool = False) -> str:
    """Say how each other plan's harm compares with this one's, or only where it is less."""
    option, said = briefing.option, []
    for other in briefing.result.others:
        name = _SUBJECTS.get(other.name, other.name)
        ours, theirs, basis = comparable_harms(option, other)
        if only_better and theirs >= (1 - _SAME_HARM) * ours:
            continue
        if math.isinf(theirs):
            said.append(f"EPANET does not converge for {other.name}.")
            continue
        if abs(theirs - ours) <= _SAME_HARM * ours + 1:
            verdict = f"does about as much harm as this plan{basis}"
        elif ours < 1:
            verdict = f"does {briefing.harm.amount(theirs)}{basis}"
        elif theirs >= 2 * ours:
            verdict = f"does {theirs / ours:,.1f} times this plan's harm{basis}"
        else:
            verdict = f"does {wording.change(theirs, ours)} harm than this plan{basis}"
        if other.rules_broken:
            verdict += f", {'but' if theirs < ours else 'and'} breaks a rule"
        said.append(f"{name} {verdict}.")
    return " ".join(said)


def shut_off(briefing: Briefing) -> str:
    """Offer the wider shut-off, if there is one: what it would save, and whom it leaves dry."""
    scenario, result = briefing.scenario, briefing.result
    wide = next((option for option in result.options if option.name == SHUT_OFF), None)
    if wide is None:
        return ""
    ours, theirs, basis = comparable_harms(result.option(RECOMMENDED), wide)
    saving = "saved harm in the search, but saves none in fresh runs"
    if theirs < ours:
        saving = f"would do {wording.change(theirs, ours)} harm than the recommended plan{basis}"
    dry = wording.people((wide.people_cut_off or 0) + (wide.people_low_pressure or 0))
    if wide.people_cut_off is None:
        dry = "more people than the rules allow"
    if result.shut_off_at:
        places = [briefing.places.node(scenario.network.nodes[node]) for node in result.shut_off_at]
        dry += f", among them those at {wording.listing(places)},"
    said = (
        f"A wider shut-off {saving}. But {dry} would then have no water, or too little pressure, "
        "for fire-fighting and sanitation. It is not recommended: only the commander can order it, "
        "with the fire service."
    )
    if briefing.option is wide:
        return f"These are the orders for the shut-off. {said}"
    return f"{said} For its sheets, run cpsched report with {flag('option')} {SHUT_OFF}."
