"""Write a scenario that was drafted as commented TOML."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cpsched.clock import format_duration
from cpsched.files.documents import quote
from cpsched.files.scenario.devices import site_key, table_name
from cpsched.files.scenario.guesses import guessed_lines
from cpsched.files.scenario.load import FORMAT, QUALITY_STEP_S
from cpsched.files.scenario.restate import progress_entries, progress_text
from cpsched.files.scenario.rules import TABLES
from cpsched.files.scenario.sources import STORED
from cpsched.problem.devices import Asset, Device
from cpsched.problem.rules import Restore, Safety
from cpsched.problem.scenario import (
    Alternative,
    Choose,
    Counting,
    Readings,
    Scenario,
    Settings,
    Source,
)
from cpsched.problem.uncertainty import Uncertainty


class NamedFiles(NamedTuple):
    """The user's other files, as the scenario is to spell their paths.

    Attributes:
        registers: Those of ``[choose] from``.
        meanings: The lines of the table that explains them.
        population: The table of people by node.
        samples: The table of readings.
    """

    registers: Sequence[str] = ()
    meanings: Sequence[str] = ()
    population: str = ""
    samples: str = ""


def scenario_text(
    scenario: Scenario,
    network: str,
    speed_kmh: float,
    notes: Mapping[str, str] | None = None,
    encoding: str | None = None,
    files: NamedFiles | None = None,
) -> str:
    """Return ``scenario`` as a file that ``load_scenario`` reads.

    Args:
        scenario: Only the keys that a draft sets are written.
        network: The model's path, as the file is to spell it.
        speed_kmh: The crews' speed along the pipes.
        notes: Comments: on the file under ``""``, on a device under its name, and on the critical
            nodes under ``critical``.
        encoding: The code page to declare, if any.
        files: The other files that it names.
    """
    notes, files = notes or {}, files or NamedFiles()
    listed = scenario.devices[: scenario.listed]
    head = [f"# {line}".rstrip() for line in notes.get("", "").splitlines()]
    head += [f"format = {FORMAT}", f"name = {quote(scenario.name)}", f"network = {quote(network)}"]
    rules = {key: getattr(scenario, key) for key in TABLES}
    if any(rules.values()):
        head += [f"{key} = false" for key, table in rules.items() if table is None]
    else:
        head.append(
            _line("defaults", '"paper"', "no waiting, endings, rules, prices or model error")
        )
    if encoding:
        head.append(f"encoding = {quote(encoding)}")
    for key, value in labels(scenario).items():
        head.append(f"{key} = {quote(value) if isinstance(value, str) else value}")
    blocks = [head, *contamination_blocks(scenario, files.samples)]
    blocks.append(_response(scenario, speed_kmh))
    blocks += guessed_blocks(scenario, speed_kmh)
    blocks += [
        _impact(scenario.counting, files.population, any(rules.values())),
        _simulation(scenario),
    ]
    if scenario.restore:
        blocks.append(_restore(scenario.restore))
    if scenario.safety:
        blocks.append(_safety(scenario.safety, notes.get("critical", "")))
    if scenario.uncertainty:
        blocks.append(_uncertainty(scenario.uncertainty))
    if scenario.resources.choose:
        blocks.append(_choose(scenario.resources.choose, files.registers))
        if files.meanings:
            blocks.append(list(files.meanings))
    blocks += [_device(device, notes.get(device.name, "")) for device in listed]
    tables = "\n\n".join("\n".join(block) for block in blocks)
    return f"{tables}\n{progress_text(*progress_entries(scenario))}"


def contamination_blocks(scenario: Scenario, samples: str) -> list[list[str]]:
    """Return the lines of each table on the source. ``samples`` spells the readings' path."""
    blocks = [_samples(scenario.readings, samples)] if scenario.readings else []
    blocks += [
        ["[[positives]]", f"node = {quote(node)}", f"at = {_time(second)}"]
        for node, second in scenario.positives
    ]
    first, *others = scenario.alternatives
    if not (others or first.name):
        return [*blocks, *(_source(source, "sources") for source in first.sources)]
    return [*blocks, *map(_alternative, scenario.alternatives)]


def guessed_blocks(scenario: Scenario, speed_kmh: float) -> list[list[str]]:
    """Return the lines of ``[guessed]`` as one block, or none if ``scenario`` has no guesses."""
    values = guessed_lines(scenario, speed_kmh)
    lines = [
        _heading("guessed", "the report marks these as guesses until you change their own keys;"),
        f"{'':<26} # if one is right as it is, delete its line here",
        *(f"{key} = {value}" for key, value in values.items()),
    ]
    return [lines] if values else []


def labels(scenario: Scenario) -> dict[str, str | int]:
    """Return the top keys that say whose plan it is and how to show it, but for their defaults."""
    values: dict[str, str | int | None] = {
        "incident": scenario.labels.incident,
        "date": str(scenario.labels.date or ""),
        "units": scenario.labels.units,
        "crs": scenario.network.crs,
        "revision": scenario.labels.revision if scenario.labels.revision > 1 else None,
    }
    return {key: value for key, value in values.items() if value}


def _samples(readings: Readings, path: str) -> list[str]:
    likely = [f"{{node = {quote(node)}, probability = {p:.4g}}}" for node, p in readings.likely]
    return [
        _heading("samples", "the alternatives stand for the sources that fit these readings"),
        f"file = {quote(path)}",
        _line("error_rate", f"{readings.error_rate:g}", "the chance that a reading is wrong"),
        _line("left_out", f"{readings.left_out:.4g}", "the probability of all other sources"),
        *_list("likely", likely),
        *_list("changes", [quote(sentence) for sentence in readings.changes]),
    ]


def _list(key: str, items: Sequence[str]) -> list[str]:
    return [f"{key} = [", *(f"  {item}," for item in items), "]"] if items else []


def _alternative(alternative: Alternative) -> list[str]:
    lines = ["[[alternatives]]", f"name = {quote(alternative.name)}"]
    lines.append(f"weight = {alternative.weight:.12g}")
    for source in alternative.sources:
        lines += _source(source, "alternatives.sources")
    return lines


def _line(key: str, value: str, comment: str) -> str:
    return f"{f'{key} = {value}':<26} # {comment}"


def _time(seconds: int) -> str:
    return quote(format_duration(seconds))


def _source(source: Source, table: str) -> list[str]:
    lines = [
        f"[[{table}]]",
        f"node = {quote(source.node)}",
        _line("type", quote(source.type), "mass (mg/min); concen, setpoint, flowpaced (mg/L)"),
        f"strength = {source.strength:.12g}",
        _line("start", _time(source.start_s), "hours:minutes from the start of the model"),
    ]
    if source.type != STORED:
        lines.append(f"end = {_time(source.end_s)}")
    return lines


def _response(scenario: Scenario, speed_kmh: float) -> list[str]:
    lines = [
        "[response]",
        _line("departure", _time(scenario.departure_s), "the crews leave the depot"),
    ]
    if scenario.progress.now is not None:
        lines.append(f"now = {_time(scenario.departure_s + 60 * scenario.progress.now)}")
    if not scenario.resources.named_crews:
        lines.append(f"crews = {scenario.crews}")
        lines.append(
            _line(
                "depot",
                quote(scenario.resources.depot or ""),
                "the node nearest to where they start",
            )
        )
    return [
        *lines,
        _line("speed_kmh", f"{speed_kmh:.12g}", 'along the pipes; or travel = "travel.csv"'),
        _line(
            "waiting",
            str(scenario.resources.waiting).lower(),
            "true lets a crew hold before a device",
        ),
    ]


def _impact(counting: Counting, population: str, is_safe: bool) -> list[str]:
    lines = [
        "[impact]",
        _line("threshold", f"{counting.threshold:g}", "mg/L; water above it is contaminated"),
    ]
    if counting.unmet_weight or is_safe:
        weight = f"{counting.unmet_weight:g}"
        lines.append(_line("unmet_weight", weight, "the harm of a litre unmet; of one drunk, 1"))
    if counting.litres_per_person != Counting.litres_per_person:
        lines.append(_line("litres_per_person", f"{counting.litres_per_person:g}", "a day"))
    if population:
        lines.append(f"population = {quote(population)}")
    return lines


def _heading(table: str, comment: str) -> str:
    return f"{f'[{table}]':<26} # {comment}"


def _restore(restore: Restore) -> list[str]:
    return [
        _heading("restore", "crews also shut hydrants and reopen valves"),
        _line("by", _time(restore.by_s), "from then on no hydrant runs, and nobody is cut off"),
    ]


def _safety(safety: Safety, note: str) -> list[str]:
    critical = f"[{', '.join(map(quote, safety.critical))}]"
    numbers = [
        ("min_pressure", safety.min_pressure_m, "metres"),
        ("max_cut_off_share", safety.max_cut_off_share, "of the people, with no or low pressure"),
        ("tank_reserve", safety.tank_reserve, "of a tank's range"),
        (
            "break_to_save",
            safety.break_to_save,
            "of the harm, to go under that reserve; 1 is never",
        ),
    ]
    return [
        _heading("safety", "each rule is measured against no response"),
        *(_line(key, f"{value:.12g}", comment) for key, value, comment in numbers),
        *(f"# {line}" for line in note.splitlines()),
        _line("critical", critical, "places that never lose supply or pressure"),
    ]


def _uncertainty(spreads: Uncertainty) -> list[str]:
    numbers = [
        ("demand", spreads.demand, "each node's, lognormal sigma"),
        ("total_demand", spreads.total_demand, "all nodes together, the same"),
        ("roughness", spreads.roughness, "each pipe's, the same"),
        ("travel", spreads.travel, "each drive and operation, the same"),
        ("tank_level", spreads.tank_level, "at the start: plus or minus this share of the range"),
    ]
    return [
        _heading("uncertainty", "how wrong the model may be: a guess, so give your own"),
        *(_line(key, f"{value:.12g}", comment) for key, value, comment in numbers),
        _line("source_time", _time(spreads.source_time_s), "its start and end: plus or minus"),
        _line("source_strength", f"{spreads.source_strength:.12g}", "times or divided by"),
        _line("realisations", str(spreads.realisations), "that the search plans for"),
    ]


def _choose(choose: Choose, registers: Sequence[str]) -> list[str]:
    origin = f"[{', '.join(map(quote, registers))}]" if len(registers) > 1 else quote(choose.origin)
    return [
        _heading("choose", "solve picks the devices; those below are a start"),
        _line("from", origin, '"network", "listed" or a register of real devices'),
        f"max_devices = {choose.max_devices}",
        *(f'{kind}s = "none"' for kind in sorted(choose.without)),
    ]


def _simulation(scenario: Scenario) -> list[str]:
    settings = scenario.settings
    lines = [
        "[simulation]",
        _line("horizon", _time(settings.horizon_s), "from the start of the model"),
    ]
    if settings.quality_step_s < min(QUALITY_STEP_S, settings.hydraulic_step_s):
        lines.append(f"quality_step = {_time(settings.quality_step_s)}")
    if settings.transport != Settings.transport:
        lines.append(f"transport = {quote(settings.transport)}")
    return [*lines, _line("demand_model", quote(settings.demand_model), '"pressure" or "demand"')]


def _device(device: Device, note: str) -> list[str]:
    lines = [f"# {line}" for line in note.splitlines()]
    table = table_name(type(device))
    lines += [f"[[{table}]]", f"{site_key(type(device))} = {quote(device.site)}"]
    lines.append(f"minutes = {device.minutes}")
    for key, value in device.own_keys.items():
        text = quote(value) if isinstance(value, str) else f"{value:.12g}"
        lines.append(f"{key} = {text}")
    if device.required:
        lines.append("required = true")
    if device.assumed:
        lines.append(_line("assumed", "true", "remove this once you know that it exists"))
    for asset in device.assets:
        lines += [f"[[{table}.assets]]", *_asset(asset)]
    return lines


def _asset(asset: Asset) -> list[str]:
    texts = {"id": asset.id, "address": asset.address, "note": asset.note, "node": asset.node}
    lines = [f"{key} = {quote(text)}" for key, text in texts.items() if text]
    if asset.point:
        x, y = asset.point
        lines += [f"x = {x!r}", f"y = {y!r}"]
    return lines
