"""Plain text for the terminal."""

import functools

from cpsched.assessment.result import RECOMMENDED, Result
from cpsched.clock import format_span
from cpsched.problem.scenario import Scenario
from cpsched.report import (
    aftermath,
    clearance,
    critical,
    decision,
    directives,
    dose,
    outcome,
    sheets,
    sources,
    tables,
    wording,
)
from cpsched.report.briefing import Briefing
from cpsched.report.facts import facts
from cpsched.report.guesses import guesses
from cpsched.report.terminal import paragraphs, table
from cpsched.report.wording import amount
from cpsched.simulation.impact import Impact

_LISTED_DEVICES = 100


def summary(scenario: Scenario, result: Result, option: str = RECOMMENDED) -> str:
    """Give the orders of the option of this name, its steps, and what it achieves."""
    briefing = Briefing(scenario, result, result.option(option))
    if clearance.is_clearing(briefing):
        return clearance.text(briefing)
    name = briefing.option.name
    title = scenario.name if name == RECOMMENDED else f'{scenario.name}: option "{name}"'
    if scenario.progress.now is not None:
        title = f"Replanned at {wording.clock(scenario, scenario.progress.now)}: {title}"
    if scenario.labels.incident or scenario.labels.date:
        title += f" ({wording.identity(scenario).replace(' · ', ', ')})"
    alarms = (*briefing.other_alarms, briefing.alarm, briefing.breach)
    orders = [[each.title, each.text] for each in directives.directives(briefing)]
    blocks = [
        *(paragraphs(f"WARNING: {text}") for text in alarms if text),
        f"{title}\n{paragraphs(directives.headline(briefing))}",
        table(orders),
        _replanning(briefing),
        _steps(briefing),
        _achievement(briefing),
        _figures(tables.rivals(briefing)),
        paragraphs(
            outcome.against_others(briefing, only_better=True),
            dose.spread_by_plan(briefing),
            aftermath.losses(briefing),
            aftermath.releases(briefing),
            outcome.shut_off(briefing),
            f"{briefing.robustness}. {decision.risks(briefing)}",
            sources.risks(briefing),
            critical.in_brief(briefing),
            _guesses(briefing),
            _search(briefing),
        ),
    ]
    return "\n\n".join(filter(None, blocks))


def _figures(figures: tables.FigureTable, *notes: str) -> str:
    columns = figures.columns
    rows = [
        [row.name, *(row.cells.get(each, "") for each in columns), row.remark]
        for row in figures.rows
    ]
    laid_out = table([[figures.corner, *columns, ""], *rows], right=range(1, len(columns) + 1))
    return f"{laid_out}\n{paragraphs(*notes)}".rstrip()


def comparison(scenario: Scenario, result: Result, option: str = RECOMMENDED) -> str:
    """Set the ``option`` of this name beside the plans that no search found, if there are any."""
    briefing = Briefing(scenario, result, result.option(option))
    if not result.others:
        return ""
    return _figures(tables.rivals(briefing), outcome.against_others(briefing))


def _achievement(briefing: Briefing) -> str:
    rows = [[each.title, wording.percent(each.share), each.amount] for each in dose.parts(briefing)]
    said = paragraphs(outcome.achievement(briefing))
    return f"{said}\n{table(rows, right=(1, 2))}" if rows else said


def _guesses(briefing: Briefing) -> str:
    said = [
        f"{guess.subject.lower()} = {guess.value} ({guess.option or guess.key})"
        for guess in guesses(briefing.scenario, briefing.stops)
    ]
    return f"Guessed: {'; '.join(said)}." if said else ""


def _replanning(briefing: Briefing) -> str:
    lines = [f"{heading}: {devices}." for heading, devices in sheets.so_far(briefing.scenario)]
    return paragraphs(*lines, *(briefing.result.changes if briefing.is_recommended else ()))


def _steps(briefing: Briefing) -> str:
    """List every step in order of time, since a run without a folder has no sheets."""
    scenario, rows = briefing.scenario, [["Done by", "Who", "Step"]]
    for stop in sorted(briefing.stops, key=lambda stop: stop.done):
        task = f"{stop.verb} {scenario.devices[stop.device].label}"
        task += f", {format_span(stop.overdue)} later than the figures assume" * bool(stop.overdue)
        task += ", only on your order" * bool(briefing.release_at(stop))
        rows.append(
            [wording.clock(scenario, stop.done), wording.crew_title(scenario, stop.crew), task]
        )
    return table(rows) if rows[1:] else ""


def _search(briefing: Briefing) -> str:
    result = briefing.result
    ending = "" if result.stopped == "finished" else f"; stopped early ({result.stopped})"
    simulations = wording.counted(result.simulations, "simulation")
    if result.screenings:
        spent = (
            f"the worth of {simulations}, with {result.screenings:,} of screening models and "
            f"{result.epanet_runs:,} new of the full one"
        )
    else:
        spent = f"{simulations}, {result.epanet_runs:,} of them new"
    return f"Method {result.method}, seed {result.seed}: {spent}{ending}."


def impact_text(scenario: Scenario, impact: Impact) -> str:
    """Give the figures of one simulated response, as ``evaluate`` prints them."""
    unit, volume = wording.volume_unit(scenario), functools.partial(wording.exact_volume, scenario)
    rows = [
        [wording.volume_title(scenario), volume(impact.volume_litres), unit],
        ["Mass consumed", amount(impact.mass_mg), scenario.contaminant.amount_unit],
        ["Dose", amount(impact.exposure.dose_mg), scenario.contaminant.amount_unit],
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
