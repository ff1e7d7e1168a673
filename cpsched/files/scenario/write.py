"""Write a scenario as TOML: afresh with comments, or over the file that it came from.

Both start from ``_document``, which is the one place that says what a scenario's keys hold. So a
key that is added there is drafted, and survives a replanning.
"""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal, NamedTuple

import tomlkit

from cpsched.clock import format_duration
from cpsched.epanet.load import LIBRARY
from cpsched.files.documents import quote, read_toml, toml_text
from cpsched.files.guards import already_warned
from cpsched.files.scenario.choose import ORIGINS
from cpsched.files.scenario.clearance import SAMPLED_KEYS, sampled_keys
from cpsched.files.scenario.devices import site_key, table_name
from cpsched.files.scenario.guesses import guessed_values
from cpsched.files.scenario.load import FORMAT, QUALITY_STEP_S, scenario_of
from cpsched.files.scenario.rules import TABLES
from cpsched.files.scenario.state import state_keys
from cpsched.files.tables.meanings import Meanings
from cpsched.files.travel.labels import DEPOT
from cpsched.problem.contaminant import Contaminant
from cpsched.problem.devices import KINDS, Device
from cpsched.problem.plan import OPERATE, RESTORE, Action
from cpsched.problem.readings import READING_KEYS
from cpsched.problem.scenario import ENDLESS_S, Alternative, Counting, Scenario, Settings, Source

Keys = dict[str, Any]
"""A table. A key whose value is None is left out, and ``"#"`` holds a comment to put above it.

Tables in a list get headings, and those in a tuple are written inline.
"""

_COMMENTS = {
    "defaults": "no waiting, endings, rules, prices or model error",
    "contaminant.notice": '"do not drink", "boil" or "do not use"',
    "contaminant.unit": "of the strength, the threshold and the readings",
    "exposure": "how people drink, and heed a notice: a guess, so give your own",
    "exposure.notice_after": "from the alarm",
    "exposure.half_reached": "each such time halves those who have yet to stop",
    "exposure.never": "the share who go on drinking",
    "samples": "how readings are read, and any that the alternatives stand for",
    "samples.error_rate": "the chance that a reading is wrong",
    "samples.left_out": "the probability of all other sources",
    "sources.type": "mass (mg/min); concen, setpoint or flowpaced",
    "sources.start": "hours:minutes from the start of the model",
    "state": "today's network, where it differs from the model",
    "state.closed": "shut or out of service throughout",
    "state.at": "when the levels and the pumps were read",
    "state.levels": "metres above each tank's floor",
    "response.alarm": "the utility knows, and the control room can act",
    "response.departure": "the crews leave the depot",
    "response.depot": "the node nearest to where they start",
    "response.speed_kmh": 'along the pipes; or travel = "travel.csv"',
    "response.waiting": "true lets a crew hold before a device",
    "guessed": "marked as guesses until you change their own keys, or delete them here",
    "impact.threshold": "the health limit: water above it is contaminated",
    "impact.unmet_weight": "the harm of a litre unmet; of one drunk, 1",
    "impact.litres_per_person": "a day",
    "simulation.horizon": "from the start of the model",
    "simulation.demand_model": '"pressure" or "demand"',
    "restore": "crews also shut hydrants and reopen valves",
    "restore.by": "from then on no hydrant runs, and nobody is cut off",
    "safety": "each rule is measured against no response",
    "safety.min_pressure": "metres",
    "safety.max_cut_off_share": "of the people, with no or low pressure",
    "safety.tank_reserve": "of a tank's range",
    "safety.break_to_save": "of the baseline's harm, to go under that reserve; 1 is never",
    "safety.confidence": "the share of realisations in which the rules must hold",
    "safety.critical": "places that never lose supply or pressure",
    "uncertainty": "how wrong the model may be: a guess, so give your own",
    "uncertainty.demand": "each node's, lognormal sigma",
    "uncertainty.total_demand": "all nodes together, the same",
    "uncertainty.roughness": "each pipe's, the same",
    "uncertainty.travel": "each drive and operation, the same",
    "uncertainty.tank_level": "at the start: plus or minus this share of the range",
    "uncertainty.source_time": "its start and end: plus or minus",
    "uncertainty.source_strength": "times or divided by",
    "uncertainty.realisations": "that the search plans for",
    "uncertainty.valve_fails": "the chance that a crew cannot find or turn a valve",
    "uncertainty.hydrant_fails": "the same, of a hydrant",
    "uncertainty.hydrant_flow": "each one's coefficient, lognormal sigma",
    "uncertainty.late_start": "each crew leaves up to so much later",
    "effort": "plans that crews can carry out",
    "effort.device_saves": "of the baseline's harm, for each device and each long wait",
    "effort.shortest": "the least time for which a device stays operated",
    "effort.attended": "true keeps a crew with each running hydrant",
    "clearance": "what lifts a notice: ask your health authority",
    "clearance.rounds": "clean samples at each of an area's sampling points",
    "clearance.apart": "from the first to the last",
    "choose": "solve picks the devices; those below are a start",
    "choose.pumps": 'that the control room may stop: "all", "none" or a list',
    "choose.from": '"network", "listed" or a register of real devices',
    **{f"{table_name(kind)}.assumed": "remove this once you know that it exists" for kind in KINDS},
}
_PATHS = (
    *("network", "devices", "tsg"),
    *("response.travel", "choose.from", "impact.population", "samples.file"),
)
_REPLACED_WHOLE = ("state", "samples", *SAMPLED_KEYS, "sources", "alternatives", "guessed")
# Left out, these would be taken for guesses, or follow each other and the work that is left. A
# changed ``crs`` cannot be seen, since the file is read with the scenario's own network.
_ALWAYS_STATED = ("impact.threshold", "simulation.horizon", "restore.by", "effort.shortest", "crs")


class NamedFiles(NamedTuple):
    """The user's other files, as the scenario is to spell their paths.

    Attributes:
        registers: Those of ``[choose] from``.
        population: The table of people by node.
        samples: The table of readings.
    """

    registers: Sequence[str] = ()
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
    head = {"#": notes.get(""), "format": FORMAT, "name": "", "network": network}
    document: Keys = head | {"encoding": encoding} | _document(scenario, speed_kmh, files)
    if not any(document[table] for table in TABLES):
        document |= {"defaults": "paper"} | dict.fromkeys([*TABLES, "exposure"])
        if scenario.contaminant == Contaminant():
            document["contaminant"] = None
    if scenario.safety:
        document["safety"]["#"] = notes.get("critical")
    for device in scenario.devices[: scenario.listed]:
        keys = {"#": notes.get(device.name)} | _device(device)
        document.setdefault(table_name(type(device)), []).append(keys)
    text = _text(document | _progress(scenario))
    return (
        "\n".join([text, "", *Meanings(scenario.labels.reading.meanings).lines()]).rstrip() + "\n"
    )


def restated(scenario: Scenario, folder: Path) -> str:
    """Return the file of ``scenario``, with the keys in which the two have come to differ.

    All else keeps its spelling and its comments. Paths are spelt from ``folder``, where the text
    is to be saved.
    """
    with already_warned():
        stored = scenario_of(*read_toml(scenario.path), scenario.network)
    old, new = (_document_in(each, folder) for each in (stored, scenario))
    top = tomlkit.parse(toml_text(scenario.path, stored.labels.encoding))
    for key in _PATHS:
        if given := _get(top, key):
            _put(top, key, _rebased(given, scenario.path.parent, folder))
    old["guessed"] = {}  # unlike any, since it lacks the keys that are guesses by being left out
    for key in _ALWAYS_STATED:
        _put(old, key, None)
    tables = {key: value for key in _REPLACED_WHOLE if (value := new.pop(key)) != old.get(key)}
    if tables.keys() & {"sources", "alternatives"}:
        _put(top, "tsg", None)
    for key in (*tables, "crews", "done", "failed"):
        _put(top, key, None)
    for kind in KINDS:  # a source that has been found brings its service
        own = [device for device in scenario.devices[: scenario.listed] if isinstance(device, kind)]
        if any(device.name not in stored.device_index for device in own):
            _put(top, table_name(kind), None)
            tables[table_name(kind)] = list(map(_device, own))
    for key, value in _differences(old, new):
        _put(top, key, value)
    text = tomlkit.dumps(top).rstrip()
    heading = re.search(r"^[ \t]*\[response\]", text, re.I | re.M)
    at = heading.start() if heading else len(text)
    parts = (text[:at], _text(tables), text[at:], _text(_progress(scenario)))
    return "\n\n".join(filter(None, map(str.strip, parts))) + "\n"


def relative_path(file: Path, folder: Path) -> str:
    """Spell ``file`` for a scenario in ``folder``."""
    try:
        return Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another Windows drive
        return file.resolve().as_posix()


def _document(scenario: Scenario, speed_kmh: float, files: NamedFiles) -> Keys:
    """Lay out all but the model's path, the devices and the progress, in the order of a draft."""
    labels, resources, counting = scenario.labels, scenario.resources, scenario.counting
    settings, choose, now = scenario.settings, resources.choose, scenario.progress.now
    is_fine = settings.quality_step_s < min(QUALITY_STEP_S, settings.hydraulic_step_s)
    return {
        "name": labels.name,
        "incident": labels.incident or None,
        "date": labels.date and str(labels.date),
        "units": labels.units,
        "crs": scenario.network.crs,
        "revision": _unless(labels.revision, 1),
        "contaminant": _contaminant(scenario.contaminant),
        **_contamination(scenario, files.samples),
        "state": state_keys(scenario),
        "response": {
            "alarm": format_duration(scenario.alarm_s) if scenario.alarm_lead_s else None,
            "departure": format_duration(scenario.departure_s),
            "now": None if now is None else _time(now, scenario),
            "crews": None if resources.named_crews else resources.crews,
            "depot": resources.depot,
            "speed_kmh": speed_kmh,
            "waiting": resources.waiting,
        },
        "guessed": guessed_values(scenario, speed_kmh) or None,
        "exposure": _rule(scenario.drinking),
        "impact": {
            "threshold": _as_typed(counting.threshold, scenario.contaminant),
            "unmet_weight": counting.unmet_weight,
            "litres_per_person": _unless(counting.litres_per_person, Counting.litres_per_person),
            "population": files.population or None,
        },
        "simulation": {
            "horizon": format_duration(settings.horizon_s),
            "quality_step": format_duration(settings.quality_step_s) if is_fine else None,
            "transport": _unless(settings.transport, Settings.transport),
            "demand_model": settings.demand_model,
        },
        **{table: _rule(getattr(scenario, table)) for table in TABLES},
        "clearance": scenario.restore and _rule(scenario.clearance),
        "choose": choose
        and {
            "from": list(files.registers) if len(files.registers) > 1 else choose.origin,
            "max_devices": choose.max_devices,
            **{f"{kind}s": "none" for kind in sorted(choose.without)},
            "pumps": _unless(choose.pumps, "none"),
        },
    }


def _document_in(scenario: Scenario, folder: Path) -> Keys:
    drives, readings = scenario.resources.drives, scenario.readings
    assert drives, "it was read from a file with a [response]"
    files = NamedFiles(samples=relative_path(readings.path, folder) if readings else "")
    return _document(scenario, drives.speed_kmh, files)


def _contaminant(contaminant: Contaminant) -> Keys:
    half_life_s = contaminant.half_life_s
    return {
        "name": contaminant.name or None,
        "notice": contaminant.notice,
        "unit": contaminant.unit,
        "half_life": half_life_s and format_duration(half_life_s),
        "d50_mg": contaminant.d50_mg,
        "probit_slope": contaminant.probit_slope,
    }


def _as_typed(concentration: float, contaminant: Contaminant) -> float:
    """Give a concentration in the unit in which the scenario's file has bare numbers."""
    size = contaminant.typed_size
    return concentration if size == 1 else float(f"{concentration / size:.12g}")


def _contamination(scenario: Scenario, samples: str) -> Keys:
    first, *others = scenario.alternatives
    is_known = not (others or first.name)

    def sources(alternative: Alternative) -> list[Keys]:
        return [_source(source, scenario.contaminant) for source in alternative.sources]

    return {
        "samples": _samples(scenario, samples),
        **sampled_keys(scenario.sampled),
        "sources": sources(first) if is_known else None,
        "alternatives": None
        if is_known
        else [
            {"name": each.name, "weight": each.weight, "sources": sources(each)}
            for each in scenario.alternatives
        ],
    }


def _samples(scenario: Scenario, file: str) -> Keys | None:
    """How readings are read is kept even with no file, for those that a replanning may bring."""
    readings, options = scenario.readings, scenario.labels.reading
    keys: Keys = {key: getattr(options, key) for key in READING_KEYS if getattr(options, key)}
    if options.own_meanings:
        keys["meanings"] = tuple(map("=".join, options.own_meanings))
    if readings is None:
        return keys or None
    return {
        "file": file,
        **keys,
        "error_rate": readings.error_rate,
        "left_out": _rounded(readings.left_out),
        "likely": tuple({"node": n, "probability": _rounded(p)} for n, p in readings.likely),
        "changes": readings.changes or None,
    }


def _source(source: Source, contaminant: Contaminant) -> Keys:
    is_mass = source.type == "mass"
    return {
        "node": source.node,
        "type": source.type,
        "strength": source.strength if is_mass else _as_typed(source.strength, contaminant),
        "start": format_duration(source.start_s),
        "end": format_duration(source.end_s) if source.start_s < source.end_s < ENDLESS_S else None,
    }


def _rule(rule: Any) -> Keys | Literal[False]:
    """Each attribute is a key, less its unit. One in seconds is written as a time."""
    return rule is not None and {
        re.sub("_[ms]$", "", name): format_duration(value) if name.endswith("_s") else value
        for name, value in asdict(rule).items()
    }


def _device(device: Device) -> Keys:
    assets = [
        {key: getattr(asset, key) or None for key in ("id", "address", "note", "node")}
        | dict(zip("xy", asset.point or (), strict=False))
        for asset in device.assets
    ]
    return {
        site_key(type(device)): device.site,
        "minutes": device.minutes,
        **device.own_keys,
        "required": device.required or None,
        "remote": _unless(device.remote, type(device).remote),
        "assumed": device.assumed or None,
        "assets": assets or None,
    }


def _progress(scenario: Scenario) -> Keys:
    devices, progress = scenario.devices, scenario.progress

    def step(position: int, action: Action, asset: str = "") -> Keys:
        # The verb tells an asset from a device of another kind that has the same ID.
        verb = devices[position].verbs[action].order if asset or action == RESTORE else None
        return {"device": asset or devices[position].name, "action": verb}

    crews = [
        {"name": c.name, "start": c.origin or DEPOT, "ready": _time(c.start.ready, scenario)}
        for c in scenario.resources.named_crews
    ]
    done = [step(v.device, v.action) | {"at": _time(v.minute, scenario)} for v in progress.done]
    failed = [step(position, OPERATE, asset.id) for position, asset in progress.failed_assets]
    failed += [step(position, OPERATE) for position in progress.failed]
    failed += [step(position, RESTORE) for position in progress.stuck]
    return {"crews": crews or None, "done": done or None, "failed": failed or None}


def _time(minute: int, scenario: Scenario) -> str:
    return format_duration(scenario.departure_s + 60 * minute)


def _rounded(probability: float) -> float:
    return float(f"{probability:.4g}")


def _unless(value: object, default: object) -> object:
    return None if value == default else value


def _text(keys: Keys, table: str = "", heading: str = "") -> str:
    """Write a table under its ``heading``, and after its own keys the tables within it."""

    def line(text: str, key: str) -> str:
        comment = _COMMENTS.get(key.removeprefix("alternatives."))
        return f"{text:<26} # {comment}" if comment else text

    lines = [f"# {text}".rstrip() for text in (keys.get("#") or "").splitlines()]
    lines += [line(heading, table)] if heading else []
    inner = []
    for key, value in keys.items():
        name = f"{table}.{key}" if table else key
        if isinstance(value, dict):
            inner.append(_text(value, name, f"[{name}]"))
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            inner += [_text(each, name, f"[[{name}]]") for each in value]
        elif value is not None and key != "#":
            lines.append(line(f"{key} = {_value(value)}", name))
    return ("\n" if table else "\n\n").join(["\n".join(lines), *inner])


def _value(value: object) -> str:
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key} = {_value(each)}' for key, each in value.items())}}}"
    if isinstance(value, list | tuple):
        items = list(map(_value, value))
        short = f"[{', '.join(items)}]"
        return short if len(short) < 80 else "\n  ".join(["[", ",\n  ".join(items)]) + "\n]"
    return quote(value) if isinstance(value, str) else str(value).lower().removesuffix(".0")


def _differences(old: Keys, new: Keys, table: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each dotted key whose value has changed, with the new one."""
    for key, value in new.items():
        if isinstance(value, dict):
            yield from _differences(old.get(key) or {}, value, f"{key}.")
        elif value != old.get(key):
            yield table + key, value


def _as_spelt(table: Mapping[str, Any], key: str) -> str:
    """Return ``key`` in the letter case that the file gives it."""
    return next((own for own in table if own.lower() == key), key)


def _get(table: Any, dotted: str) -> Any:
    for key in dotted.split("."):
        table = table.get(_as_spelt(table, key)) if isinstance(table, Mapping) else None
    return table


def _put(top: Any, dotted: str, value: object) -> None:
    """Set a key of a parsed file, or with None remove it."""
    name, _, key = dotted.rpartition(".")
    table = _get(top, name) if name else top
    if isinstance(table, dict) and value is None:
        table.pop(_as_spelt(table, key), None)
    elif isinstance(table, dict):
        table[_as_spelt(table, key)] = value
    elif value is not None:
        top.pop(_as_spelt(top, name), None)
        top[name] = {key: value}


def _rebased(given: object, old: Path, new: Path) -> object:
    """Spell from the folder ``new`` a path, or a list of them, that is relative to ``old``."""
    if isinstance(given, list):
        return [_rebased(each, old, new) for each in given]
    name = str(given).strip().replace("\\", "/")
    is_word = name.lower().startswith(LIBRARY) or name.lower() in ORIGINS
    return name if is_word or Path(name).is_absolute() else relative_path(old / name, new)
