"""Where the test data is, and a town small enough to work out by hand."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
MODELS = ROOT / "models"
SCENARIOS = ROOT / "tests" / "scenarios"
CASES = ROOT / "tests" / "cases"
QUICK = SCENARIOS / "net3-03-tune.toml"
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(
    not SHARED.is_dir(), reason="third-party data is not in ../shared"
)

# R feeds A, which feeds B and C, each drawing 10 L/s. A 100 mm pipe holds 7.854 litres a metre.
TOWN = """[TITLE]
A town
[JUNCTIONS]
A 0 0
B 0 10
C 0 10
[RESERVOIRS]
R 80
[PIPES]
RA R A 1000 300 130 0 Open
AB A B 500 100 130 0 Open
AC A C 1000 100 130 0 Open
[TIMES]
Duration 0
Hydraulic Timestep 1:00
[OPTIONS]
Units LPS
[COORDINATES]
R 0 0
A 1000 0
B 1000 500
C 2000 0
[END]
"""

SCENARIO = """format = 1
network = "town.inp"
defaults = "paper"

[[sources]]
node = "A"
type = "setpoint"
strength = 100
start = "0:00"
end = "6:00"

[response]
departure = "1:00"
crews = 2
depot = "R"
speed_kmh = 30

[impact]
threshold = 0.3

[simulation]
horizon = "3:00"

[[valves]]
link = "AB"
minutes = 7

[[valves]]
link = "AC"
minutes = 7

[[hydrants]]
node = "A"
minutes = 3
coefficient = 8
"""


def edited(text, changes):
    for old, new in (changes or {}).items():
        assert old in text, old
        text = text.replace(old, new)
    return text


def write_town(folder, scenario=None, model=None):
    """Write the town with some text replaced, and return the scenario's path."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "town.inp").write_text(edited(TOWN, model), "utf-8")
    (folder / "town.toml").write_text(edited(SCENARIO, scenario), "utf-8")
    return folder / "town.toml"


def command(*arguments):
    return [sys.executable, "-m", "cpsched", *map(str, arguments)]


def cpsched(*arguments, code=0, **options):
    """Run the real command line."""
    done = subprocess.run(command(*arguments), capture_output=True, text=True, **options)
    assert done.returncode == code, done.stderr
    assert "Traceback" not in done.stderr
    return done
