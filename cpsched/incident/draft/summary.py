"""What a draft takes the incident to be, for the user to check at the terminal."""

from collections.abc import Iterable, Mapping, Sequence

from cpsched.epanet.units import METRES_PER_FOOT
from cpsched.errors import argument, some, some_of
from cpsched.files.scenario.sources import STORED
from cpsched.problem.plan import OPERATE
from cpsched.problem.scenario import GUESSES, Scenario, Source

_MOST_SOURCES = 8  # the scenario has them all


def assumptions(scenario: Scenario) -> list[str]:
    """Return the lines that describe ``scenario``, which was drafted."""
    date, choose, listed = (
        scenario.labels.date,
        scenario.resources.choose,
        f"{scenario.listed} listed",
    )
    rows = {
        "Model": [f"starts at {scenario.moment(0)} {date.year}"] if date else [],
        "Today": state_lines(scenario),
        "Source": _source_lines(scenario),
        "First": [some(first)] if (first := _names(scenario, scenario.first_steps)) else [],
        "Alarm": [scenario.moment(scenario.alarm_s)] if scenario.alarm_lead_s else [],
        "Crews": [f"{scenario.crews}, leaving at {scenario.moment(scenario.departure_s)}"],
        "Depot": [f"node {scenario.resources.depot}"],
        "Devices": [
            f"{listed} as a start, and up to {choose.max_devices} in a plan" if choose else listed
        ],
    }
    if scenario.restore:
        rows["Restored"] = [f"by {scenario.moment(scenario.restore.by_s)}"]
    if scenario.safety and scenario.safety.critical:
        rows["Critical"] = [some(scenario.safety.critical)]
    return table_lines(rows | {"Guessed": _guess_lines(scenario, GUESSES)})


def _names(scenario: Scenario, positions: Iterable[int]) -> list[str]:
    devices = (scenario.devices[position] for position in positions)
    return [f"{device.verbs[OPERATE].order} {device.label}" for device in devices]


def state_lines(scenario: Scenario) -> list[str]:
    """Return a line for each kind of thing that is stated of today's network, at each time."""
    state, network, units = scenario.state, scenario.network, scenario.labels.units
    in_feet = units == "us" if units else not network.units.metric
    groups: dict[tuple[int, str], list[str]] = {}
    for second, status, site, metres in state.observations:
        if status == "level":
            low_m, high_m = network.tank_ranges_m[site]
            level = f"{metres / METRES_PER_FOOT:.1f} ft" if in_feet else f"{metres:.2f} m"
            name = f"tank {site} at {level} ({(metres - low_m) / (high_m - low_m or 1):.0%})"
        elif status == "tank cleaned":
            name = f"tank {site}"
        else:
            name = f"{'pump' if site in network.pump_ids else 'link'} {site}"
        groups.setdefault((second, status.split()[-1]), []).append(name)
    lines = [f"demand is {state.demand:.0%} of the model's"] if state.demand != 1 else []
    for (second, word), names in groups.items():
        when = f"{'from' if word in ('closed', 'open') else 'at'} {scenario.moment(second)}"
        when = "throughout" if when.startswith("from") and not second else when
        lines.append(f"{'read' if word == 'level' else word} {when}: {some(names)}")
    if len(lines) > _MOST_SOURCES:
        lines[_MOST_SOURCES // 2 : -_MOST_SOURCES // 2] = ["and more, in the scenario"]
    return lines


def source_rows(scenario: Scenario) -> dict[str, list[str]]:
    """Return, by their headings, the lines on just the contamination of ``scenario``."""
    guesses = [guess for guess in GUESSES if guess.startswith(("source_", "threshold"))]
    return {"Source": _source_lines(scenario), "Guessed": _guess_lines(scenario, guesses)}


def table_lines(rows: Mapping[str, Sequence[str]]) -> list[str]:
    """Lay out ``rows`` in two columns, each heading beside its first line."""
    return [
        f"  {'' if number else heading:<10} {line}"
        for heading, lines in rows.items()
        for number, line in enumerate(lines)
    ]


def _source_lines(scenario: Scenario) -> list[str]:
    """Return a line for each account of the contamination, with its chance if it has rivals."""
    alternatives = scenario.alternatives
    covered = 1 - scenario.readings.left_out if scenario.readings else 1.0
    total = sum(each.weight for each in alternatives)
    lines = []
    for each in alternatives[:_MOST_SOURCES]:
        line = "; ".join(_described(source, scenario) for source in each.sources)
        is_certain = len(alternatives) == 1 and not scenario.readings
        lines.append(line if is_certain else f"{covered * each.weight / total:4.0%} {line}")
    if len(alternatives) > _MOST_SOURCES:
        lines.append(f"and {len(alternatives) - _MOST_SOURCES} more, in the scenario")
    if scenario.readings:
        lines.append(f"{1 - covered:4.0%} of the probability is left out of the plan")
    return lines


def _described(source: Source, scenario: Scenario) -> str:
    start, end = scenario.moment(source.start_s), scenario.moment(source.end_s)
    until = "until it is shut off" if source.end_s >= scenario.settings.horizon_s else f"to {end}"
    when = f"in its water at {start}" if source.type == STORED else f"from {start} {until}"
    unit = "mg/min" if source.type == "mass" else scenario.contaminant.unit
    return f"node {source.node}, {source.strength:g} {unit} {when}"


def _guess_lines(scenario: Scenario, among: Iterable[str]) -> list[str]:
    guessed = [guess for guess in among if guess in scenario.labels.guessed]
    if all(source.type == STORED for each in scenario.alternatives for source in each.sources):
        guessed = [guess for guess in guessed if guess != "source_end"]
    if not guessed:
        return []
    # Each source that fits the readings has its own start, so the place must be known first.
    names = ["source" if g == "source_start" and scenario.readings else GUESSES[g] for g in guessed]
    return [
        some_of([guess.replace("_", " ") for guess in guessed]),
        f"State what you know with {some(list(map(argument, names)))}.",
    ]
