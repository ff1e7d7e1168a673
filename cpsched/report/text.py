"""Plain text for the terminal."""

import textwrap
from collections.abc import Container, Sequence

from rich.cells import cell_len

from cpsched.incident.result import RECOMMENDED, Result
from cpsched.incident.warnings import no_response_name
from cpsched.problem.scenario import Scenario
from cpsched.report import sheets, verdict, wording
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
    blocks = [
        briefing.alarm and _wrapped(f"WARNING: {briefing.alarm}"),
        f"{title}\n{briefing.headline}",
        _replanning(briefing),
        *(_crew(briefing, stops) for stops in briefing.crews if stops),
        _outcomes(briefing),
        _checks(briefing) if briefing.is_recommended else "",
        _search(briefing),
    ]
    return "\n\n".join(filter(None, blocks))


def _replanning(briefing: Briefing) -> str:
    scenario, result = briefing.scenario, briefing.result
    lines = [] if scenario.now is None else [f"Replanned at {scenario.clock(scenario.now)}."]
    lines += [f"{heading}: {devices}." for heading, devices in sheets.so_far(scenario)]
    lines += result.changes if briefing.is_recommended else ()
    return "\n".join(map(_wrapped, lines))


def _crew(briefing: Briefing, stops: list[CrewStop]) -> str:
    scenario, savings = briefing.scenario, briefing.option.savings_litres
    rows = [
        [
            "Device",
            "Action",
            "Done at",
            "Minute",
            f"Saves, {wording.harm_unit(scenario)}" if savings else "",
            "",
        ]
    ]
    for stop in stops:
        device = scenario.devices[stop.device]
        saving = None if stop.is_ending else savings.get(device.name)
        rows.append(
            [
                device.label,
                stop.verb,
                scenario.clock(stop.done),
                str(stop.done),
                "" if saving is None else amount(saving),
                " ".join(remarks(scenario, briefing.stops, stop)),
            ]
        )
    crew = stops[0].crew
    opening = sheets.opening(scenario, crew, stops)
    return f"{wording.crew_title(scenario, crew)}: {opening}\n{_table(rows, right=(3, 4))}"


def _outcomes(briefing: Briefing) -> str:
    scenario, result = briefing.scenario, briefing.result
    idle = result.no_response_litres
    rows = [["", "Litres", "", "Litres unmet", "People exposed", "Cut off"]]
    for first, *others in distinct_options(result):
        people = map(amount, (first.people_exposed, first.people_cut_off))
        figures = [amount(first.volume_litres), wording.change(first.volume_litres, idle)]
        rows.append([first.name, *figures, amount(first.unmet_demand_litres), *people])
        rows += [[other.name, "", "the same plan", "", "", ""] for other in others]
    if scenario.choose is None:
        soonest = result.soonest_litres
        rows.append(["soonest", amount(soonest), wording.change(soonest, idle), "", "", ""])
    rest = [amount(result.no_response_unmet_litres), amount(result.no_response_people_exposed), ""]
    rows.append([no_response_name(scenario), amount(idle), "", *rest])
    if not result.options:
        rows = [row[:3] for row in rows]
    return f"{wording.volume_title(scenario)}\n{_table(rows, right=(1, 3, 4, 5))}"


def _checks(briefing: Briefing) -> str:
    checks = verdict.checks(briefing.result)
    judged = verdict.robustness(checks, bool(briefing.alarm))
    rows = [
        [c.label, "" if c.litres is None else f"{amount(c.litres)} litres", c.remark]
        for c in checks
    ]
    return f"Checks: {judged.lower()}\n{_table(rows, right=(1,))}" if rows else ""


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
    ]
    return f"{scenario.name}\n{_table(rows, right=(1,))}"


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
