"""The time from a model to a report: `plan` against the first release's `init` and `solve`.

The two run at once, each on one worker with nothing cached, and to the same horizon. This takes
about 45 minutes, most of it for Net6.
"""

import json
import shutil
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest import mock

from cpsched import load_scenario
from cpsched.cli import main as command_line
from cpsched.execution.toolbox import Toolbox
from cpsched.experiments.markdown import table
from cpsched.incident import solve
from incidents import EXAMPLES, Incident, cpsched
from measured import arguments
from release import judged, released

OPTIONS = ("--out", ".", "--cache", "cache", "--workers", "1")


def fresh(incident: Incident, purpose: str) -> Path:
    shutil.rmtree(incident.folder(purpose))
    return incident.folder(purpose)


def by_release(incident: Incident, folder: Path) -> float:
    began, path = time.perf_counter(), folder / "scenario.toml"
    released("init", incident.model, "--source", incident.source, folder=folder)
    path.write_text(path.read_text().replace('horizon = "24:00"', 'horizon = "53:00"'))
    try:
        released("solve", path.name, *OPTIONS, folder=folder)
    except RuntimeError as error:  # its time is then that of a search with no report
        if "do not converge for any" not in str(error):
            raise
    return time.perf_counter() - began


def by_plan(incident: Incident, folder: Path) -> dict[str, float]:
    began, flags = time.perf_counter(), (incident.model, "--source", incident.source, *OPTIONS)
    printed = cpsched("plan", *flags, folder=folder, program=(__file__,))
    return json.loads(printed.splitlines()[-1]) | {"whole": time.perf_counter() - began}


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


def row(incident: Incident) -> list[str]:
    old, new = fresh(incident, "timed-release"), fresh(incident, "timed-plan")
    with ThreadPoolExecutor() as pool:
        theirs = pool.submit(by_release, incident, old)
        ours = by_plan(incident, new)
    scenario = load_scenario(new / "scenario.toml")
    assert scenario.settings.horizon_s == 53 * 3600
    planned = (old / "result.json").exists()
    return [
        f"{incident.network}, {len(scenario.network.node_ids):,}",
        f"{json.loads((new / 'result.json').read_text())['simulations']:,}",
        f"{ours['whole']:,.0f}",
        f"{ours['whole'] / theirs.result():.2f}",
        f"{judged(new, scenario) / judged(old, scenario):.2f}" if planned else "it finds no plan",
        *(f"{ours[part] / ours['whole']:.0%}" for part in ("own", "after")),
    ]


def main() -> None:
    only = arguments(__doc__).only
    for run in (released, cpsched):  # so that neither has to compile
        folder = fresh(EXAMPLES[0], "warming")
        (folder / "example.toml").write_text(run("example", folder=folder))
        run("solve", "example.toml", "--budget", 40, *OPTIONS, folder=folder)
    header = ["Network, nodes", "Simulations", "Seconds", "Time / release's", "Harm / release's"]
    rows = [row(incident) for incident in EXAMPLES if only in incident.name]
    print(table([*header, "Search's own work", "Checks and report"], rows))


if __name__ == "__main__":
    clocked_plan() if sys.argv[1:2] == ["plan"] else main()
