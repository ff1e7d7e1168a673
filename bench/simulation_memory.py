"""The peak memory of a process that simulates. Not for Windows.

Usage: python bench/simulation_memory.py [SCENARIO [REVISION]]
"""

import os
import subprocess
import sys
from pathlib import Path

from baseline import package_of
from cpsched.experiments.markdown import table
from incidents import ROOT

PROGRAM = """
import resource, sys
from cpsched import load_scenario
from cpsched.problem.plan import response_of
from cpsched.problem.uncertainty import realisations
from cpsched.simulation.evaluator import Evaluator

scenario = load_scenario(sys.argv[1])
with Evaluator(scenario) as evaluator:
    response = response_of(dict.fromkeys(range(scenario.listed), 30))
    trace = evaluator.trace(response)
    print(f"The plume reaches {(trace.at_nodes.last_s > 0).sum():,} nodes.", file=sys.stderr)
    if spreads := scenario.uncertainty:
        for realisation in realisations(spreads, 0, "search", spreads.realisations):
            evaluator.impact_of(response, realisation)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(peak / 1024 if sys.platform == "darwin" else peak)
"""


def peak_mb(package: Path, scenario: Path | str) -> float:
    """Return the peak megabytes as ``package`` traces a plan, and runs it in each realisation."""
    command = [sys.executable, "-P", "-c", PROGRAM, str(scenario)]
    environment = os.environ | {"PYTHONPATH": str(package)}
    return float(subprocess.check_output(command, env=environment)) / 1024


def main(scenario: str = str(ROOT / "bench" / "bwsn2_wide.toml"), revision: str = "") -> None:
    """Print the table for the file ``scenario``, and for a git ``revision`` too if one is given."""
    packages = {"Checkout": ROOT} | ({revision: package_of(revision)} if revision else {})
    for package in packages.values():  # compile first
        peak_mb(package, ROOT / "models" / "net3.toml")
    peaks = [f"{peak_mb(package, scenario):.0f}" for package in packages.values()]
    print(table(["Peak, MB", *packages], [[Path(scenario).stem, *peaks]]))


if __name__ == "__main__":
    main(*sys.argv[1:])
