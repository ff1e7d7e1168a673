"""Plain text for the terminal."""

import math
from collections.abc import Sequence

from rich.cells import cell_len

from cpsched.clock import format_duration
from cpsched.report.sheets import crew_stops
from cpsched.run.result import RECOMMENDED, Result
from cpsched.scenario.model import Hydrant, Scenario
from cpsched.simulation.impact import Impact

_LISTED_ALTERNATIVES = 5


def amount(value: float) -> str:
    return f"{value:,.0f}" if math.isfinite(value) else "not converged"


def volume_title(scenario: Scenario) -> str:
    count = len(scenario.alternatives)
    kind = "weighted mean" if scenario.counting.aggregate == "mean" else "worst"
    return "Contaminated water consumed" + (
        f" ({kind} of {count} alternatives)" if count > 1 else ""
    )


def comparison(ours: float, theirs: float) -> str:
    if not 0 < theirs < math.inf:
        return ""
    change = 100 * (1 - ours / theirs)
    return (
        "the same"
        if abs(change) < 0.05
        else f"this plan is {abs(change):.1f}% {'lower' if change > 0 else 'higher'}"
    )


def summary(scenario: Scenario, result: Result, option: str = RECOMMENDED) -> str:
    blocks = [scenario.name]
    for stops in crew_stops(scenario, result.schedule):
        rows = [["Device", "Action", "Done at", "Minute", ""]]
        for stop in stops:
            hold = f"wait {stop.start - stop.arrive} min first" if stop.start > stop.arrive else ""
            remarks = ", ".join(filter(None, (hold, stop.close_at and f"shut at {stop.close_at}")))
            rows.append(
                [stop.device, stop.action, scenario.clock(stop.done), str(stop.done), remarks]
            )
        blocks.append(
            f"Crew {stops[0].crew} leaves at {scenario.clock(0)}\n{_table(rows, right=3)}"
        )
    cases = {"soonest": result.soonest_litres, "no response": result.no_response_litres}
    rows = [["this plan", amount(result.volume_litres), "litres", ""]]
    rows += [
        [name, amount(v), "litres", comparison(result.volume_litres, v)]
        for name, v in cases.items()
    ]
    ending = "" if result.stopped == "finished" else f"; stopped early ({result.stopped})"
    blocks += [
        f"{volume_title(scenario)}\n{_table(rows, right=1)}",
        f"Mass consumed {amount(result.mass_mg)} mg. "
        f"Unmet demand {amount(result.unmet_demand_litres)} litres.\n"
        f"Method {result.method}, seed {result.seed}: {result.simulations:,} simulations, "
        f"{result.epanet_runs:,} of them new{ending}.",
    ]
    return "\n\n".join(blocks)


def impact_text(scenario: Scenario, impact: Impact) -> str:
    rows = [
        [volume_title(scenario), amount(impact.volume_litres), "litres"],
        ["Mass consumed", amount(impact.mass_mg), "mg"],
        ["Unmet demand", amount(impact.unmet_demand_litres), "litres"],
    ]
    return f"{scenario.name}\n{_table(rows, right=1)}"


def facts(scenario: Scenario) -> list[list[str]]:
    """List a scenario's settings, as labels and values."""
    network, settings, counting = scenario.network, scenario.settings, scenario.counting
    rows = [
        [
            "Network",
            f"{network.name}: {len(network.node_ids):,} nodes, {len(network.link_ids):,} links",
        ]
    ]
    for alternative in scenario.alternatives[:_LISTED_ALTERNATIVES]:
        sources = [
            f"{s.type} {s.strength:g} {'mg/min' if s.type == 'mass' else 'mg/L'} at node {s.node}, "
            f"{format_duration(s.start_s)} to {format_duration(s.end_s)}"
            for s in alternative.sources
        ]
        label = f"Weight {alternative.weight:g}" if len(scenario.alternatives) > 1 else "Source"
        rows.append([label, "; ".join(sources)])
    if (more := len(scenario.alternatives) - _LISTED_ALTERNATIVES) > 0:
        rows.append(["", f"and {more} more alternatives"])
    if scenario.devices:
        rule = "may wait" if scenario.waiting else "never wait"
        rows.append(
            [
                "Crews",
                f"{scenario.crews} leave {scenario.depot or 'the depot'} "
                f"at {format_duration(scenario.departure_s)} "
                f"(clock {scenario.clock(0)}) and {rule}",
            ]
        )
    span = f"{format_duration(counting.from_s)} to {format_duration(settings.horizon_s)}"
    limit = (
        ""
        if counting.max_unmet_litres is None
        else f", with at most {amount(counting.max_unmet_litres)} litres unmet"
    )
    steps = [format_duration(s) for s in (settings.hydraulic_step_s, settings.quality_step_s)]
    return [
        *rows,
        ["Counting", f"water above {counting.threshold:g} mg/L, from {span}"],
        ["Objective", f"least {counting.objective}{limit}"],
        [
            "Simulation",
            f"{settings.demand_model}-driven, hydraulic step {steps[0]}, quality step {steps[1]}",
        ],
    ]


def describe(scenario: Scenario) -> str:
    rows = [["Device", "Minutes to operate", "Soonest minute", ""]]
    for device, soonest in zip(scenario.devices, scenario.travel[0][1:], strict=True):
        remark = ""
        if isinstance(device, Hydrant):
            remark = f"coefficient {device.coefficient:g}"
            remark += (
                f", open for {format_duration(device.open_for_s)}" if device.open_for_s else ""
            )
        rows.append([device.name, str(device.minutes), str(soonest), remark])
    blocks = [f"{scenario.name}: valid\n{_table(facts(scenario))}"]
    return "\n\n".join(blocks + [_table(rows)] * bool(scenario.devices))


def _table(rows: Sequence[Sequence[str]], right: int | None = None) -> str:
    """Align columns by their width on screen, in which a Chinese character counts twice."""
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]

    def padded(column: int, cell: str) -> str:
        gap = " " * (widths[column] - cell_len(cell))
        return gap + cell if column == right else cell + gap

    return "\n".join(
        ("  " + "  ".join(padded(*pair) for pair in enumerate(row))).rstrip() for row in rows
    )
