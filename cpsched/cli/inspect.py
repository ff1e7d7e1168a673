"""``check``, ``evaluate`` and ``export``: the commands that search for nothing."""

import json
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from cpsched.cli import options
from cpsched.cli.progress import warn
from cpsched.errors import InputError
from cpsched.files.guards import already_warned, refuse_overwriting

if TYPE_CHECKING:
    from cpsched.epanet.network import Network
    from cpsched.files.registers.read import RegisterOutcome
    from cpsched.problem.scenario import Scenario
    from cpsched.simulation.impact import Impact


def check(
    scenario_file: Annotated[
        str,
        Argument(metavar="SCENARIO", help="A scenario file or, with --candidates, a model."),
    ],
    out: Annotated[
        Path | None,
        options.path_option(
            metavar="DIR", help="For a table of the registers' rows, and a map of the matches."
        ),
    ] = None,
    candidates: Annotated[
        list[Path] | None,
        options.path_option(metavar="FILE", help="A register to match to the model. Repeatable."),
    ] = None,
    meaning: options.Meaning = None,
    crs: options.Crs = None,
    encoding: options.Encoding = None,
) -> None:
    """Validate a scenario and run its hydraulics once, or match registers to a model."""
    path = Path(os.path.expanduser(scenario_file))
    if candidates and path.suffix.lower() != ".toml":
        _check_registers(scenario_file, candidates, meaning or [], crs, encoding, out)
    elif candidates or meaning or crs or encoding:
        raise InputError(
            "--meaning, --crs and --encoding go with a model and --candidates, as in: "
            "cpsched check town.inp --candidates valves.csv. A scenario names all of these itself."
        )
    else:
        _check_scenario(path, out)


def _check_scenario(path: Path, out: Path | None) -> None:
    from cpsched.files.scenario.load import load_scenario
    from cpsched.incident.evaluate import checkup
    from cpsched.report.stored_text import for_people
    from cpsched.report.text import describe

    if out and path.suffix.lower() not in (".inp", ".net"):
        _write_for_scenario(path, out)  # first, since it explains a scenario that is refused
    scenario = load_scenario(path)
    findings = checkup(scenario)
    print(describe(scenario))
    warn(for_people(scenario, each) for each in (*findings, *scenario.network.notices))


def _write_for_scenario(path: Path, out: Path) -> None:
    from cpsched.files.documents import read_toml
    from cpsched.files.scenario.choose import register_outcomes
    from cpsched.files.scenario.load import read_network

    with already_warned():
        top, encoding = read_toml(path)
        network = read_network(top, encoding)
        outcomes = register_outcomes(top, network, encoding)
    if outcomes:
        _report_rows(network, outcomes, out)
    else:
        warn([f"{path} names no register, so there is nothing to write to {out}."])


def _check_registers(
    model: str,
    files: list[Path],
    meanings: list[str],
    crs: str | None,
    encoding: str | None,
    out: Path | None,
) -> None:
    from cpsched.files.registers.meanings import parse_meanings
    from cpsched.files.registers.read import match_registers
    from cpsched.incident.model import open_network

    network = open_network(model, encoding, crs)
    outcome = match_registers(files, network, encoding, meanings=parse_meanings(meanings))
    _report_rows(network, [outcome], out)
    outcome.devices()  # which warns of the rows left out, and raises if none is used


def _report_rows(network: "Network", outcomes: list["RegisterOutcome"], out: Path | None) -> None:
    from cpsched.report.register_check.page import PAGE, TABLE, check_files
    from cpsched.report.register_check.rows import tally
    from cpsched.writing import write_atomically

    print(tally([row for outcome in outcomes for row in outcome.rows()]), flush=True)
    if out is None:
        return
    refuse_overwriting(out / TABLE, *(path for each in outcomes for path in each.paths))
    tables = [table for outcome in outcomes for table in outcome.tables]
    for name, content in check_files(network, tables).items():
        write_atomically(out / name, content)
    print(f"Wrote {out / TABLE} and {out / PAGE}.", flush=True)


def evaluate(
    scenario_file: options.ScenarioFile, plan: options.Plan = None, as_json: options.Json = False
) -> None:
    """Simulate a plan, or no response."""
    from cpsched.files.plans import FORMAT, load_plan
    from cpsched.files.scenario.load import load_scenario
    from cpsched.incident.evaluate import evaluate as simulate
    from cpsched.incident.warnings import is_worse, warnings_for
    from cpsched.report.stored_text import for_people
    from cpsched.report.text import impact_text
    from cpsched.simulation.evaluator import Evaluator

    scenario = load_scenario(scenario_file)
    schedule = load_plan(plan, scenario) if plan else None
    impact = simulate(scenario, schedule)
    no_response = impact
    if schedule:
        with Evaluator(scenario) as evaluator:
            no_response = evaluator.impact(None)
    warnings = warnings_for(scenario, schedule, impact, no_response)
    figures = _figures(scenario, impact)
    shown = [for_people(scenario, warning) for warning in warnings]
    if is_worse(impact, no_response, scenario.counting):
        headline, *others = shown
        warn([headline])
        if not as_json and not sys.stdout.isatty():  # the figures must not be filed without it
            print(headline)
    else:
        others = shown
    values = {"format": FORMAT, **figures, "warnings": warnings}
    print(json.dumps(values) if as_json else impact_text(scenario, impact), flush=True)
    warn(others)


def _figures(scenario: "Scenario", impact: "Impact") -> dict[str, object]:
    from cpsched.incident.conclusion import clear_minute

    return {
        "volume_litres": impact.volume_litres,
        "mass_mg": impact.mass_mg,
        "unmet_demand_litres": impact.unmet_demand_litres,
        "flushed_litres": impact.flushed_litres,
        "clear_minute": clear_minute(scenario.departure_s, impact.clear_s),
        "rules_broken": [str(breach) for breach in impact.breaches],
    }


def export(
    scenario_file: options.ScenarioFile,
    output: Annotated[
        Path, options.path_option("--output", "-o", metavar="FILE.inp", help="The model to write.")
    ],
    plan: options.Plan = None,
    alternative: Annotated[
        int | None,
        Option(min=1, help="Which alternative source, from 1. Default: that of most weight."),
    ] = None,
) -> None:
    """Write the contamination and the response as a plain EPANET 2.2 model."""
    from cpsched.files.plans import load_plan
    from cpsched.files.scenario.load import load_scenario
    from cpsched.simulation.export import export_text
    from cpsched.writing import write_atomically

    scenario = load_scenario(scenario_file)
    refuse_overwriting(output, scenario_file, plan, scenario.network.path)
    if alternative and alternative > len(scenario.alternatives):
        raise InputError(f"--alternative: {scenario_file} has only {len(scenario.alternatives)}.")
    chosen = scenario.alternatives[alternative - 1] if alternative else None
    write_atomically(
        output, export_text(scenario, load_plan(plan, scenario) if plan else None, chosen)
    )
    print(output)
