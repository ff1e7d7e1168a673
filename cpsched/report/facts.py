"""What a scenario says, as labels and values."""

from cpsched.clock import format_duration, format_moment
from cpsched.incident.draft.summary import state_lines
from cpsched.problem.objective import Objective
from cpsched.problem.scenario import ENDLESS_S, Scenario, Source
from cpsched.report import wording
from cpsched.report.harm import HarmScale

_LISTED_ALTERNATIVES, _LISTED_CRITICAL = 5, 20


def facts(scenario: Scenario) -> list[list[str]]:
    """List what the scenario assumes, as rows of a label and a value."""
    network, counting = scenario.network, scenario.counting
    size = f"{len(network.node_ids):,} nodes, {len(network.link_ids):,} links"
    period = (
        f"{_moment(scenario, counting.from_s)} to {_moment(scenario, scenario.settings.horizon_s)}"
    )
    daily = wording.volume(scenario, counting.litres_per_person)
    per_person = f"one for each {daily} of daily demand"
    return [
        [
            "Network",
            f"{network.name}: {size}; its clock starts at {wording.time_of_day(scenario, 0)}",
        ],
        *(["Today" * (not row), line] for row, line in enumerate(state_lines(scenario))),
        *_sources(scenario),
        *_contaminant(scenario),
        *_response(scenario),
        [
            "Counting",
            f"water above {counting.threshold:g} {scenario.contaminant.unit}, from {period}",
        ],
        ["Objective", _objective(scenario)],
        *_rules(scenario),
        *_effort(scenario),
        *_uncertainty(scenario),
        ["People", per_person if scenario.population is None else "as given by node"],
        ["Simulation", _simulation(scenario)],
    ]


def _moment(scenario: Scenario, second: int) -> str:
    return format_moment(second, scenario.network.start_clock_s)


def _sources(scenario: Scenario) -> list[list[str]]:
    alternatives = scenario.alternatives
    rows = [
        [
            f"Weight {alternative.weight:g}" if len(alternatives) > 1 else "Source",
            "; ".join(_source(scenario, source) for source in alternative.sources),
        ]
        for alternative in alternatives[:_LISTED_ALTERNATIVES]
    ]
    more = len(alternatives) - len(rows)
    if more:
        rows.append(["", f"and {wording.counted(more, 'more alternative')}"])
    return rows


def strength(scenario: Scenario, source: Source) -> str:
    """Write how strong ``source`` is, with its unit."""
    return (
        f"{source.strength:,.6g} {'mg/min' if source.type == 'mass' else scenario.contaminant.unit}"
    )


def _source(scenario: Scenario, source: Source) -> str:
    end = "" if source.type == "stored" else f" to {_moment(scenario, source.end_s)}"
    if source.end_s == ENDLESS_S:
        end = " until it is shut off"
    start = _moment(scenario, source.start_s)
    return f"{source.type} {strength(scenario, source)} at node {source.node}, {start}{end}"


def _contaminant(scenario: Scenario) -> list[list[str]]:
    contaminant, drinking = scenario.contaminant, scenario.drinking
    half_life_s = contaminant.half_life_s
    decay = f"half-life {format_duration(half_life_s)}" if half_life_s else "no decay"
    rows = [["Contaminant", f"{contaminant.name or 'not named'}; {decay}"]]
    if scenario.counting.objective == Objective.DOSE:
        drunk = f"{wording.in_volume_unit(scenario, drinking.litres_a_day):.2g}"
        said = f"{drunk} {wording.volume_unit(scenario)} a day each"
        if scenario.crews:
            said += (
                f"; from the notice at {_moment(scenario, int(scenario.notice_s))}, half stop in "
                f"each {format_duration(drinking.half_reached_s)}, but {drinking.never:.0%} never"
            )
        rows.append(["Drinking", said])
    return rows


def _response(scenario: Scenario) -> list[list[str]]:
    if not scenario.crews:
        return []
    rule = "may wait" if scenario.resources.waiting else "never wait"
    departure = _moment(scenario, scenario.departure_s)
    depot = scenario.resources.depot or "the depot"
    rows = [["Crews", f"{scenario.crews} leave {depot} at {departure} and {rule}"]]
    if scenario.resources.named_crews:
        rows = [["Crews", f"{scenario.crews}, which {rule}; the departure is at {departure}"]]
    for place, crew in enumerate(scenario.resources.named_crews):
        ready = _moment(scenario, scenario.departure_s + 60 * crew.start.ready)
        rows.append(
            [
                wording.crew_title(scenario, place),
                f"ready at {crew.origin or 'the depot'} at {ready}",
            ]
        )
    if scenario.alarm_lead_s:
        rows.insert(0, ["Alarm", _moment(scenario, scenario.alarm_s)])
    choose = scenario.resources.choose
    if choose:
        origin = {"network": "the network", "listed": "the list"}.get(choose.origin, choose.origin)
        rows.append(
            ["Devices", f"at most {choose.max_devices} of {len(scenario.devices):,}, from {origin}"]
        )
    return rows


def _rules(scenario: Scenario) -> list[list[str]]:
    rows, safety = [], scenario.safety
    if scenario.restore:
        by = _moment(scenario, scenario.restore.by_s)
        rows.append(["Restore", f"by {by}; what hurts nobody may stay closed"])
    if safety:
        limits = (
            f"at most {100 * safety.max_cut_off_share:g}% of people lose supply or fall under "
            f"{wording.pressure(scenario, safety.min_pressure_m)}; "
            f"tanks keep {100 * safety.tank_reserve:g}% of their range"
        )
        saving = f"only to save {100 * safety.break_to_save:g}% of the baseline's harm"
        rows.append(["Safety", limits])
        rows.append(["", f"broken {saving}" if safety.break_to_save < 1 else "never broken"])
        if scenario.uncertainty and safety.confidence:
            rows.append(["", f"kept in {safety.confidence:.0%} of the realisations"])
        if safety.critical:
            nodes = wording.named("node", safety.critical, _LISTED_CRITICAL)
            rows.append(["Critical", f"{nodes} must keep supply and pressure"])
    return rows


def _effort(scenario: Scenario) -> list[list[str]]:
    effort = scenario.effort
    if effort is None:
        return []
    said = (
        f"a device must save {100 * effort.device_saves:g}% of the baseline's harm, and stays "
        f"operated for at least {format_duration(effort.shortest_s)}"
    )
    return [["Effort", said + "; a crew stays with a running hydrant" * effort.attended]]


def _uncertainty(scenario: Scenario) -> list[list[str]]:
    spreads = scenario.uncertainty
    if spreads is None:
        return [["Uncertainty", "none: the model is taken as exact"]] if scenario.crews else []
    return [
        [
            "Uncertainty",
            f"lognormal sigma of demand {spreads.demand:g}, total demand {spreads.total_demand:g}, "
            f"roughness {spreads.roughness:g}, travel {spreads.travel:g}",
        ],
        [
            "",
            f"tank levels within {100 * spreads.tank_level:g}% of their range; source within "
            f"{format_duration(spreads.source_time_s)} and a factor of {spreads.source_strength:g}",
        ],
        [
            "",
            f"{spreads.valve_fails:.0%} of valves and {spreads.hydrant_fails:.0%} of hydrants "
            f"fail; sigma of their flow {spreads.hydrant_flow:g}; crews leave up to "
            f"{format_duration(spreads.late_start_s)} late",
        ],
        ["", f"planned for {wording.counted(spreads.realisations, 'realisation')}"],
    ]


def _objective(scenario: Scenario) -> str:
    most = scenario.counting.max_unmet_litres
    limit = ""
    if most is not None:
        figure, unit = wording.exact_volume(scenario, most), wording.volume_unit(scenario)
        limit = f", with at most {figure} {unit} unmet"
    least = "least mean harm" if scenario.uncertainty else "least harm"
    return f"{least}: {HarmScale(scenario).meaning()}{limit}"


def _simulation(scenario: Scenario) -> str:
    settings = scenario.settings
    stepped = f"EPANET's transport at {format_duration(settings.quality_step_s)}"
    transport = "exact transport" if settings.transport == "exact" else stepped
    step = format_duration(settings.hydraulic_step_s)
    return f"{settings.demand_model}-driven, hydraulic step {step}, {transport}"
