"""Plain text for the terminal."""

import textwrap
from collections.abc import Container, Sequence

from rich.cells import cell_len

from cpsched.incident.result import RECOMMENDED, Expected, Result
from cpsched.incident.warnings import no_response_name
from cpsched.problem.scenario import Scenario
from cpsched.report import aftermath, rules, sheets, uncertainty, verdict, wording
from cpsched.report.briefing import Briefing, distinct_options, option_named
from cpsched.report.facts import facts
from cpsched.report.orders import remarks
from cpsched.report.stops import CrewStop
from cpsched.report.wording import amount
from cpsched.simulation.impact import Impact

_WIDTH = 100
_LISTED_DEVICES = 100


def summary(scenario: Scenario, result: Result, option: str = RECOMMENDED) -> str:
    """Give the order, the crews' steps and the figures of the option of this name."""
    briefing = Briefing(scenario, result, option_named(result, option))
    name = briefing.option.name
    title = scenario.name if name == RECOMMENDED else f'{scenario.name}: option "{name}"'
    if scenario.now is not None:
        title = f"Replanned at {scenario.clock(scenario.now)}: {title}"
    blocks = [
        *(_wrapped(f"WARNING: {text}") for text in (briefing.alarm, briefing.breach) if text),
        f"{title}\n{_decision(briefing)}",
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
        uncertainty.expected_harm(scenario, result, option),
        aftermath.service(briefing),
        "" if briefing.breach else rules.cost_of_rules(scenario, result),
    )


def _replanning(briefing: Briefing) -> str:
    lines = [f"{heading}: {devices}." for heading, devices in sheets.so_far(briefing.scenario)]
    lines += briefing.result.changes if briefing.is_recommended else ()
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
                scenario.clock(stop.done),
                str(stop.done),
                "" if saving is None else amount(saving),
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
    rows = [["", "Mean", "80% range", "Worse than none", "Breaks a rule" if has_rules else ""]]
    for first, *_ in distinct_options(result):
        if first.expected:
            worse = wording.percent(first.expected.worse_than_no_response)
            breaks = wording.percent(first.expected.breaks_rules) if has_rules else ""
            rows.append([first.name, *_range_cells(first.expected), worse, breaks])
    if result.no_response_expected:
        rows.append(
            [no_response_name(scenario), *_range_cells(result.no_response_expected), "", ""]
        )
    notes = _paragraphs(
        f"Harm is {wording.harm_meaning(scenario)}.",
        uncertainty.what_to_measure(scenario, result) if briefing.is_recommended else "",
    )
    realisations = wording.counted(option.expected.realisations, "realisation")
    title = f"Harm, in {wording.harm_unit(scenario)}, over {realisations} of model error"
    return f"{title}\n{_table(rows, right=(1, 2, 3, 4))}\n{notes}".rstrip()


def _range_cells(expected: Expected) -> list[str]:
    return [amount(expected.harm.mean), uncertainty.range_text(expected.harm)]


def _outcomes(briefing: Briefing) -> str:
    """Set the options against each other in the model as given."""
    scenario, result = briefing.scenario, briefing.result
    idle, breaches = result.no_response_litres, []
    low = ["Low pressure"] if scenario.safety else []
    rows = [["", "Litres", "", "Litres unmet", "People exposed", "Cut off", *low]]
    for first, *others in distinct_options(result):
        people = map(
            amount, (first.people_exposed, first.people_cut_off, first.people_low_pressure)
        )
        figures = [amount(first.volume_litres), wording.change(first.volume_litres, idle)]
        rows.append([first.name, *figures, amount(first.unmet_demand_litres), *people])
        rows += [[other.name, "", "the same plan"] for other in others]
        if first.rules_broken:
            breaches.append(f'"{first.name}" breaks the rules: {rules.broken(first)}.')
    if scenario.choose is None:
        soonest = result.soonest_litres
        rows.append(["soonest", amount(soonest), wording.change(soonest, idle)])
    rest = [amount(result.no_response_unmet_litres), amount(result.no_response_people_exposed)]
    rows.append([no_response_name(scenario), amount(idle), "", *rest])
    columns = len(rows[0]) if result.options else 3
    table = _table([(row + [""] * columns)[:columns] for row in rows], right=(1, 3, 4, 5, 6))
    basis = ", in the model as given" if scenario.uncertainty else ""
    notes = _paragraphs(*breaches, aftermath.clearing(briefing) if result.options else "")
    return f"{wording.volume_title(scenario)}{basis}\n{table}\n{notes}".rstrip()


def _checks(briefing: Briefing) -> str:
    rows = [
        [c.label, "" if c.litres is None else f"{amount(c.litres)} litres", c.remark]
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
    return (
        f"Mass consumed {amount(option.mass_mg)} mg. "
        f"Unmet demand {amount(option.unmet_demand_litres)} litres.\n"
        f"Method {result.method}, seed {result.seed}: "
        f"{wording.counted(result.simulations, 'simulation')}, "
        f"{result.epanet_runs:,} of them new{ending}."
    )


def impact_text(scenario: Scenario, impact: Impact) -> str:
    """Give the figures of one simulated response, as ``evaluate`` prints them."""
    rows = [
        [wording.volume_title(scenario), amount(impact.volume_litres), "litres"],
        ["Mass consumed", amount(impact.mass_mg), "mg"],
        ["Unmet demand", amount(impact.unmet_demand_litres), "litres"],
        ["Flushed", amount(impact.flushed_litres), "litres"],
    ]
    notes = [f"The water is {wording.clear_by(scenario, impact.clear_s)}."]
    notes += [f"Breaks {breach}." for breach in impact.breaches]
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
    cells = (device.label, device.minutes, soonest, scenario.clock(soonest))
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
