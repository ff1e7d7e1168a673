"""A first scenario for a model, and a suspected source or readings."""

import math
import shlex
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from cpsched import limits
from cpsched.epanet.load import LIBRARY
from cpsched.epanet.network import Network
from cpsched.errors import InputError, require_at_least
from cpsched.files.fields import Fields
from cpsched.files.places import PlaceFinder
from cpsched.files.registers.meanings import parse_meanings
from cpsched.files.registers.read import read_register
from cpsched.files.scenario.choose import ORIGINS, network_devices
from cpsched.files.scenario.population import read_population
from cpsched.files.scenario.restate import relative_path
from cpsched.files.scenario.rules import critical_nodes
from cpsched.files.scenario.write import NamedFiles, scenario_text
from cpsched.incident.draft.contamination import (
    Interpreter,
    first_day,
    from_sources,
    reaching_consumers,
    require_demand,
    title,
)
from cpsched.incident.draft.fixed_list import fixed_list
from cpsched.incident.draft.from_readings import from_samples
from cpsched.incident.draft.options import DraftOptions, OnProgress, Selection
from cpsched.incident.draft.record import kept_samples, require_same_samples
from cpsched.incident.draft.summary import assumptions
from cpsched.incident.draft.warm_start import warm_start
from cpsched.incident.model import open_network
from cpsched.incident.warnings import of_times
from cpsched.problem.devices import Device
from cpsched.problem.rules import RESTORE_AFTER_S, Restore, Safety
from cpsched.problem.uncertainty import Uncertainty
from cpsched.reading import read_text

WRITTEN_BY = "Written by: cpsched init "
_ADVICE = "Before you rely on it, check the values under [guessed], and that each device exists."
DRAFT_SHARE = 0.15
"""Of a time limit, what locating and drafting may take."""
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
    network: Network | None = None,
    keep_samples: bool = False,
) -> Draft:
    """Draft a scenario, without writing it.

    Args:
        options: What the user asked for.
        output: Where it will be written. Its paths are relative to that.
        on_progress: Called as devices are picked.
        deadline: In seconds on the monotonic clock. Locating is cut short at it, and with
            ``choose`` no device is tried after it.
        network: The model, if it is already open.
        keep_samples: Whether the scenario is to name the readings' ``kept_samples``.
    """
    _check_options(options)
    network = network or open_network(options.network, options.encoding, options.crs)
    require_demand(network)
    flags = Fields.of_options(options._asdict(), network.path)
    meanings = parse_meanings(options.meaning)
    candidates: Sequence[Device]
    if options.registers:
        candidates = read_register(options.registers, network, options.encoding, None, meanings)
    else:
        candidates = network_devices(network)
    if options.population:
        read_population(options.population, network, options.encoding)
    critical = _critical(options, network, candidates)
    interpreter = Interpreter(flags.dated(first_day(flags, network)), network, candidates)
    if options.samples:
        scenario, of_readings = from_samples(options, interpreter, deadline)
    else:
        scenario, of_readings = from_sources(options, interpreter), []
    scenario, warnings = reaching_consumers(scenario)
    scenario = replace(scenario, name=title(scenario))
    files = _named_files(options, output, meanings.lines())
    if scenario.readings and keep_samples:
        files = files._replace(samples=kept_samples(scenario.readings.path, output.parent).name)
    if options.choose:
        origin = ", ".join(files.registers) or "network"
        selection = warm_start(scenario, candidates, origin, options, on_progress, deadline)
        selection = _with_rules(selection, critical)
    else:
        selection = fixed_list(scenario, candidates, options, on_progress)
    notes = {"": f"{WRITTEN_BY}{arguments(options, output)}\n{_ADVICE}"} | selection.notes
    model, scenario = _reference(options.network, output), selection.scenario
    lines = [f"Wrote {output}.", *assumptions(scenario, options), *interpreter.remarks]
    return Draft(
        scenario_text(scenario, model, options.speed_kmh, notes, options.encoding, files),
        "\n".join([*lines, selection.summary]),
        [*of_times(scenario), *of_readings, *warnings, *selection.warnings, *network.notices],
    )


def _check_options(options: DraftOptions) -> None:
    """Refuse what is wrong whatever the files hold, before any is read."""
    if not (options.places or options.samples):
        raise InputError(
            "Say where the contaminant enters with --source PLACE, or give readings to locate it "
            "from with --samples FILE."
        )
    if not 1 <= options.valves + options.hydrants <= limits.DEVICES:
        raise InputError(f"--valves and --hydrants must add up to between 1 and {limits.DEVICES}.")
    if options.choose and options.crews > limits.DEVICES:
        raise InputError(f"--crews: {options.crews} is above the limit of {limits.DEVICES}.")
    if options.critical and not options.choose:
        raise InputError("--critical needs --choose: crews must operate all of a fixed list.")
    if options.error_rate is not None and not options.samples:
        raise InputError("--error-rate needs --samples: it is the chance that a reading is wrong.")
    if options.meaning and not options.registers:
        raise InputError("--meaning needs --candidates: it explains a register.")
    require_at_least("--speed", options.speed_kmh, 1)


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
    files = _named_files(options, output)
    given = options._asdict() | {
        "source": options.places,
        "candidates": tuple(files.registers),
        "samples": files.samples or None,
        "population": files.population or None,
    }
    del given["network"]
    words = [_reference(options.network, output)]
    for name, value in given.items():
        flag = f"--{name.replace('_', '-')}"
        if isinstance(value, tuple):
            words += [word for each in sorted(set(value)) for word in (flag, each)]
        elif value != DraftOptions._field_defaults[name]:
            words += [flag] if value is True else [flag, str(value)]
    return " ".join(shlex.join(words).split())


def drafted_with(path: Path, encoding: str | None) -> str | None:
    """Return the ``arguments`` that the scenario at ``path``, in ``encoding``, records."""
    for line in read_text(path, encoding).splitlines():
        comment = line.lstrip("# ")
        if comment.startswith(WRITTEN_BY):
            return comment.removeprefix(WRITTEN_BY).strip()
    return None


def require_same_options(options: DraftOptions, path: Path) -> None:
    """Raise ``InputError`` unless the scenario at ``path`` was drafted with ``options``."""
    earlier = drafted_with(path, options.encoding)
    # A file with no [guessed] does not record a start that equals the default.
    is_unmarked = options.start == "2:00" and "[guessed]" not in read_text(path, options.encoding)
    same = [options, options._replace(start=None)] if is_unmarked else [options]
    if earlier not in [arguments(each, path) for each in same]:
        origin = f"with other options: {earlier}" if earlier else "by something other than plan"
        raise InputError(
            f"{path}: was written {origin}\nChoose another --out, or add --force to replace it. "
            f'To solve it as it is: cpsched solve "{path}" --out "{path.parent}"'
        )
    if options.samples:
        require_same_samples(options.samples, path.parent)


def _named_files(options: DraftOptions, output: Path, meanings: Sequence[str] = ()) -> NamedFiles:
    registers = [_reference(str(path), output) for path in options.registers]
    return NamedFiles(
        [f"./{name}" if name.lower() in ORIGINS else name for name in registers],
        meanings,
        _reference(str(options.population), output) if options.population else "",
        _reference(str(options.samples), output) if options.samples else "",
    )


def _reference(name: str, output: Path) -> str:
    """Name a file as the scenario must: relative to itself where the two are near."""
    if name.lower().startswith(LIBRARY):
        return name
    relative = relative_path(Path(name), output.parent)
    near = relative.split("/").count("..") <= _MOST_STEPS_UP
    return relative if near else Path(name).resolve().as_posix()
