"""Write a scenario with one account of the contamination as commented TOML."""

from collections.abc import Mapping

from cpsched.clock import format_duration
from cpsched.scenario.load import FORMAT, QUALITY_STEP_S
from cpsched.scenario.model import Device, Scenario, Source, Valve
from cpsched.scenario.toml import quote


def scenario_text(
    scenario: Scenario,
    network: str,
    speed_kmh: float,
    notes: Mapping[str, str] | None = None,
    encoding: str | None = None,
) -> str:
    """``notes`` holds a comment for the file, under ``""``, and for any device, under its name."""
    notes = notes or {}
    head = [f"# {line}".rstrip() for line in notes.get("", "").splitlines()]
    head += [f"format = {FORMAT}", f"name = {quote(scenario.name)}", f"network = {quote(network)}"]
    head += [f"encoding = {quote(encoding)}"] if encoding else []
    blocks = [
        head,
        *map(_source, scenario.alternatives[0].sources),
        [
            "[response]",
            _line("departure", _time(scenario.departure_s), "the crews leave the depot"),
            f"crews = {scenario.crews}",
            _line("depot", quote(scenario.depot or ""), "the node nearest to where they start"),
            _line("speed_kmh", f"{speed_kmh:g}", 'along the pipes; or travel = "travel.csv"'),
            _line("waiting", "false", "true lets a crew hold before a device"),
        ],
        [
            "[impact]",
            _line(
                "threshold",
                f"{scenario.counting.threshold:g}",
                "mg/L; water above it is contaminated",
            ),
        ],
        _simulation(scenario),
        *(_device(device, notes.get(device.name, "")) for device in scenario.devices),
    ]
    return "\n\n".join("\n".join(block) for block in blocks) + "\n"


def _line(key: str, value: str, comment: str) -> str:
    return f"{f'{key} = {value}':<26} # {comment}"


def _time(seconds: int) -> str:
    return quote(format_duration(seconds))


def _source(source: Source) -> list[str]:
    return [
        "[[sources]]",
        f"node = {quote(source.node)}",
        _line("type", quote(source.type), "mass (mg/min); concen, setpoint, flowpaced (mg/L)"),
        f"strength = {source.strength:.12g}",
        _line("start", _time(source.start_s), "hours:minutes from the start of the model"),
        f"end = {_time(source.end_s)}",
    ]


def _simulation(scenario: Scenario) -> list[str]:
    settings = scenario.settings
    lines = [
        "[simulation]",
        _line("horizon", _time(settings.horizon_s), "from the start of the model"),
    ]
    if settings.quality_step_s < min(QUALITY_STEP_S, settings.hydraulic_step_s):
        lines.append(f"quality_step = {_time(settings.quality_step_s)}")
    return [*lines, _line("demand_model", quote(settings.demand_model), '"pressure" or "demand"')]


def _device(device: Device, note: str) -> list[str]:
    comment = [f"# {note}"] if note else []
    if isinstance(device, Valve):
        return [
            *comment,
            "[[valves]]",
            f"link = {quote(device.link)}",
            f"minutes = {device.minutes}",
        ]
    lines = [
        *comment,
        "[[hydrants]]",
        f"node = {quote(device.node)}",
        f"minutes = {device.minutes}",
    ]
    lines.append(f"coefficient = {device.coefficient:.12g}")
    return [*lines, f"open_for = {_time(device.open_for_s)}"] if device.open_for_s else lines
