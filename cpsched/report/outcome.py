"""What a plan should achieve, people first, beside other plans and no response."""

import math
from dataclasses import astuple
from typing import NamedTuple

from cpsched.assessment.result import Expected, Option
from cpsched.incident.warnings import (
    no_response_name,
)
from cpsched.problem.plan import OPERATE, RESTORE, Plan, Schedule, minutes_of
from cpsched.problem.scenario import Scenario
from cpsched.report import sources, wording
from cpsched.report.briefing import Briefing
from cpsched.report.extents import DO_NOT_DRINK
from cpsched.report.notify import NoticeList
from cpsched.report.outlook import EARLIER_ORDERS, RULE_OF_THUMB
from cpsched.report.rules import must_be_undone

_SAME_HARM = 0.02  # a smaller difference between two plans is not worth a commander's thought
_SUBJECTS = {RULE_OF_THUMB: "The rule of thumb", EARLIER_ORDERS: "Keeping to the earlier orders"}


class Rival(NamedTuple):
    """A row of the first page's table.

    Attributes:
        name: For its heading.
        exposed: The people who draw contaminated water, in the model as given.
        volume_litres: How much of it they draw.
        cut_off: The people who lose supply or pressure.
        expected: Its harm over the realisations, if that is known.
    """

    name: str
    exposed: int | None
    volume_litres: float
    cut_off: int | None
    expected: Expected | None


def achievement(briefing: Briefing) -> str:
    """Say what becomes of the people, and only then of the volume that they drink."""
    scenario, people = briefing.scenario, briefing.people
    ours, said = briefing.option.volume_litres, []
    idle, anyway, theirs = _yardstick(briefing)
    if people.exposed is not None:
        count = wording.people(people.exposed)
        if not people.exposed:
            said.append("Nobody gets contaminated water")
        elif scenario.alternatives[1:]:
            said.append(f"{count} may get contaminated water, from one source or another")
        else:
            said.append(f"{count} {'gets' if people.exposed == 1 else 'get'} contaminated water")
        if anyway and people.exposed:
            said.append(f": {_against(people.exposed, anyway, 'fewer', 'as many')} with {idle}")
        elif anyway:
            said.append(f", against {wording.people(anyway)} with {idle}")
        said.append(". ")
    if 0 < ours < math.inf and 0 < theirs < math.inf:
        comparison = _against(ours, theirs, "less", "as much")
        if people.exposed:
            said.append(f"People drink {comparison.rpartition(' ')[0]} of it.")
        else:
            said.append(f"People drink {comparison} with {idle}.")
    return "".join(said).strip()


def _yardstick(briefing: Briefing) -> tuple[str, int | None, float]:
    """Name what would be done without this plan, with its people exposed and litres drunk."""
    if not must_be_undone(briefing.scenario):
        people, litres = (
            briefing.people.exposed_with_no_response,
            briefing.result.no_response_litres,
        )
        return no_response_name(briefing.scenario), people, litres
    for other in briefing.outlook.compared:
        if other.name == EARLIER_ORDERS:
            return "the earlier orders", other.people_exposed, other.volume_litres
    return "", None, math.inf


def _against(ours: float, theirs: float, less: str, same: str) -> str:
    """Give "3% fewer than" or "about as many as"."""
    change = wording.change(ours, theirs)
    if change.endswith("the same"):
        return f"{change.replace('the same', same)} as"
    return f"{change.replace('less', less)} than"


def rivals(briefing: Briefing) -> list[Rival]:
    """List this plan, those that it is set beside, and no response."""
    option, result, people = briefing.option, briefing.result, briefing.people

    def rival(name: str, plan: Option, *counts: int | None) -> Rival:
        exposed, cut_off, low = counts
        short = None if cut_off is None else cut_off + (low or 0)
        return Rival(name, exposed, plan.volume_litres, short, plan.expected)

    rows = [rival("This plan", option, people.exposed, people.cut_off, people.low_pressure)]
    for other in briefing.outlook.others:
        counts = other.people_exposed, other.people_cut_off, other.people_low_pressure
        rows.append(rival(other.name, other, *counts))
    remark = " (nothing put back)" if must_be_undone(briefing.scenario) else ""
    idle = Rival(
        no_response_name(briefing.scenario).capitalize() + remark,
        people.exposed_with_no_response,
        result.no_response_litres,
        people.cut_off_with_no_response,
        result.no_response_expected,
    )
    return [*rows, idle]


def basis(briefing: Briefing) -> str:
    """Say what the first page's figures count, and how far the number of people may range."""
    scenario, chances = briefing.scenario, briefing.outlook.chances
    counted = (
        f"from {wording.time_of_day(scenario, scenario.counting.from_s)} to "
        f"{wording.time_of_day(scenario, scenario.settings.horizon_s)}"
    )
    said = f"Water above {scenario.counting.threshold:g} mg/L is counted, {counted}"
    said += ", if the model is right." if scenario.uncertainty else "."
    if scenario.alternatives[1:]:
        kind = "weighted mean" if scenario.counting.aggregate == "mean" else "worst"
        said += f" Volumes are the {kind} of {len(scenario.alternatives)} alternatives."
    if briefing.outlook.sources:
        said += f" {sources.on_average(scenario, briefing.outlook.sources)}"
    elif chances and chances.people_exposed.low < chances.people_exposed.high:
        low, _, high = (wording.amount(wording.rough(n)) for n in astuple(chances.people_exposed))
        said += f" If it is off, {low} to {high} people are exposed."
    return f"{said} Harm is {wording.harm_meaning(scenario)}."


def in_words(scenario: Scenario, schedule: Schedule) -> str:
    """Tell a plan in a sentence or two, without its crews."""
    visits = Plan.of(schedule).visits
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


def against_others(briefing: Briefing) -> str:
    """Say how the harm of each other plan compares with this one's, even where it is less."""
    option, said = briefing.option, []
    for other in briefing.outlook.others:
        name = _SUBJECTS.get(other.name, other.name)
        ours, theirs, basis = option.harm, other.harm, ""
        if option.expected and other.expected:
            ours, theirs = option.expected.harm.mean, other.expected.harm.mean
            basis = " on average"
        if math.isinf(theirs):
            said.append(f"EPANET does not converge for {other.name}.")
            continue
        if abs(theirs - ours) <= _SAME_HARM * ours + 1:
            verdict = f"does about as much harm as this plan{basis}"
        elif ours < 1:
            verdict = f"does {wording.harm(briefing.scenario, theirs)} of harm{basis}"
        elif theirs >= 2 * ours:
            verdict = f"does {theirs / ours:,.1f} times this plan's harm{basis}"
        else:
            verdict = f"does {wording.change(theirs, ours)} harm than this plan{basis}"
        if other.rules_broken:
            verdict += f", {'but' if theirs < ours else 'and'} breaks a rule"
        said.append(f"{name} {verdict}.")
    return " ".join(said)


def why_more_are_warned(briefing: Briefing, notices: NoticeList) -> str:
    """Explain a notice not to drink that goes to more people than the table counts as exposed."""
    if notices.people_under(DO_NOT_DRINK) <= (briefing.people.exposed or 0):
        return ""
    return "The notice also goes to those who drank earlier, or who only may be reached."
