"""What a plan holds back, what letting it go releases, and how long supply lasts without it."""

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from cpsched.arrays import Ints
from cpsched.assessment.areas import connected_parts
from cpsched.assessment.result import Held
from cpsched.epanet import codes
from cpsched.execution.oracle import CachedOracle
from cpsched.problem.plan import NEVER, RESTORE, Response, Visit, minutes_of
from cpsched.problem.scenario import Scenario
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.impact import Trace

# A release under either of these is within what moving any valve by a minute does.
_LEAST_LITRES, _LEAST_SHARE = 100.0, 0.01
_STILL_FLOWING_LITRES = 10_000.0  # over days: more than a shut link leaks in the solver
_BEYOND_S = 3 * 86400  # how far past the horizon supply is followed


def held_by(oracle: CachedOracle, response: Response) -> tuple[Held, ...]:
    """List what ``response`` holds back, less what was let go before the last replanning."""
    scenario, devices = oracle.scenario, oracle.scenario.devices
    operated, restored = minutes_of(response), minutes_of(response, RESTORE)
    standing = [d for d in operated if d not in minutes_of(scenario.progress.done, RESTORE)]
    held = [Held(devices[d].name, devices[d].site) for d in standing if devices[d].ends_source]
    closures = [d for d in standing if devices[d].stops_flow and scenario.restore]
    holds = {device: _behind(scenario, response, device) for device in closures}
    supply = {
        node: _supply_without(scenario, response, node, [d for d in closures if holds[d] == node])
        for node in set(holds.values())
        if node and scenario.network.is_supply(node)
    }
    still_flowing = {node for node, found in supply.items() if found is None}
    holds = {device: "" if node in still_flowing else node for device, node in holds.items()}
    for device, litres in _releases(oracle, response, closures).items():
        stays_sealed = holds[device] and device not in restored
        if litres or stays_sealed or holds[device] in scenario.running:
            own = Held(devices[device].name, holds[device], restored.get(device), litres)
            if lasts := supply.get(holds[device]):
                lost_s, end_s = lasts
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
    if not closures:
        return {}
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

    That is one which it helps to seal off from the rest, or a supply that is a source
    and feeds it with no customer between them.
    """
    network, devices, ends = scenario.network, scenario.devices, scenario.network.link_ends
    restored = minutes_of(response, RESTORE)
    until = restored.get(device, NEVER)
    second = min(scenario.departure_s + 60 * until, scenario.settings.horizon_s)
    is_open, shut_off = ~scenario.state.shut_at(second, network), set()
    for other, minute in minutes_of(response).items():
        if minute < until <= restored.get(other, NEVER) and devices[other].stops_flow:
            is_open[network.links[devices[other].site]] = False
        if devices[other].ends_source:
            shut_off.add(devices[other].site)
    sources = [network.nodes[node] for node in scenario.running if node not in shut_off]
    own = ends[network.links[devices[device].site]]
    leads = connected_parts(network, is_open & ~network.has_demand[ends].any(axis=1))
    parts = connected_parts(network, is_open)
    main = _main_part(scenario, parts)
    tanks = np.flatnonzero(network.node_kinds == codes.TANK).tolist()
    fed = [n for n in sources if network.is_supply(network.node_ids[n]) and leads[n] in leads[own]]
    sealed = [n for n in (*sources, *tanks) if parts[n] != main and parts[n] in parts[own]]
    return next((network.node_ids[node] for node in (*fed, *sealed)), "")


def _supply_without(
    scenario: Scenario, response: Response, node: str, holding: list[int]
) -> tuple[float | None, int] | None:
    """Find the second at which supply first fails, if any, and the last that was simulated.

    The devices that are ``holding`` the supply at ``node`` stay as they are, far past the horizon.
    Other closures are left out, since those whom they cut off do not lose supply for want of it.
    Return None for a source that they do not hold after all: it runs on through another link.
    """
    others = {d for d in minutes_of(response) if scenario.devices[d].stops_flow} - set(holding)
    kept = tuple(v for v in _never_restored(response, holding) if v.device not in others)
    end_s = scenario.settings.horizon_s + _BEYOND_S
    longer = replace(scenario, settings=replace(scenario.settings, horizon_s=end_s))
    closed_s = [scenario.departure_s + 60 * minutes_of(kept)[device] for device in holding]
    with Evaluator(longer) as evaluator:
        trace = evaluator.trace(kept, after_s=max(closed_s))
    if trace is None:
        return None, min(closed_s)
    if node in scenario.running and _runs_on(scenario, node, holding, trace):
        return None
    first_s = trace.unmet.first_s[trace.cut_off].min(initial=np.inf)
    return float(first_s) if np.isfinite(first_s) else None, end_s


def _runs_on(scenario: Scenario, node: str, holding: list[int], trace: Trace) -> bool:
    """Tell whether the source at ``node`` still feeds the town, past the devices ``holding`` it.

    One that they seal off may still feed a hydrant. A bypass counts only if water takes it.
    """
    network, source = scenario.network, scenario.network.nodes[node]
    is_open = ~scenario.state.shut_at(scenario.settings.horizon_s, network)
    is_open[[network.links[scenario.devices[device].site] for device in holding]] = False
    parts = connected_parts(network, is_open)
    outflow = trace.in_links.litres[(network.link_ends == source).any(axis=1)].sum()
    return bool(parts[source] == _main_part(scenario, parts) and outflow > _STILL_FLOWING_LITRES)


def _main_part(scenario: Scenario, parts: Ints) -> int:
    """Return the one of the network's ``parts`` that has the most demand."""
    return int(np.bincount(parts, np.maximum(scenario.network.mean_demands_lps, 0)).argmax())
