"""Plain text for the terminal."""

import functools
import textwrap
from collections.abc import Container, Sequence

from rich.cells import cell_len

from cpsched.assessment.result import RECOMMENDED, Expected, Result
from cpsched.incident.warnings import no_response_name
from cpsched.problem.scenario import Scenario
from cpsched.report import (
    aftermath,
    critical,
    decision,
    outcome,
    rules,
    sheets,
    sources,
    uncertainty,
    verdict,
    wording,
)
from cpsched.report.briefing import Briefing, distinct_options, option_named
from cpsched.report.facts import facts
from cpsched.report.guesses import guesses
from cpsched.report.notify import NoticeChange, NoticeList
from cpsched.report.orders import remarks
from cpsched.report.stops import CrewStop
from cpsched.report.stored_text import for_people
from cpsched.report.wording import amount
from cpsched.simulation.impact import Impact

_WIDTH = 100
_LISTED_DEVICES = 100


def summary(scenario: Scenario, result: Result, option: str = RECOMMENDED) -> str:
    """Give the order, the crews' steps and the figures of the option of this name."""
    briefing = Briefing(scenario, result, option_named(result, option))
    name = briefing.option.name
    title = scenario.name if name == RECOMMENDED else f'{scenario.name}: option "{name}"'
    if scenario.progress.now is not None:
        title = f"Replanned at {wording.clock(scenario, scenario.progress.now)}: {title}"
    if scenario.labels.incident or scenario.labels.date:
        title += f" ({wording.identity(scenario).replace(' · ', ', ')})"
    alarms = (*briefing.time_warnings, briefing.alarm, briefing.breach)
    blocks = [
        *(_wrapped(f"WARNING: {text}") for text in alarms if text),
        f"{title}\n{_decision(briefing)}",
        _guesses(briefing),
        _replanning(briefing),
        *(_crew(briefing, stops) for stops in briefing.crews if stops),
        _expected(briefing),
        _outcomes(briefing),
        _checks(briefing),
        _search(briefing),
    ]
    return "\n\n".join(filter(None, blocks))


def _decision(briefing: Briefing) -> str:
    scenario, result, option = briefing.scenario, briefing.result, briefing.option
    return _paragraphs(
        briefing.headline,
        outcome.achievement(briefing),
        uncertainty.expected_harm(scenario, result, option),
        f"{aftermath.restoration(briefing)} {aftermath.losses(briefing)}".strip(),
        "" if briefing.breach else rules.cost_of_rules(scenario, result),
    )


def _guesses(briefing: Briefing) -> str:
    rows = [
        [guess.subject, guess.value, guess.option, guess.key]
        for guess in guesses(briefing.scenario, briefing.stops)
    ]
    header = ["Guess", "", "Replace it with", "or the scenario's"]
    return _table([header, *rows]) if rows else ""


def findings(
    briefing: Briefing, notices: NoticeList | None, changes: list[NoticeChange] | None
) -> str:
    """Give what only the report's simulations show: whom to warn, and how other plans compare.

    Args:
        briefing: The plan, with its outlook.
        notices: Whom to warn, unless EPANET did not converge.
        changes: The notices to add and to lift, after a replan.
    """
    if notices is None:
        return _paragraphs(*briefing.outlook.gaps)
    warn = _paragraphs(
        decision.notices_to_issue(notices, changes),
        *briefing.outlook.gaps_in_notices,
        *(f"{heading} {rest}" for heading, rest in decision.notice_changes(changes or [])),
        *(f"Critical node {node}. {words}" for node, words in critical.in_full(briefing, notices)),
    )
    blocks = [warn, _under_each_source(briefing), _rivals(briefing)]
    return "\n\n".join(filter(None, blocks))


def _under_each_source(briefing: Briefing) -> str:
    scenario, found = briefing.scenario, briefing.outlook.sources
    if found is None:
        return ""
    consumed = f"{wording.volume_unit(scenario).capitalize()} consumed"
    against = f"Against {no_response_name(scenario)}" if found.no_response else ""
    rows = [["If the source is", "Probability", consumed, against]]
    for node, probability, litres, anyway in sources.under_each(found):
        change = "" if anyway is None else wording.change(litres, anyway)
        volume = wording.rough_volume(scenario, litres)
        rows.append([f"node {node}", wording.percent(probability), volume, change])
    notes = _paragraphs(
        sources.risks(scenario, briefing.result, briefing.option, found),
        sources.next_samples(scenario, found.located),
    )
    return f"{_table(rows, right=(1, 2, 3))}\n{notes}".rstrip()


def _rivals(briefing: Briefing) -> str:
    scenario = briefing.scenario
    if not briefing.outlook.others:
        return ""
    unit = wording.volume_unit(scenario).capitalize()
    ranges = ["Mean harm", "80% range"] if briefing.option.expected else ["", ""]
    rows = [["", "People exposed", f"{unit} consumed", "People cut off", *ranges]]
    for rival in outcome.rivals(briefing):
        volume = wording.volume_figure(scenario, rival.volume_litres)
        harms = _range_cells(scenario, rival.expected) if rival.expected else ["", ""]
        rows.append([rival.name, amount(rival.exposed), volume, amount(rival.cut_off), *harms])
    return f"{_table(rows, right=range(1, 6))}\n{_wrapped(outcome.against_others(briefing))}"


def _replanning(briefing: Briefing) -> str:
    lines = [f"{heading}: {devices}." for heading, devices in sheets.so_far(briefing.scenario)]
    if briefing.is_recommended:
        lines += [wording.dated(briefing.scenario, each) for each in briefing.result.changes]
    return _paragraphs(*lines)


def _crew(briefing: Briefing, stops: list[CrewStop]) -> str:
    scenario, savings = briefing.scenario, briefing.option.savings_litres
    rows = [
        [
            "Device",
            "Action",
            "Done at",
            "Minute",
            wording.savings_title(scenario) if savings else "",
            "",
        ]
    ]
    for stop in stops:
        device = scenario.devices[stop.device]
        saving = None if stop.is_ending else savings.get(device.name)
        said = list(remarks(briefing, stop))
        if scenario.restore and stop.device in briefing.left_operated:
            said.append(f"Stays {device.verbs[stop.action].state}.")
        rows.append(
            [
                device.label,
                stop.verb,
                wording.clock(scenario, stop.done),
                str(stop.done),
                "" if saving is None else wording.harm_figure(scenario, saving),
                " ".join(said),
            ]
        )
    crew = stops[0].crew
    opening = sheets.opening(scenario, crew, stops)
    return f"{wording.crew_title(scenario, crew)}: {opening}\n{_table(rows, right=(3, 4))}"


def _expected(briefing: Briefing) -> str:
    """Set the options against each other over the realisations."""
    scenario, result, option = briefing.scenario, briefing.result, briefing.option
    if option.expected is None:
        return ""
    has_rules = bool(scenario.restore or scenario.safety)
    has_worse = any(uncertainty.has_worse_share(scenario, each) for each in result.options)
    shares = ["Worse than none" if has_worse else "", "Breaks a rule" if has_rules else ""]
    rows = [["", "Mean", "80% range", *shares]]
    for first, *_ in distinct_options(result):
        if first.expected:
            worse = wording.percent(first.expected.worse_than_no_response) if has_worse else ""
            breaks = wording.percent(first.expected.breaks_rules) if has_rules else ""
            rows.append([first.name, *_range_cells(scenario, first.expected), worse, breaks])
    if result.no_response_expected:
        cells = _range_cells(scenario, result.no_response_expected)
        rows.append([no_response_name(scenario), *cells, "", ""])
    notes = _paragraphs(
        f"Harm is {wording.harm_meaning(scenario)}.",
        uncertainty.what_to_measure(scenario, result) if briefing.is_recommended else "",
    )
    runs = wording.counted(option.expected.realisations, "run")
    title = f"Harm, in {wording.harm_unit(scenario)}, over {runs} with the model somewhat wrong"
    return f"{title}\n{_table(rows, right=(1, 2, 3, 4))}\n{notes}".rstrip()


def _range_cells(scenario: Scenario, expected: Expected) -> list[str]:
    harm = expected.harm
    return [wording.harm_figure(scenario, harm.mean), uncertainty.range_text(scenario, harm)]


def _outcomes(briefing: Briefing) -> str:
    """Set the options against each other in the model as given."""
    scenario, result = briefing.scenario, briefing.result
    idle, breaches = result.no_response_litres, []
    low = ["Low pressure"] if scenario.safety else []
    unit = wording.volume_unit(scenario).capitalize()
    volume = functools.partial(wording.volume_figure, scenario)
    rows = [["", unit, "", f"{unit} unmet", "People exposed", "Cut off", *low]]
    for first, *others in distinct_options(result):
        people = map(
            amount, (first.people_exposed, first.people_cut_off, first.people_low_pressure)
        )
        figures = [volume(first.volume_litres), wording.change(first.volume_litres, idle)]
        rows.append([first.name, *figures, volume(first.unmet_demand_litres), *people])
        rows += [[other.name, "", "the same plan"] for other in others]
        if first.rules_broken:
            breaches.append(f'"{first.name}" breaks the rules: {rules.broken(scenario, first)}.')
    if scenario.resources.choose is None:
        soonest = result.soonest_litres
        rows.append(["soonest", volume(soonest), wording.change(soonest, idle)])
    rest = [volume(result.no_response_unmet_litres), amount(result.no_response_people_exposed)]
    rows.append([no_response_name(scenario), volume(idle), "", *rest])
    columns = len(rows[0]) if result.options else 3
    table = _table([(row + [""] * columns)[:columns] for row in rows], right=(1, 3, 4, 5, 6))
    basis = ", in the model as given" if scenario.uncertainty else ""
    notes = _paragraphs(*breaches, aftermath.clearing(briefing) if result.options else "")
    return f"{wording.volume_title(scenario)}{basis}\n{table}\n{notes}".rstrip()


def _checks(briefing: Briefing) -> str:
    rows = [
        [c.label, "" if c.litres is None else wording.volume(briefing.scenario, c.litres), c.remark]
        for c in briefing.checks
    ]
    if not rows:
        return ""
    note = uncertainty.risks(briefing.scenario, briefing.option)
    if briefing.scenario.uncertainty is None:
        note = verdict.TAKEN_AS_EXACT
    table = _table(rows, right=(1,))
    return f"Checks: {briefing.robustness.lower()}\n{table}\n{_wrapped(note)}".rstrip()


def _search(briefing: Briefing) -> str:
    result, option = briefing.result, briefing.option
    ending = "" if result.stopped == "finished" else f"; stopped early ({result.stopped})"
    simulations = wording.counted(result.simulations, "simulation")
    if result.screenings:
        spent = (
            f"the worth of {simulations}, with {result.screenings:,} of screening models and "
            f"{result.epanet_runs:,} new of the full one"
        )
    else:
        spent = f"{simulations}, {result.epanet_runs:,} of them new"
    return (
        f"Mass consumed {amount(option.mass_mg)} mg. "
        f"Unmet demand {wording.volume(briefing.scenario, option.unmet_demand_litres)}.\n"
        f"Method {result.method}, seed {result.seed}: {spent}{ending}."
    )


def impact_text(scenario: Scenario, impact: Impact) -> str:
    """Give the figures of one simulated response, as ``evaluate`` prints them."""
    unit, volume = wording.volume_unit(scenario), functools.partial(wording.volume_figure, scenario)
    rows = [
        [wording.volume_title(scenario), volume(impact.volume_litres), unit],
        ["Mass consumed", amount(impact.mass_mg), "mg"],
        ["Unmet demand", volume(impact.unmet_demand_litres), unit],
        ["Flushed", volume(impact.flushed_litres), unit],
    ]
    notes = [f"The water is {wording.clear_by(scenario, impact.clear_s)}."]
    notes += [f"Breaks {for_people(scenario, str(breach))}." for breach in impact.breaches]
    if (scenario.restore or scenario.safety) and not impact.breaches:
        notes.append("It keeps every rule until the horizon.")
    if scenario.uncertainty:
        notes.append("These figures are those of the model as given.")
    return f"{scenario.name}\n{_table(rows, right=(1,))}\n{_paragraphs(*notes)}"


def describe(scenario: Scenario) -> str:
    """Summarise a scenario and its listed devices, but not its candidates."""
    blocks = [f"{scenario.name}: valid\n{_table([*facts(scenario), *sheets.so_far(scenario)])}"]
    settled = scenario.fleet.settled
    listed = [index for index in range(scenario.listed) if index not in settled]
    if listed:
        rows = [_device_row(scenario, index) for index in listed[:_LISTED_DEVICES]]
        more = f"\n  and {len(listed) - len(rows):,} more" if len(listed) > len(rows) else ""
        header = ["Device", "Minutes to operate", "Soonest minute", "Clock", ""]
        blocks.append(_table([header, *rows]) + more)
    return "\n\n".join(blocks)


def _device_row(scenario: Scenario, index: int) -> list[str]:
    device, starts = scenario.devices[index], map(scenario.fleet.start, range(scenario.crews))
    soonest = min(start.ready + int(start.legs[index + 1]) for start in starts)
    notes = ["required"] if device.required else []
    for key, value in device.own_keys.items():
        shown = value if isinstance(value, str) else f"{value:g}"
        notes.append(f"{key.replace('_', ' ')} {shown}")
    cells = (device.label, device.minutes, soonest, wording.clock(scenario, soonest))
    return [*map(str, cells), ", ".join(notes)]


def _paragraphs(*texts: str) -> str:
    return "\n".join(_wrapped(text) for text in texts if text)


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _WIDTH, break_on_hyphens=False, break_long_words=False)


def _table(rows: Sequence[Sequence[str]], right: Container[int] = ()) -> str:
    """Align columns by their width on screen, in which a Chinese character counts twice."""
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]

    def padded(column: int, cell: str) -> str:
        gap = " " * (widths[column] - cell_len(cell))
        return gap + cell if column in right else cell + gap

    return "\n".join(
        ("  " + "  ".join(padded(*pair) for pair in enumerate(row) if widths[pair[0]])).rstrip()
        for row in rows
    )
