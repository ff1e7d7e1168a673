"""The peak memory of a process that simulates, against the first release. Not for Windows.

Usage: python bench/simulation_memory.py [SCENARIO]
"""

import os
import subprocess
import sys
from pathlib import Path

from cpsched.experiments.markdown import table
from incidents import ROOT, WORK
from release import COMMIT, released

PROGRAM = """
import resource, sys
from cpsched import load_scenario
from cpsched.simulation.evaluator import Evaluator

scenario = load_scenario(sys.argv[1])
with Evaluator(scenario) as evaluator:
    for times in (None, (30,) * len(scenario.devices)):
        evaluator.impact(times)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(peak / 1024 if sys.platform == "darwin" else peak)
"""


def peak_mb(package: Path, scenario: Path | str) -> float:
    """Return the peak megabytes of two simulations of ``scenario`` by the code in ``package``."""
    command = [sys.executable, "-P", "-c", PROGRAM, str(scenario)]
    environment = os.environ | {"PYTHONPATH": str(package)}
    return float(subprocess.check_output(command, env=environment)) / 1024


def main(scenario: str = str(ROOT / "bench" / "bwsn2.toml")) -> None:
    """Print the table for the file ``scenario``."""
    released("--help", folder=ROOT)  # which unpacks it
    packages = ROOT, WORK / COMMIT
    for package in packages:  # compile first
        peak_mb(package, ROOT / "models" / "net3.toml")
    ours, theirs = (peak_mb(package, scenario) for package in packages)
    cells = [Path(scenario).stem, f"{ours:.0f}", f"{theirs:.0f}", f"{ours / theirs:.2f}x"]
    print(table(["Scenario", "Peak, MB", "First release, MB", "Ratio"], [cells]))


if __name__ == "__main__":
    main(*sys.argv[1:])
