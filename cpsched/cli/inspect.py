"""``check``, ``evaluate`` and ``export``: the commands that search for nothing."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from cpsched.cli import options
from cpsched.cli.progress import warn
from cpsched.errors import InputError

if TYPE_CHECKING:
    from cpsched.problem.scenario import Scenario
    from cpsched.simulation.impact import Impact


def check(scenario_file: options.ScenarioFile) -> None:
    """Validate and summarise a scenario, and run its hydraulics once."""
    from cpsched.files.scenario.load import load_scenario
    from cpsched.incident.evaluate import checkup
    from cpsched.report.text import describe

    scenario = load_scenario(scenario_file)
    findings = checkup(scenario)
    print(describe(scenario))
    warn([*findings, *scenario.network.notices])


def evaluate(
    scenario_file: options.ScenarioFile, plan: options.Plan = None, as_json: options.Json = False
) -> None:
    """Simulate a plan, or no response."""
    from cpsched.files.plans import FORMAT, load_plan
    from cpsched.files.scenario.load import load_scenario
    from cpsched.incident.evaluate import evaluate as simulate
    from cpsched.incident.warnings import is_worse, warnings_for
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
    if is_worse(impact, no_response, scenario.counting):
        headline, *others = warnings
        warn([headline])
        if not as_json and not sys.stdout.isatty():  # the figures must not be filed without it
            print(headline)
    else:
        others = warnings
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
    options.refuse_overwriting(output, scenario_file, plan, scenario.network.path)
    if alternative and alternative > len(scenario.alternatives):
        raise InputError(f"--alternative: {scenario_file} has only {len(scenario.alternatives)}.")
    chosen = scenario.alternatives[alternative - 1] if alternative else None
    write_atomically(
        output, export_text(scenario, load_plan(plan, scenario) if plan else None, chosen)
    )
    print(output)
