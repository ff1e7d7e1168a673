"""What a plan holds back, what letting it go releases, and how long supply lasts without it."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np

from cpsched.assessment.notices import connected_parts
from cpsched.epanet import codes
from cpsched.execution.oracle import CachedOracle
from cpsched.problem.plan import NEVER, RESTORE, Response, Visit, minutes_of
from cpsched.problem.scenario import Scenario
from cpsched.simulation.evaluator import Evaluator

# A release under either of these is within what moving any valve by a minute does.
_LEAST_LITRES, _LEAST_SHARE = 100.0, 0.01


@dataclass(frozen=True)
class Held:
    """A device that holds back a source, a tank or contaminated water.

    Attributes:
        device: Its name.
        holds: The ID of that source or tank. Blank for contaminated water in the mains.
        until_minute: When the plan restores it, after the departure. None if it stays as it is.
        releases_litres: The contaminated water that customers draw because of that ending, or
            would if it were made at ``[restore] by``. A service has no ending, and so 0.
        hours_of_supply: From when it is operated until the first customer loses supply, if what it
            ``holds`` never comes back. None if nobody does within ``checked_hours``.
        checked_hours: How far ahead that was simulated. 0 where no supply is held back.
    """

    device: str
    holds: str = ""
    until_minute: int | None = None
    releases_litres: float = 0.0
    hours_of_supply: float | None = None
    checked_hours: float = 0.0

    @property
    def on_order(self) -> bool:
        """Whether the plan has an ending for it, which is then the commander's decision."""
        return self.until_minute is not None


def held_by(oracle: CachedOracle, response: Response) -> tuple[Held, ...]:
    """List what ``response`` holds back, less what was let go before the last replanning."""
    scenario, devices = oracle.scenario, oracle.scenario.devices
    operated, restored = minutes_of(response), minutes_of(response, RESTORE)
    standing = [d for d in operated if d not in minutes_of(scenario.progress.done, RESTORE)]
    held = [Held(devices[d].name, devices[d].site) for d in standing if devices[d].ends_source]
    closures = [d for d in standing if devices[d].stops_flow and scenario.restore]
    holds = {device: _behind(scenario, response, device) for device in closures}
    supply = {
        node: _supply_without(scenario, response, [d for d in closures if holds[d] == node])
        for node in set(holds.values())
        if node and not scenario.network.is_junction(node)
    }
    for device, litres in _releases(oracle, response, closures).items():
        if litres or (holds[device] and device not in restored):
            own = Held(devices[device].name, holds[device], restored.get(device), litres)
            if holds[device] in supply:
                lost_s, end_s = supply[holds[device]]
                from_s = scenario.departure_s + 60 * operated[device]
                hours = None if lost_s is None else max(lost_s - from_s, 0) / 3600
                own = replace(own, hours_of_supply=hours, checked_hours=(end_s - from_s) / 3600)
            held.append(own)
    return tuple(held)


def _releases(oracle: CachedOracle, response: Response, closures: list[int]) -> dict[int, float]:
    """Find what the ending of each of ``closures`` adds to the contaminated water drawn.

    Two closures side by side each seem to release nothing while the other is opened anyway. So an
    ending that does is judged again, as the last one to be made.
    """
    fleet, restored = oracle.scenario.fleet, minutes_of(response, RESTORE)
    (planned,) = oracle.impacts_of([response])
    least = max(_LEAST_LITRES, _LEAST_SHARE * planned.volume_litres)

    def added(devices: Iterable[int], is_last: bool) -> dict[int, float]:
        pairs = {}
        for device in devices:
            ending = Visit(device, RESTORE, restored.get(device, fleet.by))
            later = [d for d in closures if is_last and restored.get(d, NEVER) >= ending.minute]
            shut = _never_restored(response, [device, *later])
            pairs[device] = (shut, tuple(sorted((*shut, ending))))
        impacts = iter(list(oracle.impacts_of([each for pair in pairs.values() for each in pair])))
        return {
            device: opened.volume_litres - shut.volume_litres
            for device, shut, opened in zip(pairs, impacts, impacts, strict=True)
            if shut.converged and opened.converged
        }

    litres = dict.fromkeys(closures, 0.0) | added(closures, is_last=False)
    litres |= added([d for d in closures if d in restored and litres[d] < least], is_last=True)
    return {device: each if each >= least else 0.0 for device, each in litres.items()}


def _never_restored(response: Response, devices: Collection[int]) -> Response:
    return tuple(v for v in response if v.action != RESTORE or v.device not in devices)


def _behind(scenario: Scenario, response: Response, device: int) -> str:
    """Name the running source or the tank that ``device`` holds back just before it is restored.

    That is one which it helps to seal off from the rest, or a tank or reservoir that is a source
    and feeds it with no customer between them.
    """
    network, devices, ends = scenario.network, scenario.devices, scenario.network.link_ends
    restored = minutes_of(response, RESTORE)
    until = restored.get(device, NEVER)
    is_open, shut_off = np.ones(len(ends), bool), set()
    for other, minute in minutes_of(response).items():
        if minute < until <= restored.get(other, NEVER) and devices[other].stops_flow:
            is_open[network.links[devices[other].site]] = False
        if devices[other].ends_source:
            shut_off.add(devices[other].site)
    sources = [network.nodes[node] for node in scenario.running if node not in shut_off]
    own = ends[network.links[devices[device].site]]
    leads = connected_parts(network, is_open & ~network.has_demand[ends].any(axis=1))
    parts = connected_parts(network, is_open)
    main = np.bincount(parts, np.maximum(network.mean_demands_lps, 0)).argmax()
    tanks = np.flatnonzero(network.node_kinds == codes.TANK).tolist()
    fed = [n for n in sources if network.node_kinds[n] != codes.JUNCTION and leads[n] in leads[own]]
    sealed = [n for n in (*sources, *tanks) if parts[n] != main and parts[n] in parts[own]]
    return next((network.node_ids[node] for node in (*fed, *sealed)), "")


def _supply_without(
    scenario: Scenario, response: Response, holding: list[int]
) -> tuple[float | None, int]:
    """Find the second at which supply first fails, if any, and the last that was simulated.

    The devices that are ``holding`` stay as they are, up to twice the horizon. Other closures are
    left out, since those whom they cut off do not lose supply for want of what is held.
    """
    others = {d for d in minutes_of(response) if scenario.devices[d].stops_flow} - set(holding)
    kept = tuple(v for v in _never_restored(response, holding) if v.device not in others)
    end_s = 2 * scenario.settings.horizon_s
    longer = replace(scenario, settings=replace(scenario.settings, horizon_s=end_s))
    with Evaluator(longer) as evaluator:
        trace = evaluator.trace(kept)
    if trace is None:
        return None, scenario.departure_s + 60 * min(minutes_of(kept)[d] for d in holding)
    first_s = trace.unmet.first_s[trace.cut_off].min(initial=np.inf)
    return float(first_s) if np.isfinite(first_s) else None, end_s
