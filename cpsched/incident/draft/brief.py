"""What a user asks of ``init``, and the contamination that it describes."""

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


class Brief(NamedTuple):
    """The options, as typed."""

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


class Assumed(NamedTuple):
    """What a draft supposes where the user says nothing."""

    strength: float = 100.0
    """In mg/L: far enough above the threshold that dilution does not hide the plume."""
    injection_s: int = 2 * _HOUR
    alarm_s: int = 3 * _HOUR
    """From the start until the crews leave."""
    counted_s: int = 48 * _HOUR
    """After the departure. In a day, a plan can look good by parking the plume in a tank."""
    unmet_weight: float = 0.1
    """Ten litres withheld are as bad as one contaminated litre drunk."""


ASSUMED = Assumed()


def contamination(brief: Brief, network: Network) -> Scenario:
    """Return the scenario before it has devices."""
    typed = {f"--{key}": value for key, value in brief._asdict().items() if value is not None}
    flags = Fields(typed, network.path)
    source = _source(flags, brief, network)
    departure_s = flags.moment(
        "--departure",
        network.start_clock_s,
        source.start_s + ASSUMED.alarm_s,
        after_s=source.start_s - LEAD_S,
    )
    horizon_s = max(HORIZON_S, max(source.start_s, departure_s) + HORIZON_S // 2)
    if brief.choose:
        horizon_s = departure_s + ASSUMED.counted_s
    if horizon_s > limits.HORIZON_S:
        flags.fail(f"the times run beyond the limit of {limits.HORIZON_S // 86400} days.")
    if source.start_s >= horizon_s:
        flags.fail("is two days or more before the start.", "--departure")
    step_s = network.hydraulic_step_s
    return Scenario(
        name=f"{network.path.stem}, intrusion at node {source.node}",
        path=network.path,
        network=network,
        alternatives=(Alternative("", 1.0, (source,)),),
        counting=Counting(THRESHOLD, departure_s, unmet_weight=ASSUMED.unmet_weight * brief.choose),
        settings=Settings(horizon_s, step_s, min(QUALITY_STEP_S, step_s)),
        crews=brief.crews,
        depot=flags.node("--depot", network) if brief.depot else None,
        departure_s=departure_s,
        waiting=brief.choose,
    )


def _source(flags: Fields, brief: Brief, network: Network) -> Source:
    node, clock_s = flags.node("--source", network), network.start_clock_s
    start_s = flags.moment("--start", clock_s)
    if _is_tank(network, node) and brief.choose and brief.end is None:
        return Source(node, STORED, ASSUMED.strength, start_s, start_s)
    end_s = flags.moment("--end", clock_s, start_s + ASSUMED.injection_s, after_s=start_s + 1)
    if end_s <= start_s:
        flags.fail(f"must be after the start, {format_moment(start_s, clock_s)}.", "--end")
    return Source(node, "setpoint", ASSUMED.strength, start_s, end_s)


def _is_tank(network: Network, node: str) -> bool:
    return network.node_kinds[network.nodes[node]] == codes.TANK


def reaching_consumers(scenario: Scenario) -> tuple[Scenario, list[str]]:
    """Let the source run on if, as given, it leaves the crews nothing to prevent."""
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
    if source.type != STORED and _is_drunk(lasting := replace(scenario, alternatives=(endless,))):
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
