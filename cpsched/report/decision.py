"""The sentences of the first page: what happened, who loses water, and warnings."""

import numpy as np

from cpsched.assessment.findings import SensitiveToCheck
from cpsched.assessment.outlook import BOIL, NO_SUPPLY, joined
from cpsched.incident.draft.summary import state_lines
from cpsched.problem.findings import Severity
from cpsched.problem.scenario import ENDLESS_S, Scenario, Source
from cpsched.report import aftermath, uncertainty, wording
from cpsched.report.briefing import Briefing
from cpsched.report.facts import strength
from cpsched.report.locating.text import verdict
from cpsched.report.notify import beginning, end

_MOST_SOURCES = _MOST_VALVES = 3
_NO_MARGINS = (
    "To save time, this report leaves out how late each step may be, and tries other plans only "
    "briefly or not at all. For all that in full, run cpsched report on this folder."
)


def what_happened(briefing: Briefing) -> str:
    """Say where and when the contaminant entered, and mark what is a guess."""
    scenario, found = briefing.scenario, briefing.sources
    if found:
        located, last = found.located, wording.time_of_day(scenario, found.located.last_reading_s)
        positive = sum(reading.is_positive for reading in located.samples.readings)
        readings = wording.counted(len(located.samples.readings), "reading")
        start = wording.time_of_day(scenario, located.sources[0].start_s)
        return (
            f"Of {readings} up to {last}, {wording.counted(positive, 'is', 'are')} positive. "
            f"{verdict(located)} It would have started there at about {start}."
        )
    alternatives = scenario.alternatives

    def place(source: Source) -> str:
        return briefing.places.node(scenario.network.nodes[source.node])

    if len(alternatives) == 1:
        sources = alternatives[0].sources
        name = scenario.contaminant.name or "a contaminant"
        said = [f"at {place(each)}, {_account(scenario, each)}" for each in sources[:_MOST_SOURCES]]
        if sources[_MOST_SOURCES:]:
            said.append(f"at {wording.counted(len(sources) - _MOST_SOURCES, 'more place')}")
        return f"{name[0].upper()}{name[1:]} entered the network {'; and '.join(said)}."
    total = sum(each.weight for each in alternatives)
    shares: dict[str, float] = {}
    for each in alternatives:
        where = wording.listing([place(source) for source in each.sources[:_MOST_SOURCES]])
        shares[where] = shares.get(where, 0) + each.weight / total
    likeliest = sorted(shares, key=lambda where: -shares[where])[:_MOST_SOURCES]
    named = wording.listing([f"{where} ({wording.percent(shares[where])})" for where in likeliest])
    return (
        f"The source is not known for sure. The plan is made for {len(alternatives)} accounts of "
        f"it, of which the likeliest are at {named}."
    )


def _account(scenario: Scenario, source: Source) -> str:
    def marked(text: str, guess: str) -> str:
        return f"{text} (a guess)" if guess in scenario.labels.guessed else text

    start = marked(wording.time_of_day(scenario, source.start_s), "source_start")
    said = marked(f"at {strength(scenario, source)}", "source_strength")
    if source.type == "stored":
        return f"whose water was {said} at {start}"
    is_guess = "source_end" in scenario.labels.guessed  # an end that is stated stands
    if source.end_s >= (scenario.settings.horizon_s if is_guess else ENDLESS_S):
        return f"{said}, from {start}, and {marked('runs until it is shut off', 'source_end')}"
    finish = marked(wording.time_of_day(scenario, source.end_s), "source_end")
    return f"{said}, from {start} to {finish}"


def today(scenario: Scenario) -> str:
    """Say how the network differs from the model, as far as anybody has stated."""
    lines = state_lines(scenario)
    return f"Today's network: {'; '.join(lines)}." if lines else ""


def who_loses_water(briefing: Briefing) -> str:
    """Say who loses supply or pressure, where and when, and who else may."""
    scenario, warned, said = briefing.scenario, briefing.warned, aftermath.losses(briefing)
    if warned is None:
        return said or "That is not known."
    short = joined(warned.as_given[kind] for kind in (NO_SUPPLY, BOIL))
    if short.nodes.any():
        nodes = np.flatnonzero(short.nodes)
        where = briefing.places.node(int(nodes[warned.people[nodes].argmax()]))
        if len(nodes) > 1:
            where += f" and {wording.counted(len(nodes) - 1, 'other node')}"
        first, last = beginning(scenario, short.first_s.min()), end(scenario, short.last_s.max())
        back = last.replace("not by", "not back by") if "not by" in last else f"back by {last}"
        subject = "They are" if said else "Supply or pressure fails"
        said += f" {subject} at {where}: from {first}, and {back}."
    else:
        said = "Nobody, if the model is right." if scenario.uncertainty else "Nobody."
    may_be = joined(warned.extents[kind] for kind in (NO_SUPPLY, BOIL)).nodes & ~short.nodes
    if NO_SUPPLY in warned.chances:  # a notice that is only kept has no chance
        may_be &= warned.chances[NO_SUPPLY] + warned.chances[BOIL] > 0
    if scenario.uncertainty and warned.people_at(may_be):
        more = " more" if short.nodes.any() else ""
        said += f" If the model is off, {wording.people(warned.people_at(may_be))}{more} may lose "
        said += "supply or pressure."
    return said.strip()


def risks(briefing: Briefing) -> str:
    """Say what lies behind the verdict on the plan."""
    unchecked = "" if briefing.is_recommended else " Only the recommended plan is checked."
    return f"{uncertainty.risks(briefing.scenario, briefing.option)}{unchecked}"


def must_not_stick(briefing: Briefing) -> str:
    """Name the valves whose failure would matter, the gravest first."""
    stuck, say = briefing.option.if_stuck, wording.ForPeople(briefing.scenario)
    names = sorted(stuck, key=lambda name: (not stuck[name].breaks_rule, -stuck[name].harm))
    if not names:
        return ""
    which = wording.one_of("", [say.device(name) for name in names], _MOST_VALVES).strip()
    return f"Replan at once if {which} will not turn. The sheets tell the crews what to do."


def warnings_and_notes(briefing: Briefing) -> tuple[list[str], list[str]]:
    """Return the warnings that bear on the decision, and the notes on method and files."""
    scenario, findings = briefing.scenario, briefing.option.findings
    # A check that the plan fails changes its figures, so it goes first, and the worst of those.
    checks = sorted(briefing.option.found(SensitiveToCheck), key=lambda each: -each.litres)
    findings = tuple(dict.fromkeys((*checks, *findings)))
    findings += briefing.sources.located.findings if briefing.sources else ()
    warnings, notes = (
        [wording.told(scenario, each) for each in findings if each.severity == severity]
        for severity in (Severity.WARNING, Severity.NOTE)
    )
    if briefing.outlook and briefing.outlook.margins is None:
        notes.append(_NO_MARGINS)
    return warnings, notes
