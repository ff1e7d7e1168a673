"""The incidents that plans are measured on.

Each network's sources are the first of its junctions, in the order of
``random.Random(name).shuffle``, from which consumers draw over 20,000 contaminated litres in a day
with no response; over 2,500 on VA1 and ky24_v, where no junction gives that much.
"""

import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from cpsched import Result, Scenario, load_scenario
from cpsched.assessment.storing import result_from_json
from cpsched.files.plans import read_json

ROOT = Path(__file__).resolve().parent.parent
THIRD_PARTY = ROOT.parent / "shared" / "networks"
WORK = Path(os.environ.get("CPSCHED_BENCH") or ROOT / "cache" / "bench")
STOPPED = ("--start", "2:00", "--end", "4:00")
"""The flags for a source that has stopped before the crews leave."""


class Incident(NamedTuple):
    network: str
    source: str

    @property
    def name(self) -> str:
        return f"{self.network} {self.source}"

    @property
    def model(self) -> str:
        path = THIRD_PARTY / f"{self.network}.inp"
        return str(path) if path.exists() else f"library:{self.network}"

    def folder(self, purpose: str) -> Path:
        folder = WORK / purpose / self.name.replace(" ", "-")
        folder.mkdir(parents=True, exist_ok=True)
        return folder

    def planned(self, purpose: str, budget: int, *flags: str, package: Path = ROOT) -> Path:
        """Return the folder of a ``plan`` with these ``flags``, and make it if need be.

        A ``budget`` of 0 is the default.
        """
        folder = self.folder(f"{purpose}-{budget}" if budget else purpose)
        if not (folder / "result.json").exists():
            flags += ("--budget", str(budget)) if budget else ()
            flags += ("--source", self.source, "--out", ".", "--cache", "cache", "--workers", "1")
            cpsched("plan", self.model, *flags, folder=folder, package=package)
        return folder

    def drafted(self, *flags: str) -> Scenario:
        """Return the scenario that ``cpsched plan`` solves with these ``flags``."""
        path = self.folder("-".join(["drafts", *flags]).replace(":", "")) / "scenario.toml"
        if not path.exists():
            # Another worker may be drafting it too, and init writes its file whole.
            cpsched("init", self.model, "--source", self.source, *flags, "--force", "-o", path)
        return load_scenario(path)


def solved(folder: Path) -> tuple[Scenario, Result]:
    """Read the scenario and the result in a plan's ``folder``."""
    scenario, path = load_scenario(folder / "scenario.toml"), folder / "result.json"
    return scenario, result_from_json(read_json(path), path, scenario)


def cpsched(
    *arguments: object,
    package: Path = ROOT,
    folder: Path | None = None,
    program: tuple[str, ...] = ("-P", "-m", "cpsched"),
) -> str:
    """Run the command line of the package in ``package``, and return what it prints."""
    command = [sys.executable, *program, *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(package)}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{' '.join(command)}\n{done.stderr}")
    return done.stdout


def _each(**sources: str) -> list[Incident]:
    return [Incident(name, node) for name, nodes in sources.items() for node in nodes.split()]


TUNING = _each(Net3="199 10 105 120 237 209 145 157", Net2="6 7", ky4="J-94 J-658 J-15")
REPORTING = _each(
    BWSN_Network_1="JUNCTION-28 JUNCTION-54",
    Richmond_skeleton="312 4",
    VA1="11 1",
    ky24_v="J-17 J-36",
    Balerma="115 249",
    nytun="6 11",
)
SEARCH_TUNING = _each(
    Net3="199 10 105 120 237",
    BWSN_Network_1="JUNCTION-104 JUNCTION-31",
    Richmond_skeleton="321 632 777 42",
    VA1="2",
)
"""Those on which the default search was tuned. Outside Net3 they follow those for reporting.

Sources are passed over for which every search finds the same plan, and so are the twins of others.
"""
NET3 = _each(Net3="171 257 201 153")
"""For reporting too: the next four, after those for tuning."""
ABLATION = _each(
    Net3="103 215 269 208 123 217 263 161",
    BWSN_Network_1=" ".join(f"JUNCTION-{number}" for number in (33, 70, 121, 88, 22, 39, 6)),
    Richmond_skeleton="320 175 364 770 104 284",
)
"""For judging the search's parts: of the next eight in each network, those that are no twins."""
SUPPLIES = _each(
    BWSN_Network_1="RESERVOIR-129 TANK-130",
    Richmond_skeleton="O C",
    VA1="0",
    ky24_v="HWY_87",
    Balerma="38",
    nytun="1",
    Net3="River 1",
)
"""The first reservoir, and the first tank if there is one, of each of those networks."""
CITIES = _each(ky4="J-352", Net6="JUNCTION-1138", BWSN_Network_2="JUNCTION-5422")
"""For reporting too. On the last network the plume must reach a thousand nodes.

There the first such source, JUNCTION-8840, is passed over: a few dozen simulations find a plan that
does no harm at all, so it says nothing of a search.

Screening was tuned on other sources in these networks.
"""
MORE_PLUMES = _each(BWSN_Network_2="JUNCTION-7457")
"""For reporting too: drawn at random on the mains, with a plume of 1,700 nodes."""
LARGE_TUNING = _each(BWSN_Network_2="JUNCTION-5943 JUNCTION-6721 JUNCTION-5427")
"""Three of the sources on which screening was tuned."""
EXAMPLES = _each(Net3="109", ky4="J-903", Net6="JUNCTION-115")
"""The sources of the scenarios in ``models``."""
