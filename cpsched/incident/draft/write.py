"""A first scenario for a model and a suspected source."""

import math
import shlex
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from cpsched import limits
from cpsched.clock import format_moment
from cpsched.epanet.load import LIBRARY, load_network, locate
from cpsched.epanet.network import Network
from cpsched.errors import InputError, some
from cpsched.files.fields import Fields
from cpsched.files.places import PlaceFinder
from cpsched.files.registers.read import read_register
from cpsched.files.scenario.choose import ORIGINS, network_devices
from cpsched.files.scenario.restate import relative_path
from cpsched.files.scenario.rules import critical_nodes
from cpsched.files.scenario.sources import STORED
from cpsched.files.scenario.write import scenario_text
from cpsched.files.travel.roads import SPEED_KMH
from cpsched.incident.draft.fixed_list import fixed_list
from cpsched.incident.draft.options import (
    DraftOptions,
    OnProgress,
    Selection,
    contamination,
    reaching_consumers,
)
from cpsched.incident.draft.warm_start import warm_start
from cpsched.problem.devices import Device
from cpsched.problem.rules import RESTORE_AFTER_S, Restore, Safety
from cpsched.problem.scenario import Scenario
from cpsched.problem.uncertainty import Uncertainty
from cpsched.reading import read_text, require_code_page

WRITTEN_BY = "Written by: cpsched init "
_ADVICE = """Before you rely on it, check what it had to assume: the source's strength and times,
the departure, the depot, and that each device exists."""
_MOST_STEPS_UP = 2  # a file further from the scenario is unlikely to move with it


class Draft(NamedTuple):
    """A drafted scenario.

    Attributes:
        text: The file's contents.
        summary: What was assumed and what the devices achieve, for the terminal.
        warnings: What the user should check.
    """

    text: str
    summary: str
    warnings: list[str]


def draft(
    options: DraftOptions,
    output: Path,
    on_progress: OnProgress = lambda done, total: None,
    deadline: float = math.inf,
) -> Draft:
    """Draft a scenario, without writing it.

    Args:
        options: What the user asked for.
        output: Where it will be written. Its paths are relative to that.
        on_progress: Called as devices are picked.
        deadline: In seconds on the monotonic clock. With ``choose``, no device is tried after it.
    """
    if not 1 <= options.valves + options.hydrants <= limits.DEVICES:
        raise InputError(f"--valves and --hydrants must add up to between 1 and {limits.DEVICES}.")
    if options.choose and options.crews > limits.DEVICES:
        raise InputError(f"--crews: {options.crews} is above the limit of {limits.DEVICES}.")
    if options.critical and not options.choose:
        raise InputError("--critical needs --choose: crews must operate all of a fixed list.")
    require_code_page(options.encoding, "--encoding")
    network = load_network(locate(options.network), options.encoding)
    scenario = contamination(options, network)
    candidates: Sequence[Device]
    if options.candidates:
        candidates = read_register(options.candidates, network, options.encoding)
    else:
        candidates = network_devices(network)
    critical = _critical(options, network, candidates)
    scenario, warnings = reaching_consumers(scenario)
    if options.choose:
        origin = _origin(options, output)
        selection = warm_start(scenario, candidates, origin, options, on_progress, deadline)
        selection = _with_rules(selection, critical)
    else:
        selection = fixed_list(scenario, candidates, options, on_progress)
    notes = {"": f"{WRITTEN_BY}{arguments(options, output)}\n{_ADVICE}"} | selection.notes
    model = _reference(options.network, output)
    return Draft(
        scenario_text(selection.scenario, model, SPEED_KMH, notes, options.encoding),
        f"{_assumptions(selection.scenario, options, output)}\n{selection.summary}",
        [*warnings, *selection.warnings, *network.notices],
    )


def _critical(
    options: DraftOptions, network: Network, candidates: Sequence[Device]
) -> dict[str, str]:
    """Return, by each critical place as it was typed, its node as the scenario is to spell it."""
    finder = PlaceFinder(network, candidates)
    flags = Fields({}, network.path)
    nodes = {}
    for place in sorted(options.critical):
        (node,) = critical_nodes([place], finder, network, flags, "--critical")
        nodes[place] = finder.spelling(node)
    return nodes


def _with_rules(selection: Selection, critical: dict[str, str]) -> Selection:
    """Ask for a plan that ends, is safe and withstands model error, all by the default values."""
    scenario = replace(
        selection.scenario,
        restore=Restore(selection.scenario.departure_s + RESTORE_AFTER_S),
        safety=Safety(critical=tuple(dict.fromkeys(critical.values()))),
        uncertainty=Uncertainty(),
    )
    found = [
        f'"{place}" is taken to be node {node.removeprefix("node:")}.'
        for place, node in critical.items()
        if place != node
    ]
    return selection._replace(
        scenario=scenario,
        notes=selection.notes | {"critical": "\n".join(found)},
        summary="\n".join([*found, selection.summary]),
    )


def arguments(options: DraftOptions, output: Path) -> str:
    """Spell ``options`` as a command line for the scenario at ``output``.

    The spelling is the same whichever folder they were typed in and whatever their order, and
    leaves out defaults. So ``plan`` can tell that a folder was drafted with the same ones.
    """
    given = options._asdict()
    if options.candidates:
        given["candidates"] = _origin(options, output)
    words = [_reference(given.pop("network"), output)]
    for name, value in given.items():
        if name == "critical":
            for place in sorted(set(value)):
                words += ["--critical", place]
        elif value != DraftOptions._field_defaults.get(name):
            words += [f"--{name}"] if value is True else [f"--{name}", str(value)]
    return " ".join(shlex.join(words).split())


def drafted_with(path: Path, encoding: str | None) -> str | None:
    """Return the ``arguments`` that the scenario at ``path``, in ``encoding``, records."""
    for line in read_text(path, encoding).splitlines():
        comment = line.lstrip("# ")
        if comment.startswith(WRITTEN_BY):
            return comment.removeprefix(WRITTEN_BY).strip()
    return None


def _assumptions(scenario: Scenario, options: DraftOptions, output: Path) -> str:
    source, clock_s = scenario.alternatives[0].sources[0], scenario.network.start_clock_s
    start, end, departure = (
        format_moment(second, clock_s)
        for second in (source.start_s, source.end_s, scenario.departure_s)
    )
    when = f"in its water at {start}" if source.type == STORED else f"from {start} to {end}"
    guess = "" if options.depot else ", a guess: name yours with --depot"
    role = " as a start" if options.choose else ""
    lines = (
        f"Wrote {output}.\n"
        f"  Source     node {source.node}, {source.strength:g} mg/L {when}\n"
        f"  Crews      {scenario.crews}, leaving at {departure}\n"
        f"  Depot      node {scenario.depot}{guess}\n"
        f"  Devices    {scenario.listed} listed{role}"
    )
    if scenario.restore:
        lines += f"\n  Restored   by {format_moment(scenario.restore.by_s, clock_s)}"
    if scenario.safety and scenario.safety.critical:
        lines += f"\n  Critical   {some(scenario.safety.critical)}"
    return lines


def _origin(options: DraftOptions, output: Path) -> str:
    if options.candidates is None:
        return "network"
    name = _reference(str(options.candidates), output)
    return f"./{name}" if name.lower() in ORIGINS else name


def _reference(name: str, output: Path) -> str:
    """Name a file as the scenario must: relative to itself where the two are near."""
    if name.lower().startswith(LIBRARY):
        return name
    relative = relative_path(Path(name), output.parent)
    near = relative.split("/").count("..") <= _MOST_STEPS_UP
    return relative if near else Path(name).resolve().as_posix()
