"""A first scenario for a model and a suspected source."""

import math
import shlex
from pathlib import Path
from typing import NamedTuple

from cpsched import limits
from cpsched.clock import format_moment
from cpsched.epanet.load import LIBRARY, load_network, locate
from cpsched.errors import InputError
from cpsched.files.registers.read import read_register
from cpsched.files.scenario.choose import ORIGINS, network_devices
from cpsched.files.scenario.sources import STORED
from cpsched.files.scenario.write import relative_path, scenario_text
from cpsched.files.travel.roads import SPEED_KMH
from cpsched.incident.draft.brief import Brief, contamination, reaching_consumers
from cpsched.incident.draft.fixed_list import fixed_list
from cpsched.incident.draft.open_list import open_list
from cpsched.incident.draft.outline import OnProgress
from cpsched.problem.scenario import Scenario
from cpsched.reading import read_text, require_code_page

WRITTEN_BY = "Written by: cpsched init "
_ADVICE = """Before you rely on it, check what it had to assume: the source's strength and times,
the departure, the depot, and that each device exists."""
_MOST_STEPS_UP = 2  # a file further from the scenario is unlikely to move with it


class Draft(NamedTuple):
    text: str
    summary: str
    warnings: list[str]


def draft(
    brief: Brief,
    output: Path,
    on_progress: OnProgress = lambda done, total: None,
    deadline: float = math.inf,
) -> Draft:
    """With ``choose``, no device is tried after ``deadline``, on the monotonic clock."""
    if not 1 <= brief.valves + brief.hydrants <= limits.DEVICES:
        raise InputError(f"--valves and --hydrants must add up to between 1 and {limits.DEVICES}.")
    if brief.choose and brief.crews > limits.DEVICES:
        raise InputError(f"--crews: {brief.crews} is above the limit of {limits.DEVICES}.")
    require_code_page(brief.encoding, "--encoding")
    network = load_network(locate(brief.network), brief.encoding)
    scenario = contamination(brief, network)
    candidates = (
        read_register(brief.candidates, network, brief.encoding)
        if brief.candidates
        else network_devices(network)
    )
    scenario, warnings = reaching_consumers(scenario)
    outline = (
        open_list(scenario, candidates, _origin(brief, output), brief, on_progress, deadline)
        if brief.choose
        else fixed_list(scenario, candidates, brief, on_progress)
    )
    notes = {"": f"{WRITTEN_BY}{arguments(brief, output)}\n{_ADVICE}"} | outline.notes
    model = _reference(brief.network, output)
    return Draft(
        scenario_text(outline.scenario, model, SPEED_KMH, notes, brief.encoding),
        f"{_assumptions(outline.scenario, brief, output)}\n{outline.summary}",
        [*warnings, *outline.warnings, *network.notices],
    )


def arguments(brief: Brief, output: Path) -> str:
    """Spell ``brief`` in one way, whichever folder it was typed in and whatever its order."""
    given = brief._asdict() | {"candidates": brief.candidates and _origin(brief, output)}
    words = [_reference(brief.network, output)]
    del given["network"]
    for name, value in given.items():
        if value != Brief._field_defaults.get(name):
            words += [f"--{name}"] if value is True else [f"--{name}", str(value)]
    return " ".join(shlex.join(words).split())


def drafted_with(path: Path, encoding: str | None) -> str | None:
    """Return the ``arguments`` that a scenario says it was written with."""
    lines = (line.lstrip("# ") for line in read_text(path, encoding).splitlines())
    found = (line.removeprefix(WRITTEN_BY) for line in lines if line.startswith(WRITTEN_BY))
    return next(map(str.strip, found), None)


def _assumptions(scenario: Scenario, brief: Brief, output: Path) -> str:
    source, clock_s = scenario.alternatives[0].sources[0], scenario.network.start_clock_s
    start, end, departure = (
        format_moment(second, clock_s)
        for second in (source.start_s, source.end_s, scenario.departure_s)
    )
    when = f"in its water at {start}" if source.type == STORED else f"from {start} to {end}"
    guess = "" if brief.depot else ", a guess: name yours with --depot"
    return (
        f"Wrote {output}.\n"
        f"  Source     node {source.node}, {source.strength:g} mg/L {when}\n"
        f"  Crews      {scenario.crews}, leaving at {departure}\n"
        f"  Depot      node {scenario.depot}{guess}\n"
        f"  Devices    {scenario.listed} listed{' as a start' * brief.choose}"
    )


def _origin(brief: Brief, output: Path) -> str:
    if brief.candidates is None:
        return "network"
    name = _reference(str(brief.candidates), output)
    return f"./{name}" if name.lower() in ORIGINS else name


def _reference(name: str, output: Path) -> str:
    """Name a file as the scenario must: relative to itself where the two are near."""
    if name.lower().startswith(LIBRARY):
        return name
    relative = relative_path(Path(name), output.parent)
    near = relative.split("/").count("..") <= _MOST_STEPS_UP
    return relative if near else Path(name).resolve().as_posix()
