"""``check``, ``evaluate`` and ``export``: the commands that search for nothing."""

import datetime
import logging
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from cpsched.assessment.assess import clear_minute
from cpsched.assessment.evaluate import evaluate
from cpsched.assessment.judging import is_worse, of_plan
from cpsched.epanet.network import Network
from cpsched.errors import InputError, argument
from cpsched.files.documents import read_toml
from cpsched.files.guards import already_warned, refuse_overwriting
from cpsched.files.plans import FORMAT, load_plan, require_feasible
from cpsched.files.records import converter
from cpsched.files.registers.read import RegisterOutcome, match_registers
from cpsched.files.samples.read import SamplesOutcome, match_samples
from cpsched.files.scenario.choose import register_outcomes
from cpsched.files.scenario.load import load_scenario, read_network
from cpsched.files.tables.meanings import Meanings
from cpsched.incident.checkup import checkup
from cpsched.incident.draft.interpreter import Interpreter
from cpsched.incident.model import GivenNetwork, is_file_name, open_network
from cpsched.incident.options import Facts, TableOptions
from cpsched.options import File, path_of, several, taking
from cpsched.problem.devices import Device
from cpsched.problem.findings import Wording, gravest_first
from cpsched.problem.plan import Plan, Schedule
from cpsched.problem.rules import Breach
from cpsched.problem.scenario import Scenario
from cpsched.report import sample_check
from cpsched.report.register_check.page import PAGE, TABLE, check_files
from cpsched.report.register_check.rows import tally
from cpsched.report.text import describe, impact_text
from cpsched.report.wording import warnings_among
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.export import export_text
from cpsched.workflow.listener import QUIET, Listener
from cpsched.writing import write_atomically

log = logging.getLogger(__name__)


class Checkup(NamedTuple):
    """What ``check`` returns.

    Attributes:
        summary: What the scenario holds, or what became of the tables' rows.
        warnings: What its simulation with no response gives cause to check.
    """

    summary: str
    warnings: list[str]


class Evaluated(NamedTuple):
    """One plan's figures, as the command ``evaluate`` gives them.

    Attributes:
        values: For JSON.
        text: For people.
        warnings: Likewise.
        is_worse: Whether the plan is worse than no response, as the first warning then says.
    """

    values: dict[str, Any]
    text: str
    warnings: list[str]
    is_worse: bool


@taking(TableOptions)
def check(
    scenario: Scenario | GivenNetwork,
    *,
    samples: File | None = None,
    candidates: File | Iterable[File] = (),
    crs: str | None = None,
    date: str | datetime.date | None = None,
    encoding: str | None = None,
    out: File | None = None,
    listener: Listener = QUIET,
    **options: Any,
) -> Checkup:
    """Validate a scenario and run its hydraulics once, or show how tables are read.

    Args:
        scenario: One that is loaded, or its file. With tables to check it may be a model instead.
        samples: A table of readings.
        candidates: Registers of valves and hydrants.
        crs: The coordinate system of the model's map, such as ``EPSG:2229``.
        date: The day on which the model's clock starts. By default the readings decide.
        encoding: The code page of files that are not Unicode.
        out: A folder for what became of every row, and a map of the registers' matches.
        listener: Is shown the summary, even of tables that are then refused.
        **options: How the tables are to be read.

    Raises:
        InputError: Something is wrong. It names the file, the item and the cause.
    """
    registers = [path_of(file) for file in several(candidates)]
    folder = None if out is None else path_of(out)
    given = scenario.path if isinstance(scenario, Scenario) else scenario
    suffix = path_of(given).suffix.lower() if is_file_name(given) else ".inp"
    asked = Facts(samples=samples, date=date, **options)  # type: ignore[arg-type]
    if (registers or samples) and suffix != ".toml":
        network, reading = open_network(given, encoding, crs), asked.reading()
        summary, devices = "", tuple[Device, ...]()
        if registers:
            meanings = Meanings(reading.meanings, is_shared=bool(samples))
            outcome = match_registers(registers, network, encoding, meanings=meanings)
            summary = _rows(network, [outcome], folder, listener)
            devices = outcome.devices()  # which warns of the rows left out, or that none is used
        if not asked.samples:
            return Checkup(summary, [])
        day = Interpreter(asked, asked.samples, network).first_day()
        matched = match_samples(asked.samples, network, devices, day, encoding, reading)
        text, warnings = _readings(matched, network, folder, listener)
        return Checkup(f"{summary}\n{text}".strip(), warnings)
    if registers or crs or date or encoding or (options and not samples):
        raise InputError(
            f"Those options go with a model and {argument('candidates')} or "
            f"{argument('samples')}. A scenario names all of these itself."
        )
    if asked.samples:
        loaded = _loaded(scenario)
        labels, reading = loaded.labels, asked.reading(loaded.labels.reading)
        matched = match_samples(
            asked.samples, loaded.network, loaded.devices, labels.date, labels.encoding, reading
        )
        return _readings(matched, loaded.network, folder, listener)
    if folder and suffix not in (".inp", ".net"):  # first, since it explains a refused scenario
        with already_warned():
            top, declared = read_toml(path_of(given))
            network = read_network(top, declared)
            outcomes = list(register_outcomes(top, network, declared).values())
        if outcomes:
            _rows(network, outcomes, folder, listener)
        else:
            log.warning("%s names no register, so there is nothing to write to %s.", given, folder)
    loaded = _loaded(scenario)
    warnings = warnings_among(loaded, checkup(loaded))
    listener.show(describe(loaded))
    return Checkup(describe(loaded), warnings)


def _readings(
    outcome: SamplesOutcome, network: Network, out: Path | None, listener: Listener
) -> Checkup:
    summary = sample_check.samples_text(outcome, network.start_clock_s)
    listener.show(summary)
    if out is not None:
        path = out / sample_check.TABLE
        refuse_overwriting(path, outcome.columns.sheet.path)
        write_atomically(path, sample_check.samples_table(outcome, network.start_clock_s))
        listener.show(f"Wrote {path}.")
    return Checkup(summary, list(outcome.samples(needs_positive=False).notices))


def _rows(
    network: Network, outcomes: list[RegisterOutcome], out: Path | None, listener: Listener
) -> str:
    summary = tally([row for outcome in outcomes for row in outcome.rows()])
    listener.show(summary)
    if out is not None:
        refuse_overwriting(out / TABLE, *(path for each in outcomes for path in each.paths))
        tables = [table for outcome in outcomes for table in outcome.tables]
        for name, content in check_files(network, tables).items():
            write_atomically(out / name, content)
        listener.show(f"Wrote {out / TABLE} and {out / PAGE}.")
    return summary


def evaluated(scenario: Scenario | File, plan: Schedule | File | None = None) -> Evaluated:
    """Simulate ``plan`` for ``scenario``, and compare it with no response, which None is."""
    loaded = _loaded(scenario)
    schedule = _schedule(plan, loaded)
    loaded = loaded.stepped_for(schedule)
    impact = no_response = evaluate(loaded, schedule)
    if schedule:
        with Evaluator(loaded) as evaluator:
            no_response = evaluator.impact(None)
    visits = Plan.of(schedule) if schedule else None
    found = gravest_first(of_plan(loaded, visits, impact, no_response))
    say = Wording(loaded)
    values = {
        "format": FORMAT,
        "volume_litres": impact.volume_litres,
        "mass_mg": impact.mass_mg,
        "exposure": converter().unstructure(impact.exposure),
        "unmet_demand_litres": impact.unmet_demand_litres,
        "flushed_litres": impact.flushed_litres,
        "clear_minute": clear_minute(loaded.departure_s, impact.clear_s),
        "rules_broken": [breach.words(say) for breach in impact.breaches],
        "warnings": [each.words(say) for each in found if not isinstance(each, Breach)],
        "findings": converter().unstructure(list(found)),
    }
    return Evaluated(
        values,
        impact_text(loaded, impact),
        warnings_among(loaded, found),
        is_worse(impact, no_response, loaded.counting),
    )


def export(
    scenario: Scenario | File,
    plan: Schedule | File | None = None,
    *,
    output: File,
    alternative: int | None = None,
) -> Path:
    """Write the contamination and a response as a plain EPANET 2.2 model, and return its path.

    Args:
        scenario: One that is loaded, or its file.
        plan: A schedule, or its file. None is no response.
        output: The .inp file to write.
        alternative: Which alternative source, from 1. The default is that of most weight.
    """
    loaded, path = _loaded(scenario), path_of(output)
    plan_file = None if plan is None or isinstance(plan, Schedule) else path_of(plan)
    refuse_overwriting(path, loaded.path, plan_file, loaded.network.path)
    count = len(loaded.alternatives)
    if alternative is not None and not 1 <= alternative <= count:
        raise InputError(f"{argument('alternative')}: {loaded.path} has only {count}.")
    chosen = loaded.alternatives[alternative - 1] if alternative else None
    schedule = _schedule(plan, loaded)
    loaded = loaded.stepped_for(schedule)
    write_atomically(path, export_text(loaded, Plan.of(schedule) if schedule else None, chosen))
    return path


def _loaded(scenario: Scenario | File) -> Scenario:
    return scenario if isinstance(scenario, Scenario) else load_scenario(path_of(scenario))


def _schedule(plan: Schedule | File | None, scenario: Scenario) -> Schedule | None:
    if isinstance(plan, Schedule):
        require_feasible(plan, scenario)
    return (
        plan if plan is None or isinstance(plan, Schedule) else load_plan(path_of(plan), scenario)
    )
