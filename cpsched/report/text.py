"""Plain text for the terminal."""

import functools

from cpsched.assessment.result import RECOMMENDED, Result
from cpsched.problem.scenario import Scenario
from cpsched.report import (
    aftermath,
    critical,
    notices,
    outcome,
    rules,
    sheets,
    sources,
    tables,
    uncertainty,
    wording,
)
from cpsched.report.briefing import Briefing
from cpsched.report.facts import facts
from cpsched.report.guesses import guesses
from cpsched.report.orders import remarks
from cpsched.report.stops import CrewStop
from cpsched.report.terminal import paragraphs, table
from cpsched.report.wording import amount
from cpsched.simulation.impact import Impact

_LISTED_DEVICES = 100


def summary(scenario: Scenario, result: Result, option: str = RECOMMENDED) -> str:
    """Give the order, the crews' steps, the notices and the figures of the option of this name."""
    briefing = Briefing(scenario, result, result.option(option))
    name = briefing.option.name
    title = scenario.name if name == RECOMMENDED else f'{scenario.name}: option "{name}"'
    if scenario.progress.now is not None:
        title = f"Replanned at {wording.clock(scenario, scenario.progress.now)}: {title}"
    if scenario.labels.incident or scenario.labels.date:
        title += f" ({wording.identity(scenario).replace(' · ', ', ')})"
    alarms = (*briefing.other_alarms, briefing.alarm, briefing.breach)
    blocks = [
        *(paragraphs(f"WARNING: {text}") for text in alarms if text),
        f"{title}\n{_decision(briefing)}",
        paragraphs(outcome.shut_off(briefing)),
        _guesses(briefing),
        _replanning(briefing),
        *(_crew(briefing, stops) for stops in briefing.crews if stops),
        _whom_to_warn(briefing),
        _sources(briefing),
        _figures(tables.options(briefing), _soonest(briefing)),
        paragraphs(outcome.against_others(briefing)),
        _checks(briefing),
        _search(briefing),
    ]
    return "\n\n".join(filter(None, blocks))


def _figures(figures: tables.FigureTable, *notes: str) -> str:
    """A row's remark may be long, so it goes under the table."""
    columns = figures.columns
    rows = [[row.name, *(row.cells.get(each, "") for each in columns)] for row in figures.rows]
    remarks = [f"{row.name}: {row.remark}." for row in figures.rows if row.remark]
    laid_out = table([[figures.corner, *columns], *rows], right=range(1, len(columns) + 1))
    return f"{laid_out}\n{paragraphs(*remarks, figures.note, *notes)}".rstrip()


def _decision(briefing: Briefing) -> str:
    scenario, result, option = briefing.scenario, briefing.result, briefing.option
    return paragraphs(
        briefing.headline,
        outcome.achievement(briefing),
        uncertainty.expected_harm(scenario, result, option),
        f"{aftermath.restoration(briefing)} {aftermath.losses(briefing)}".strip(),
        aftermath.clearing(briefing),
        "" if briefing.breach else rules.cost_of_rules(scenario, result),
    )


def _whom_to_warn(briefing: Briefing) -> str:
    return paragraphs(
        notices.notices_to_issue(briefing),
        *(f"{heading} {rest}" for heading, rest in notices.notice_changes(briefing)),
        *(f"Critical node {node}. {words}" for node, words in critical.in_full(briefing)),
    )


def _sources(briefing: Briefing) -> str:
    if briefing.sources is None:
        return ""
    notes = sources.risks(briefing), sources.next_samples(briefing)
    return _figures(tables.under_each_source(briefing), *notes)


def _soonest(briefing: Briefing) -> str:
    scenario, litres = briefing.scenario, briefing.result.soonest_litres
    said = f"With every device operated soonest, {wording.volume(scenario, litres)} are consumed."
    return "" if scenario.resources.choose else said


def comparison(scenario: Scenario, result: Result, option: str = RECOMMENDED) -> str:
    """Set the ``option`` of this name beside the plans that no search found, if there are any."""
    briefing = Briefing(scenario, result, result.option(option))
    if not result.others:
        return ""
    return _figures(tables.rivals(briefing), outcome.against_others(briefing))


def _checks(briefing: Briefing) -> str:
    scenario = briefing.scenario
    if not briefing.is_recommended:
        return ""
    notes = (
        uncertainty.risks(scenario, briefing.option),
        uncertainty.what_to_measure(scenario, briefing.result),
    )
    return f"Checks: {briefing.robustness.lower()}\n{_figures(tables.checks(briefing), *notes)}"


def _guesses(briefing: Briefing) -> str:
    rows = [
        [guess.subject, guess.value, guess.option, guess.key]
        for guess in guesses(briefing.scenario, briefing.stops)
    ]
    header = ["Guess", "", "Replace it with", "or the scenario's"]
    return table([header, *rows]) if rows else ""


def _replanning(briefing: Briefing) -> str:
    lines = [f"{heading}: {devices}." for heading, devices in sheets.so_far(briefing.scenario)]
    if briefing.is_recommended:
        lines += briefing.result.changes
    return paragraphs(*lines)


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
    return f"{wording.crew_title(scenario, crew)}: {opening}\n{table(rows, right=(3, 4))}"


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
    notes += [f"Breaks {wording.told(scenario, breach)}." for breach in impact.breaches]
    if scenario.has_rules and not impact.breaches:
        notes.append("It keeps every rule until the horizon.")
    if scenario.uncertainty:
        notes.append("These figures are those of the model as given.")
    return f"{scenario.name}\n{table(rows, right=(1,))}\n{paragraphs(*notes)}"


def describe(scenario: Scenario) -> str:
    """Summarise a scenario and its listed devices, but not its candidates."""
    blocks = [f"{scenario.name}: valid\n{table([*facts(scenario), *sheets.so_far(scenario)])}"]
    settled = scenario.fleet.settled
    listed = [index for index in range(scenario.listed) if index not in settled]
    if listed:
        rows = [_device_row(scenario, index) for index in listed[:_LISTED_DEVICES]]
        more = f"\n  and {len(listed) - len(rows):,} more" if len(listed) > len(rows) else ""
        header = ["Device", "Minutes to operate", "Soonest minute", "Clock", ""]
        blocks.append(table([header, *rows]) + more)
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
