"""What a user asks of ``init`` or ``plan``, and the contamination that this describes."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from cpsched import limits
from cpsched.clock import format_moment
from cpsched.epanet import codes
from cpsched.epanet.network import Network
from cpsched.errors import InputError
from cpsched.files.fields import Fields
from cpsched.files.scenario.load import HORIZON_S, LEAD_S, QUALITY_STEP_S, THRESHOLD
from cpsched.files.scenario.sources import STORED
from cpsched.incident.evaluate import checkup
from cpsched.problem.scenario import Alternative, Counting, Scenario, Settings, Source
from cpsched.simulation.evaluator import Evaluator

_HOUR = 3600

OnProgress = Callable[[int, int], None]
"""Takes the steps that are done, and how many there are in all."""


class DraftOptions(NamedTuple):
    """The options of ``init``, as typed. A time may have any spelling that a scenario takes.

    Attributes:
        network: The model's path, or a name such as ``library:Net3``.
        source: The node at which the contaminant enters.
        valves: The most devices on links to list.
        hydrants: The most devices at junctions to list.
        candidates: A register. Without one, any pipe and any junction will do.
        crews: How many there are.
        depot: The node from which they leave. By default it is central to the work.
        start: When the source starts.
        end: When it ends.
        departure: When the crews leave.
        tries: Simulations for each pick.
        encoding: The code page of files that are not Unicode.
        choose: Whether the search is to pick the devices, or operate all that are listed.
        critical: With ``choose``, places that must never lose supply or pressure.
    """

    network: str
    source: str
    valves: int = 7
    hydrants: int = 6
    candidates: Path | None = None
    crews: int = 3
    depot: str | None = None
    start: str = "2:00"
    end: str | None = None
    departure: str | None = None
    tries: int | None = None
    encoding: str | None = None
    choose: bool = False
    critical: tuple[str, ...] = ()

    def most_listed(self, on_link: bool) -> int:
        """Return how many devices to list on links or, without ``on_link``, at junctions."""
        return self.valves if on_link else self.hydrants


class Selection(NamedTuple):
    """The devices that a draft lists, before it is written down.

    Attributes:
        scenario: With those devices, and a depot.
        notes: By a device's name, why it is listed.
        summary: What they achieve, for the terminal.
        warnings: Where they fall short of what was asked.
    """

    scenario: Scenario
    notes: dict[str, str]
    summary: str
    warnings: list[str]


class Assumptions(NamedTuple):
    """What a draft supposes where the user says nothing.

    Attributes:
        strength: In mg/L: so far above the threshold that dilution does not hide the plume.
        injection_s: How long the source lasts.
        alarm_s: From its start until the crews leave.
        counted_s: From the departure to the horizon. In just a day, a plan can look good by
            parking the plume in a tank.
        unmet_weight: Ten litres withheld are as bad as one contaminated litre drunk.
    """

    strength: float = 100.0
    injection_s: int = 2 * _HOUR
    alarm_s: int = 3 * _HOUR
    counted_s: int = 48 * _HOUR
    unmet_weight: float = 0.1


ASSUMED = Assumptions()


def contamination(options: DraftOptions, network: Network) -> Scenario:
    """Return the scenario that ``options`` describe on ``network``, as yet without devices."""
    typed = {f"--{key}": value for key, value in options._asdict().items() if value is not None}
    flags = Fields(typed, network.path)
    source = _source(flags, options, network)
    departure_s = flags.moment(
        "--departure",
        network.start_clock_s,
        source.start_s + ASSUMED.alarm_s,
        after_s=source.start_s - LEAD_S,
    )
    horizon_s = max(HORIZON_S, max(source.start_s, departure_s) + HORIZON_S // 2)
    if options.choose:
        horizon_s = departure_s + ASSUMED.counted_s
    if horizon_s > limits.HORIZON_S:
        flags.fail(f"the times run beyond the limit of {limits.HORIZON_S // 86400} days.")
    if source.start_s >= horizon_s:
        flags.fail("is two days or more before the start.", "--departure")
    step_s = network.hydraulic_step_s
    unmet_weight = ASSUMED.unmet_weight if options.choose else 0.0
    return Scenario(
        name=f"{network.path.stem}, intrusion at node {source.node}",
        path=network.path,
        network=network,
        alternatives=(Alternative("", 1.0, (source,)),),
        counting=Counting(THRESHOLD, departure_s, unmet_weight=unmet_weight),
        settings=Settings(horizon_s, step_s, min(QUALITY_STEP_S, step_s)),
        crews=options.crews,
        depot=flags.node("--depot", network) if options.depot else None,
        departure_s=departure_s,
        waiting=options.choose,
    )


def _source(flags: Fields, options: DraftOptions, network: Network) -> Source:
    node = flags.node("--source", network)
    clock_s = network.start_clock_s
    start_s = flags.moment("--start", clock_s)
    if _is_tank(network, node) and options.choose and options.end is None:
        return Source(node, STORED, ASSUMED.strength, start_s, start_s)
    end_s = flags.moment("--end", clock_s, start_s + ASSUMED.injection_s, after_s=start_s + 1)
    if end_s <= start_s:
        flags.fail(f"must be after the start, {format_moment(start_s, clock_s)}.", "--end")
    return Source(node, "setpoint", ASSUMED.strength, start_s, end_s)


def _is_tank(network: Network, node: str) -> bool:
    return network.node_kinds[network.nodes[node]] == codes.TANK


def reaching_consumers(scenario: Scenario) -> tuple[Scenario, list[str]]:
    """Return ``scenario`` with a source that leaves the crews something to prevent, and warnings.

    A source that reaches nobody after the departure is made to run until the horizon. If it still
    reaches nobody, that is an ``InputError``.
    """
    network, source = scenario.network, scenario.alternatives[0].sources[0]
    if not network.has_demand.any():
        raise InputError(
            f"{scenario.path}: the model has no demand, so nobody drinks its water. "
            "Give its junctions their base demands."
        )
    warnings = []
    if _is_tank(network, source.node) and source.type != STORED:
        warnings.append(
            f"Node {source.node} is a tank, and this source taints only what flows out of it while "
            'the source lasts. If its contents are contaminated, set type = "stored" and no end.'
        )
    if _is_drunk(scenario):
        return scenario, warnings
    horizon_s, clock_s = scenario.settings.horizon_s, network.start_clock_s
    endless = Alternative("", 1.0, (replace(source, end_s=horizon_s),))
    lasting = replace(scenario, alternatives=(endless,))
    if source.type != STORED and _is_drunk(lasting):
        return lasting, [
            f"A source that ends at {format_moment(source.end_s, clock_s)} reaches no consumer "
            "after the crews leave, so this one runs until the horizon. Correct its end if you "
            "know better.",
            *warnings,
        ]
    raise InputError(
        f'{scenario.path}: --source: water from node "{source.node}" reaches no consumer between '
        f"the departure and {format_moment(horizon_s, clock_s)}. "
        "Choose a node through which water flows."
    )


def _is_drunk(scenario: Scenario) -> bool:
    with Evaluator(scenario) as evaluator:
        impact = evaluator.impact(None)
    if not impact.converged:
        checkup(scenario)  # which raises, naming the time and the place
    return impact.volume_litres > 0
