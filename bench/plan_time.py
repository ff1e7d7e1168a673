"""The wall time from a model to a report, against the first release's, with nothing cached.

Both draft their own scenario and solve it with their defaults, to a horizon of 24 hours, which is
the one that the release drafts. Run it on an idle machine: it takes about half an hour.
"""

import collections
import json
import re
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from unittest import mock

from cpsched import load_scenario, solve
from cpsched.markdown import table
from cpsched.run.toolbox import Toolbox
from incidents import EXAMPLES, Incident, cpsched
from measured import arguments
from release import judged, released


def timed(run: Callable[..., str], incident: Incident, folder: Path, *flags: str) -> float:
    folder.mkdir()
    began, path = time.time(), folder / "scenario.toml"
    run("init", incident.model, "--source", incident.source, *flags, folder=folder)
    path.write_text(re.sub(r'(?m)^horizon = "[^"]*"', 'horizon = "24:00"', path.read_text()))
    run("solve", path.name, "--out", ".", "--cache", "cache", folder=folder)
    return time.time() - began


def shares(path: Path) -> list[str]:
    """Clock a solve on one worker: the search's own work, and the checks after it."""
    seconds, simulate, ends = collections.Counter(), Toolbox.simulate, []

    def clocked(toolbox, job):
        began = time.perf_counter()
        impact = simulate(toolbox, job)
        seconds["all"] += time.perf_counter() - began
        return impact

    def note(*_):
        ends[:] = time.perf_counter(), seconds["all"]

    began = time.perf_counter()
    with mock.patch.object(Toolbox, "simulate", clocked):
        solve(load_scenario(path), workers=1, cache=False, progress=note)
    whole, (search_end, simulating) = time.perf_counter() - began, ends
    return [
        f"{(search_end - began - simulating) / whole:.0%}",
        f"{1 - (search_end - began) / whole:.0%}",
    ]


def row(incident: Incident, scratch: Path) -> list[str]:
    old, new = scratch / f"{incident.network}-old", scratch / incident.network
    old_s, new_s = timed(released, incident, old), timed(cpsched, incident, new, "--choose")
    scenario = load_scenario(new / "scenario.toml")
    return [
        f"{incident.network}, {len(scenario.network.node_ids):,}",
        f"{json.loads((new / 'result.json').read_text())['simulations']:,}",
        f"{new_s:.0f}",
        f"{new_s / old_s:.2f}",
        f"{judged(new, scenario) / judged(old, scenario):.2f}",
        *(shares(new / "scenario.toml") if incident.network != "Net6" else ["", ""]),
    ]


def main() -> None:
    only = arguments(__doc__).only
    with tempfile.TemporaryDirectory() as scratch:
        for run, name in ((released, "old"), (cpsched, "new")):  # so that neither has to compile
            folder = Path(scratch, name)
            folder.mkdir()
            (folder / "example.toml").write_text(run("example", folder=folder))
            run(
                "solve",
                "example.toml",
                "--budget",
                40,
                "--out",
                ".",
                "--cache",
                "cache",
                folder=folder,
            )
        rows = [row(incident, Path(scratch)) for incident in EXAMPLES if only in incident.name]
    header = ["Network, nodes", "Simulations", "Seconds", "Time / release's", "Harm / release's"]
    print(table([*header, "Search's own work", "Checks"], rows))


if __name__ == "__main__":
    main()
