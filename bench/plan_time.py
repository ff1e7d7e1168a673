"""The time from a model to a report: the default `plan`, and where its time goes.

With `--baseline REVISION`, that revision's `plan` runs at the same moment. Each has one worker and
nothing cached. Net6 takes several minutes; `--only Net3` takes a minute or two.
"""

import json
import shutil
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest import mock

from baseline import package_of
from cpsched.cli import main as command_line
from cpsched.execution.toolbox import Toolbox
from cpsched.experiments.markdown import table
from cpsched.workflow import solve
from incidents import EXAMPLES, Incident, cpsched
from measured import parser

OPTIONS = ("--out", ".", "--cache", "cache", "--workers", "1")


def timed(
    incident: Incident, purpose: str, *more: object, **how: object
) -> tuple[float, Path, str]:
    """Plan ``incident`` in the empty folder of ``purpose``, with ``more`` options.

    ``how`` goes to ``cpsched``. Return the seconds, the folder and what was printed.
    """
    shutil.rmtree(incident.folder(purpose))
    folder, began = incident.folder(purpose), time.perf_counter()
    flags = (incident.model, "--source", incident.source, *OPTIONS, *more)
    printed = cpsched("plan", *flags, folder=folder, **how)
    return time.perf_counter() - began, folder, printed


def clocked_plan() -> None:
    """Run the command line, and print the seconds of the search's own work and of all after it."""
    seconds, simulate, search = {"own": 0.0, "after": 0.0}, Toolbox.simulate, solve.search
    simulating = [0.0]

    def clocked_simulate(toolbox, job):
        began = time.perf_counter()
        impact = simulate(toolbox, job)
        simulating[0] += time.perf_counter() - began
        return impact

    def clocked_search(*arguments, **options):
        began, simulating[0] = time.perf_counter(), 0.0
        search(*arguments, **options)
        ended = time.perf_counter()
        seconds.update(own=ended - began - simulating[0], after=-ended)

    with (
        mock.patch.object(Toolbox, "simulate", clocked_simulate),
        mock.patch.object(solve, "search", clocked_search),
    ):
        try:
            command_line()
        finally:
            print(json.dumps(seconds | {"after": seconds["after"] + time.perf_counter()}))


def row(incident: Incident, baseline: Path | None) -> list[str]:
    """Time ``incident``, beside the package in ``baseline`` if there is one."""
    with ThreadPoolExecutor() as pool:
        theirs = baseline and pool.submit(timed, incident, "timed-baseline", package=baseline)
        seconds, folder, printed = timed(incident, "timed-plan", program=(__file__,))
    parts = json.loads(printed.splitlines()[-1])
    return [
        incident.network,
        f"{json.loads((folder / 'result.json').read_text())['simulations']:,}",
        f"{seconds:,.0f}",
        *(f"{parts[part] / seconds:.0%}" for part in ("own", "after")),
        f"{seconds / theirs.result()[0]:.2f}" if theirs else "",
    ]


def main() -> None:
    """Print a row for each example."""
    arguments = parser(__doc__)
    arguments.add_argument("--baseline", metavar="REVISION")
    options = arguments.parse_args()
    baseline = package_of(options.baseline) if options.baseline else None
    timed(EXAMPLES[0], "warming", "--budget", 100)  # so that neither has to compile
    if baseline:
        timed(EXAMPLES[0], "warming", "--budget", 100, package=baseline)
    header = ["Network", "Simulations", "Seconds", "Search's own work", "Finals and report"]
    rows = [row(incident, baseline) for incident in EXAMPLES if options.only in incident.name]
    print(table([*header, "Time / baseline's"], rows))


if __name__ == "__main__":
    clocked_plan() if sys.argv[1:2] == ["plan"] else main()
