"""``check``, ``evaluate`` and ``export``: the commands that search for nothing."""

import json
import logging
from pathlib import Path
from typing import Annotated

from typer import Option

from cpsched.cli import options
from cpsched.errors import InputError

log = logging.getLogger(__name__)


def check(scenario_file: options.ScenarioFile) -> None:
    """Validate and summarise a scenario, with no search."""
    from cpsched.report.text import describe
    from cpsched.scenario.load import load_scenario

    print(describe(load_scenario(scenario_file)))


def evaluate(
    scenario_file: options.ScenarioFile, plan: options.Plan = None, as_json: options.Json = False
) -> None:
    """Simulate a plan, or no response."""
    from cpsched.report.text import impact_text
    from cpsched.run.advice import warnings_for
    from cpsched.run.evaluate import evaluate as simulate
    from cpsched.scenario.load import load_scenario
    from cpsched.scenario.plan import FORMAT, load_plan
    from cpsched.simulation.evaluator import Evaluator

    scenario = load_scenario(scenario_file)
    schedule = load_plan(plan, scenario) if plan else None
    impact = no_response = simulate(scenario, schedule)
    if schedule:
        with Evaluator(scenario) as evaluator:
            no_response = evaluator.impact(None)
    warnings = warnings_for(scenario, schedule, impact, no_response)
    figures = {
        key: getattr(impact, key) for key in ("volume_litres", "mass_mg", "unmet_demand_litres")
    }
    print(
        json.dumps({"format": FORMAT, **figures, "warnings": warnings})
        if as_json
        else impact_text(scenario, impact)
    )
    for warning in warnings:
        log.warning("%s", warning)


def export(
    scenario_file: options.ScenarioFile,
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE.inp", help="The model to write.")
    ],
    plan: options.Plan = None,
    alternative: Annotated[
        int | None,
        Option(min=1, help="Which alternative source, from 1. Default: that of most weight."),
    ] = None,
) -> None:
    """Write the contamination and the response as a plain EPANET 2.2 model."""
    from cpsched.scenario.load import load_scenario
    from cpsched.scenario.plan import load_plan
    from cpsched.simulation.export import export_text
    from cpsched.writing import write_atomically

    scenario = load_scenario(scenario_file)
    options.refuse_overwriting(output, scenario_file, plan, scenario.network.path)
    if alternative and alternative > len(scenario.alternatives):
        raise InputError(f"--alternative: {scenario_file} has only {len(scenario.alternatives)}.")
    chosen = scenario.alternatives[alternative - 1] if alternative else None
    write_atomically(
        output, export_text(scenario, load_plan(plan, scenario) if plan else None, chosen)
    )
    print(output)
