"""Read and validate a scenario file."""

import math
import os
from dataclasses import replace
from pathlib import Path
from typing import Literal

from cpsched import limits
from cpsched.clock import format_duration, format_moment
from cpsched.epanet.load import LIBRARY, load_network, locate
from cpsched.epanet.network import Network
from cpsched.epanet.timers import timer_notices
from cpsched.errors import InputError, flag
from cpsched.files.crs import require_crs
from cpsched.files.documents import read_toml
from cpsched.files.fields import Fields
from cpsched.files.samples.read import require_valid
from cpsched.files.scenario.choose import read_choose, register_outcomes
from cpsched.files.scenario.clearance import SAMPLED_KEYS, read_clearance, read_sampled
from cpsched.files.scenario.contaminant import read_concentration, read_contaminant, read_drinking
from cpsched.files.scenario.devices import read_devices, table_name
from cpsched.files.scenario.guesses import read_guessed
from cpsched.files.scenario.population import read_population
from cpsched.files.scenario.response import with_response
from cpsched.files.scenario.rules import TABLES, rule_table, with_rules
from cpsched.files.scenario.sources import first_start_s, read_alternatives
from cpsched.files.scenario.state import with_state
from cpsched.files.state import state_in
from cpsched.files.tables.meanings import parse_meanings, read_meanings
from cpsched.problem.contaminant import MG_L, Contaminant
from cpsched.problem.devices import KINDS
from cpsched.problem.objective import Objective
from cpsched.problem.readings import READING_KEYS, ReadingOptions
from cpsched.problem.rules import AFTERMATH_S, RESTORE_AFTER_S
from cpsched.problem.scenario import Counting, Labels, Readings, Scenario, Settings, UnitSystem

FORMAT = 1
HORIZON_S = 24 * 3600
"""From the model's start: the default in the paper's problem, and where there is no response."""
UNMET_WEIGHT = 0.1
"""Ten litres withheld are as bad as one contaminated litre drunk."""
QUALITY_STEP_S = 300
THRESHOLD = 0.3
"""In mg/L."""
LEAD_S = 6 * 3600
"""A step at a time of day that is longer than this before the source starts is on a later day."""
DefaultSet = Literal["safe", "paper"]


def load_scenario(path: str | os.PathLike[str], *, defaults: DefaultSet | None = None) -> Scenario:
    """Read a scenario file, and the files that it names.

    Args:
        path: The TOML file.
        defaults: Takes the place of the file's own ``defaults``. With ``"paper"``, the keys that it
            leaves out pose the paper's problem.

    Raises:
        InputError: If any of them is wrong. It names the file, the item and the cause.
    """
    path = Path(path)
    if path.suffix.lower() in (".inp", ".net"):
        raise InputError(
            f"{path}: this is an EPANET model, not a scenario. "
            f"Make one with: cpsched init {path.name} {flag('source')} NODE"
        )
    top, encoding = read_toml(path)
    return scenario_of(top.changed("defaults", defaults) if defaults else top, encoding)


def scenario_of(top: Fields, encoding: str | None, network: Network | None = None) -> Scenario:
    """Read a scenario that is already parsed.

    Args:
        top: Its top table.
        encoding: The code page that it declares, if any.
        network: Its model, if that is already open.
    """
    top.check_format(FORMAT)
    top.allow(
        *("format", "defaults", "name", "network", "encoding", "sources", "alternatives", "tsg"),
        *("contaminant", "exposure", "response", "impact", "simulation", "state"),
        *map(table_name, KINDS),
        *("devices", "choose", "crews", "done", "failed", "snap_metres"),
        *("crs", "date", "incident", "revision", "units", "guessed", "meanings"),
        *("samples", "clearance", *SAMPLED_KEYS, *TABLES),
    )
    top = top.dated(top.day("date"))
    network = network or read_network(top, encoding)
    after_s = first_start_s(top, network) - LEAD_S
    alarm_s, departure_s = _alarm_and_departure_s(top, network, after_s)
    is_safe = top.choice("defaults", ("safe", "paper"), "safe") == "safe" and "response" in top
    horizon_s = _default_horizon_s(top, network, departure_s) if is_safe else HORIZON_S
    settings = _settings(top.table("simulation"), network, departure_s, horizon_s, is_safe)
    most_s = limits.INCIDENT_S if "now" in top.table("response") else limits.HORIZON_S
    if settings.horizon_s > most_s:
        top.fail(f"beyond the limit of {most_s // 86400} days.", "simulation.horizon")
    _limit_steps(top.table("simulation"), settings)
    if departure_s >= settings.horizon_s:
        departure, horizon = format_duration(departure_s), format_duration(settings.horizon_s)
        top.fail(f"{departure} is not before the horizon, {horizon}.", "response.departure")
    impact, contaminant = top.table("impact"), read_contaminant(top.table("contaminant"))
    people = impact.file("population") if "population" in impact else None
    notices = dict.fromkeys([*network.notices, *timer_notices(network, settings.horizon_s)])
    registers = register_outcomes(top, network, encoding)
    scenario = Scenario(
        path=top.path,
        network=replace(network, notices=tuple(notices)),
        alternatives=(),
        contaminant=contaminant,
        drinking=read_drinking(top.table("exposure")),
        counting=_counting(impact, contaminant, alarm_s, departure_s, settings, is_safe),
        settings=settings,
        devices=read_devices(top, network, registers.get("devices")),
        departure_s=departure_s,
        alarm_lead_s=departure_s - alarm_s,
        population=read_population(people, network, encoding) if people else None,
        labels=Labels(
            name=top.text("name", top.path.stem),
            incident=top.text("incident", ""),
            date=top.date,
            revision=top.whole("revision", 1),
            units=read_units(top, "units"),
            encoding=encoding,
            reading=_reading_options(top),
        ),
        readings=_readings(top.table("samples")),
        sampled=read_sampled(top, network),
        clearance=read_clearance(top.table("clearance")),
    )
    if "choose" in top and "response" in top:
        choose, devices = read_choose(top, network, scenario.devices, registers.get("choose"))
        scenario = replace(scenario, devices=tuple(devices)).with_resources(choose=choose)
    scenario = with_state(scenario, top, state_in(registers.values(), scenario.devices, is_safe))
    # Places are read next, since one may be an asset that has failed or is out of reach.
    scenario = replace(scenario, alternatives=read_alternatives(top, scenario))
    if "response" in top:
        waiting = top.table("response").flag("waiting", is_safe)
        scenario = scenario.with_resources(waiting=waiting, contains=is_safe)
        scenario = with_rules(with_response(scenario, top, after_s), top, is_safe)
        return scenario.with_labels(guessed=read_guessed(top, scenario))
    if scenario.devices:
        top.fail("there are devices but no [response] with the crews that operate them.")
    for key in ("choose", "crews", "done", "failed", *TABLES):
        if key in top and top.switch(key) is not False:
            top.fail("needs a [response] with the departure.", key)
    return scenario.with_labels(guessed=read_guessed(top, scenario))


def read_crs(fields: Fields, key: str) -> str | None:
    """Read the name of a coordinate system, if there is one. A bare number is EPSG's."""
    name = fields.text(key, "")
    if not name:
        return None
    crs = f"EPSG:{name}" if name.isdigit() else name
    require_crs(crs, f"{fields.path}: {key}")
    return crs


def read_units(fields: Fields, key: str) -> UnitSystem | None:
    """Read the units that people are to see, if they are stated."""
    if key not in fields:
        return None
    return "us" if fields.choice(key, ("metric", "us")) == "us" else "metric"


def read_error_rate(fields: Fields, key: str) -> float:
    """Read the chance that a reading is wrong."""
    rate = fields.share(key, Readings.error_rate)
    if not 0 < rate < 0.5:
        fields.fail(f"must be above 0 and under 0.5, not {rate:g}.", key)
    return rate


def _reading_options(top: Fields) -> ReadingOptions:
    fields = top.table("samples")
    typed = {key: fields.text(key, "") for key in READING_KEYS}
    own = parse_meanings(fields.texts("meanings")).said
    typed["unit"] = top.table("contaminant").text("unit", MG_L)
    options = ReadingOptions(**typed, meanings=read_meanings(top).said, own_meanings=own)
    require_valid(options, lambda key: f"{top.path}: samples.{key}")
    return options


def _readings(fields: Fields) -> Readings | None:
    fields.allow("file", "error_rate", "left_out", "likely", "changes", "meanings", *READING_KEYS)
    if set(fields.keys()) <= {"meanings", *READING_KEYS}:
        return None
    likely = [
        (each.text("node"), each.share("probability", 0.0)) for each in fields.tables("likely")
    ]
    return Readings(
        fields.file("file"),
        read_error_rate(fields, "error_rate"),
        fields.share("left_out", 0.0),
        tuple(likely),
        tuple(fields.texts("changes")),
    )


def read_network(top: Fields, encoding: str | None) -> Network:
    """Open the model that a scenario's ``top`` table names, with its code page and its ``crs``."""
    return replace(_network(top, encoding), crs=read_crs(top, "crs"))


def _network(top: Fields, encoding: str | None) -> Network:
    if not top.text("network").lower().startswith(LIBRARY):
        return load_network(top.file("network"), encoding)
    try:
        path = locate(top.text("network"))
    except InputError as error:
        top.fail(str(error), "network")
    return load_network(path)


def _default_horizon_s(top: Fields, network: Network, departure_s: int) -> int:
    """Count on past the endings: a plan can look good until then by parking the plume in a tank."""
    by_s = departure_s + RESTORE_AFTER_S
    if restore := rule_table(top, "restore", True):
        by_s = max(by_s, restore.moment("by", network.start_clock_s, by_s, after_s=departure_s + 1))
    return min(by_s + AFTERMATH_S, limits.HORIZON_S)


def _settings(
    fields: Fields, network: Network, departure_s: int, horizon_s: int, is_safe: bool
) -> Settings:
    fields.allow(
        "horizon",
        "hydraulic_step",
        "quality_step",
        "demand_model",
        "required_pressure",
        "transport",
    )
    horizon_s = fields.moment("horizon", network.start_clock_s, horizon_s, after_s=departure_s + 1)
    if horizon_s == 0:
        fields.fail("must be longer than 0:00.", "horizon")
    step_s = min(fields.seconds("hydraulic_step", network.hydraulic_step_s), network.pattern_step_s)
    return Settings(
        horizon_s=horizon_s,
        hydraulic_step_s=step_s,
        quality_step_s=min(fields.seconds("quality_step", QUALITY_STEP_S), step_s),
        demand_model=fields.choice("demand_model", ("pressure", "demand"), "pressure"),
        required_pressure_m=_required_pressure_m(fields),
        transport=fields.choice("transport", ("exact", "epanet"), Settings.transport),
        step_origin="model" if is_safe and "hydraulic_step" not in fields else "stated",
    )


def _limit_steps(fields: Fields, settings: Settings) -> None:
    horizon_s = settings.horizon_s
    kinds = [("hydraulic_step", settings.hydraulic_step_s, limits.HYDRAULIC_STEPS)]
    if settings.transport == "epanet":
        kinds.append(("quality_step", settings.quality_step_s, limits.QUALITY_STEPS))
    for key, step_s, most in kinds:
        if horizon_s // step_s > most:
            fields.fail(
                f"{horizon_s // step_s:,} steps of {step_s} s are more than the limit of {most:,}. "
                f"Give a step of at least {math.ceil(horizon_s / most)} s, or a shorter horizon.",
                key,
            )


def _required_pressure_m(fields: Fields) -> float | None:
    if "required_pressure" not in fields:
        return None
    metres = fields.metres("required_pressure", most=1000, is_head=True)
    if metres < 0.5:
        fields.fail("must be at least 0.5 metres.", "required_pressure")
    return metres


def _alarm_and_departure_s(top: Fields, network: Network, after_s: int) -> tuple[int, int]:
    if "response" not in top:
        return 0, 0
    response, clock_s = top.table("response"), network.start_clock_s
    response.allow("alarm", "departure", "crews", "depot", "speed_kmh", "travel", "waiting", "now")
    departure_s = response.moment("departure", clock_s, after_s=after_s)
    alarm_s = response.moment("alarm", clock_s, departure_s, after_s=after_s)
    if alarm_s > departure_s:
        alarm, departure = format_moment(alarm_s, clock_s), format_moment(departure_s, clock_s)
        response.fail(f"{alarm} is after the departure, {departure}.", "alarm")
    return alarm_s, departure_s


def _counting(
    fields: Fields,
    contaminant: Contaminant,
    alarm_s: int,
    departure_s: int,
    settings: Settings,
    is_safe: bool,
) -> Counting:
    fields.allow(
        *("threshold", "count_from", "objective", "aggregate", "max_unmet_litres"),
        *("unmet_weight", "litres_per_person", "population"),
    )
    limited = "max_unmet_litres" in fields
    if limited and settings.demand_model == "demand":
        fields.fail(
            'needs demand_model = "pressure": else low pressure leaves none unmet.',
            "max_unmet_litres",
        )
    starts_s = {"alarm": alarm_s, "departure": departure_s, "start": 0}
    threshold, objective = THRESHOLD, Objective.DOSE if is_safe else Objective.VOLUME
    if "threshold" in fields:
        threshold = read_concentration(fields, "threshold", contaminant, zero=True)
    return Counting(
        threshold=threshold,
        from_s=starts_s[fields.choice("count_from", starts_s, "alarm")],
        objective=Objective(fields.choice("objective", list(Objective), objective)),
        aggregate=fields.choice("aggregate", ("mean", "worst"), "mean"),
        max_unmet_litres=fields.number("max_unmet_litres", zero=True) if limited else None,
        unmet_weight=fields.number("unmet_weight", UNMET_WEIGHT * is_safe, zero=True, most=1e6),
        litres_per_person=fields.number("litres_per_person", Counting.litres_per_person),
    )
