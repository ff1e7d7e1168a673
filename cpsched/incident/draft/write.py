"""A first scenario for a model, and a suspected source or readings."""

import math
import shlex
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import NamedTuple

from cpsched import limits
from cpsched.epanet.load import LIBRARY
from cpsched.epanet.network import Network
from cpsched.errors import InputError, argument, flag, some
from cpsched.files.fields import Fields
from cpsched.files.places import PlaceFinder
from cpsched.files.registers.read import match_registers
from cpsched.files.samples.layout import COPY
from cpsched.files.scenario.choose import ORIGINS, network_devices, pump_devices
from cpsched.files.scenario.population import read_population
from cpsched.files.scenario.rules import critical_nodes
from cpsched.files.scenario.write import NamedFiles, relative_path, scenario_text
from cpsched.files.state import state_in
from cpsched.files.tables.meanings import Meanings
from cpsched.incident.containment import missing_services, until_shut_off
from cpsched.incident.draft.contamination import (
    from_sources,
    reaching_consumers,
    require_demand,
    title,
)
from cpsched.incident.draft.from_readings import from_samples
from cpsched.incident.draft.interpreter import Interpreter
from cpsched.incident.draft.picker import OnProgress, Picked, pick
from cpsched.incident.draft.summary import assumptions
from cpsched.incident.model import GivenNetwork, open_network
from cpsched.incident.options import IncidentOptions
from cpsched.problem.devices import Device, Hydrant, Valve, in_order_of_kind
from cpsched.problem.rules import RESTORE_AFTER_S, Effort, Restore, Safety
from cpsched.problem.scenario import Choose, Scenario
from cpsched.problem.uncertainty import Uncertainty
from cpsched.reading import read_text

WRITTEN_BY = "Written by: cpsched init "
_ADVICE = "Before you rely on it, check the values under [guessed], and that each device exists."
_MOST_STEPS_UP = 2  # a file further from the scenario is unlikely to move with it
_TOLERATED_LITRES = 100.0  # of unmet demand, which rounding explains


def samples_copy(samples: Path) -> str:
    """Name a run folder's copy of the file ``samples``.

    Users add rows to their table as results come in. The copy says which readings a plan rests on.
    """
    return f"{COPY}{samples.suffix.lower()}"


class DraftRequest(NamedTuple):
    """What to draft.

    Attributes:
        network: The model's path, or a name such as ``library:Net3``.
        options: What the user says of the incident.
        output: Where the scenario will be written. Its paths are relative to that.
        is_paper: Whether to pose the paper's problem, with a fixed list of devices.
        copies_samples: Whether the scenario is to name the ``samples_copy`` beside it.
    """

    network: str
    options: IncidentOptions
    output: Path
    is_paper: bool = False
    copies_samples: bool = False

    @property
    def inputs(self) -> list[Path | None]:
        """The files that it names, which no output may replace."""
        return [Path(self.network), *self.options.inputs]

    def open(self, network: GivenNetwork) -> Network:
        """Read the model, which is given as ``network``."""
        return open_network(network, self.options.encoding, self.options.crs)

    @property
    def command(self) -> str:
        """The arguments of ``init`` that ask for it, with paths that start from the output."""
        words = [_reference(self.network, self.output)]
        for field in fields(self.options):
            value = getattr(self.options, field.name)
            values = sorted(value) if isinstance(value, tuple) else [value]
            for each in values if value != field.default else ():
                is_file = isinstance(each, Path)
                words += [flag(field.name), _reference(each, self.output) if is_file else str(each)]
        return " ".join(shlex.join([*words, flag("paper" if self.is_paper else "choose")]).split())

    def is_spelt(self, command: str | None) -> bool:
        """Tell whether an earlier draft's ``command`` asks for the same, in whatever order."""

        def parts(text: str) -> list[str]:
            return sorted(text.split(" --"))

        return command is not None and parts(command) == parts(self.command)


class Draft(NamedTuple):
    """A drafted scenario.

    Attributes:
        scenario: With just the listed devices, and no travel.
        text: The file's contents.
        lines: What was assumed, for the terminal.
        warnings: What the user should check.
        no_response_litres: The contaminated water that is drunk if nothing is done.
    """

    scenario: Scenario
    text: str
    lines: list[str]
    warnings: list[str]
    no_response_litres: float


def draft(
    request: DraftRequest,
    network: Network,
    on_progress: OnProgress = lambda done, total: None,
    deadline: float = math.inf,
) -> Draft:
    """Draft a scenario, without writing it.

    Args:
        request: What to draft.
        network: Its model.
        on_progress: Called as devices are picked.
        deadline: In seconds on the monotonic clock. Locating is cut short at it, and no device is
            tried after it.
    """
    options, is_paper = request.options, request.is_paper
    _check_options(options, is_paper)
    require_demand(network)
    reading = options.reading()
    meanings = Meanings(reading.meanings, is_shared=bool(options.samples or options.state))
    registers = match_registers(options.candidates, network, options.encoding, None, meanings)
    devices = registers.devices() if options.candidates else network_devices(network)
    if options.population:
        read_population(options.population, network, options.encoding)
    counts = {Valve.kind: options.valves, Hydrant.kind: options.hydrants}
    without = frozenset(kind for kind, count in counts.items() if count == 0)
    candidates = tuple(device for device in devices if device.kind not in without)
    if not candidates:
        raise InputError(f"{_origin(options, network)}: has no device of the kinds asked for.")
    critical = _critical(options, network, devices)
    interpreter = Interpreter(options, network.path, network, devices)
    interpreter.registered = state_in([registers], shuts=not is_paper)
    interpreter.date, speed_kmh = interpreter.first_day(), interpreter.speed_kmh(options.speed)
    depot = interpreter.node("depot", options.depot) if options.depot else None
    pumps, remote = interpreter.pumps(options.pumps), interpreter.remote(options.remote)
    if options.samples:
        scenario, of_readings = from_samples(options, interpreter, is_paper, deadline)
    else:
        scenario, of_readings = from_sources(interpreter, is_paper), []
    scenario, warnings = reaching_consumers(scenario if is_paper else until_shut_off(scenario))
    scenario = scenario.with_resources(
        crews=options.crews, depot=depot, waiting=not is_paper, contains=not is_paper
    )
    stated = [] if is_paper else [*missing_services(scenario), *remote]
    means = (*candidates, *([] if is_paper else pump_devices(pumps, network)), *stated)
    candidates = tuple({device.name: device for device in means}.values())
    picked = pick(
        replace(scenario, devices=candidates), options, speed_kmh, is_paper, on_progress, deadline
    )
    listed = dict.fromkeys([*picked.first, *stated, *picked.savings])
    scenario = replace(scenario, devices=in_order_of_kind(listed))
    scenario = scenario.with_resources(depot=picked.depot).with_labels(name=title(scenario))
    scenario, files = scenario.with_labels(reading=reading), _named_files(request)
    if is_paper:
        warnings += _shortfalls(picked, options, network)
        scenario = scenario.with_resources(crews=min(options.crews, len(picked.savings)))
    else:
        origin = ", ".join(files.registers) or "network"
        choose = Choose(origin, sum(counts.values()), len(scenario.devices), without, pumps)
        scenario = replace(
            scenario.with_resources(choose=choose),
            restore=Restore(scenario.departure_s + RESTORE_AFTER_S),
            safety=Safety(critical=tuple(dict.fromkeys(critical.values()))),
            uncertainty=Uncertainty(),
            effort=Effort(),
        )
    found = [
        f'"{place}" is taken to be node {node.removeprefix("node:")}.'
        for place, node in critical.items()
        if place != node
    ]
    notes = {"": f"{WRITTEN_BY}{request.command}\n{_ADVICE}", "critical": "\n".join(found)}
    notes |= {device.name: "Contains the source, and so comes first." for device in picked.first}
    for device, litres in picked.savings.items():
        notes[device.name] = (
            f"Lowers the harm by {max(litres, 0):,.0f} litres beside the others listed."
        )
    model = _reference(request.network, request.output)
    return Draft(
        scenario,
        scenario_text(scenario, model, speed_kmh, notes, options.encoding, files),
        [*assumptions(scenario), *interpreter.remarks, *found],
        [*of_readings, *warnings],
        picked.no_response_litres,
    )


def _check_options(options: IncidentOptions, is_paper: bool) -> None:
    """Refuse what is wrong whatever the files hold."""
    if not (options.source or options.samples):
        raise InputError(
            f"Say where the contaminant enters with {argument('source', 'PLACE')}, or give "
            f"readings to locate it from with {argument('samples', 'FILE')}."
        )
    if not 1 <= options.valves + options.hydrants <= limits.DEVICES:
        both = f"{argument('valves')} and {argument('hydrants')}"
        raise InputError(f"{both} must add up to between 1 and {limits.DEVICES}.")
    if options.crews > limits.DEVICES and not is_paper:
        raise InputError(
            f"{argument('crews')}: {options.crews} is above the limit of {limits.DEVICES}."
        )
    if options.critical and is_paper:
        raise InputError(f"{argument('critical')}: the paper's problem has no rules to keep.")
    if (options.pumps or options.remote) and is_paper:
        name = argument("pumps" if options.pumps else "remote")
        raise InputError(f"{name}: the paper's problem has no control room.")
    if options.error_rate is not None and not options.samples:
        raise InputError(
            f"{argument('error_rate')} needs {argument('samples')}: it is the chance that a "
            "reading is wrong."
        )
    if options.meaning and not (options.candidates or options.samples or options.state):
        tables = f"{argument('candidates')} or {argument('samples')}"
        raise InputError(f"{argument('meaning')} needs {tables}: it explains a table.")


def _origin(options: IncidentOptions, network: Network) -> str:
    return some([str(path) for path in options.candidates or [network.path]])


def _shortfalls(picked: Picked, options: IncidentOptions, network: Network) -> list[str]:
    """Warn where a fixed list falls short of what was asked. An empty one is an ``InputError``."""
    count, warnings = len(picked.savings), []
    if not count:
        raise InputError(
            f"{_origin(options, network)}: no device that was tried helps. Without "
            f"{argument('paper', True)} the search looks further, and may send nobody."
        )
    if picked.unmet_litres > _TOLERATED_LITRES:
        warnings.append(
            f"These devices cut customers off ({picked.unmet_litres:,.0f} litres unmet): no device "
            "tried that spares them helps."
        )
    if count < options.valves + options.hydrants:
        warnings.append(f"Listing {count} devices: no more that were tried do no harm.")
    return warnings


def _critical(
    options: IncidentOptions, network: Network, candidates: Sequence[Device]
) -> dict[str, str]:
    """Return, by each critical place as it was typed, its node as the scenario is to spell it."""
    finder = PlaceFinder(network, candidates)
    flags = Fields({}, network.path)
    nodes = {}
    for place in sorted(options.critical):
        (node,) = critical_nodes([place], finder, network, flags, argument("critical"))
        nodes[place] = finder.spelling(node)
    return nodes


def drafted_with(path: Path, encoding: str | None) -> str | None:
    """Return the command that the scenario at ``path``, in ``encoding``, records."""
    for line in read_text(path, encoding).splitlines():
        comment = line.lstrip("# ")
        if comment.startswith(WRITTEN_BY):
            return comment.removeprefix(WRITTEN_BY).strip()
    return None


def _named_files(request: DraftRequest) -> NamedFiles:
    options, output = request.options, request.output
    registers = [_reference(path, output) for path in options.candidates]
    samples = _reference(options.samples, output) if options.samples else ""
    return NamedFiles(
        [f"./{name}" if name.lower() in ORIGINS else name for name in registers],
        _reference(options.population, output) if options.population else "",
        samples_copy(options.samples) if options.samples and request.copies_samples else samples,
    )


def _reference(name: str | Path, output: Path) -> str:
    """Name a file as the scenario must: relative to itself where the two are near."""
    if str(name).lower().startswith(LIBRARY):
        return str(name)
    relative = relative_path(Path(name), output.parent)
    near = relative.split("/").count("..") <= _MOST_STEPS_UP
    return relative if near else Path(name).resolve().as_posix()
