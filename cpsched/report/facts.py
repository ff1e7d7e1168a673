"""What a scenario says, as labels and values."""

from cpsched.clock import format_duration, format_moment
from cpsched.problem.scenario import Scenario, Source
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
        *_sources(scenario),
        *_response(scenario),
        ["Counting", f"water above {counting.threshold:g} mg/L, from {period}"],
        ["Objective", _objective(scenario)],
        *_rules(scenario),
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


def strength(source: Source) -> str:
    """Write how strong ``source`` is, with its unit."""
    return f"{source.strength:,.6g} {'mg/min' if source.type == 'mass' else 'mg/L'}"


def _source(scenario: Scenario, source: Source) -> str:
    end = "" if source.type == "stored" else f" to {_moment(scenario, source.end_s)}"
    start = _moment(scenario, source.start_s)
    return f"{source.type} {strength(source)} at node {source.node}, {start}{end}"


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
        saving = f"only to save {100 * safety.break_to_save:g}% of no response's harm"
        rows.append(["Safety", limits])
        rows.append(["", f"broken {saving}" if safety.break_to_save < 1 else "never broken"])
        if safety.critical:
            nodes = wording.named("node", safety.critical, _LISTED_CRITICAL)
            rows.append(["Critical", f"{nodes} must keep supply and pressure"])
    return rows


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
        ["", f"planned for {wording.counted(spreads.realisations, 'realisation')}"],
    ]


def _objective(scenario: Scenario) -> str:
    most = scenario.counting.max_unmet_litres
    limit = "" if most is None else f", with at most {wording.volume(scenario, most)} unmet"
    least = "least mean harm" if scenario.uncertainty else "least harm"
    return f"{least}: {HarmScale(scenario).meaning()}{limit}"


def _simulation(scenario: Scenario) -> str:
    settings = scenario.settings
    stepped = f"EPANET's transport at {format_duration(settings.quality_step_s)}"
    transport = "exact transport" if settings.transport == "exact" else stepped
    step = format_duration(settings.hydraulic_step_s)
    return f"{settings.demand_model}-driven, hydraulic step {step}, {transport}"
