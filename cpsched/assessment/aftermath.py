"""What a plan leaves behind: water held in by closed links, and hydrants that run on."""

import math

import numpy as np

from cpsched.assessment.areas import connected_parts
from cpsched.assessment.outlook import Flushed, HeldIn
from cpsched.epanet import codes
from cpsched.execution.oracle import CachedOracle
from cpsched.problem.plan import RESTORE, Response, minutes_of, response_of
from cpsched.problem.population import people_at
from cpsched.problem.scenario import Scenario
from cpsched.search.goals import harm
from cpsched.simulation.impact import Trace

_ROUND_S = 1800
_TOLERANCE = 0.01  # of the harm


def _left_operated(scenario: Scenario, response: Response) -> list[int]:
    """List the devices that neither a crew nor a limit on their running time puts back."""
    restored = minutes_of(response, RESTORE)
    return [
        device
        for device in minutes_of(response)
        if device not in restored and scenario.ends_itself_after(device) is None
    ]


def held_in(scenario: Scenario, response: Response, trace: Trace) -> dict[str, HeldIn]:
    """Find, by its name, what is behind each device that ``response`` leaves closed in ``trace``.

    The closed links cut the network into parts, of which the main one is the largest that has a
    reservoir. Behind a link is each other part that it touches. A link that has the main part on
    both sides only keeps water standing, so behind it is the contaminated stretch that it is in.
    """
    network, ends = scenario.network, scenario.network.link_ends
    left = (scenario.devices[index] for index in _left_operated(scenario, response))
    closed = {device.name: network.links[device.site] for device in left if device.isolates}
    if not closed:
        return {}
    is_open = np.ones(len(ends), bool)
    is_open[list(closed.values())] = False
    parts = connected_parts(network, is_open)
    fed = parts[network.node_kinds == codes.RESERVOIR]
    sizes = np.bincount(parts)
    main = max(fed.tolist() or range(len(sizes)), key=sizes.__getitem__)

    stretches = connected_parts(network, trace.dirty_links & is_open)
    sources = (source for each in scenario.alternatives for source in each.sources)
    running = dict.fromkeys(s.node for s in sources if s.end_s >= scenario.settings.horizon_s)
    hurts_nobody = not (trace.cut_off | trace.low_pressure).any()
    if scenario.restore:
        hurts_nobody = all(breach.rule != "restore" for breach in trace.impact.breaches)

    found = {}
    for name, link in closed.items():
        sealed = np.isin(parts, parts[ends[link]]) & (parts != main)
        behind = sealed if sealed.any() else np.isin(stretches, stretches[ends[link]])
        links = behind[ends[:, 0]] & behind[ends[:, 1]]
        links[link] = True
        found[name] = HeldIn(
            tuple(network.link_ids[each] for each in np.flatnonzero(links & trace.dirty_links)),
            tuple(network.node_ids[each] for each in np.flatnonzero(behind & trace.dirty_tanks)),
            tuple(node for node in running if sealed[network.nodes[node]]),
            people_at(scenario, sealed & trace.cut_off),
            hurts_nobody,
        )
    return found


def flushed(oracle: CachedOracle, response: Response, trace: Trace) -> Flushed | None:
    """Find a time at which all that runs on can be shut, for at most 1% more harm.

    Two times are simulated: once no contaminated water is drunk, and once none flows. ``trace`` is
    that of ``response``. The answer is None if neither will do, or if nothing runs on.
    """
    scenario, planned = oracle.scenario, trace.impact
    running = [
        device
        for device in _left_operated(scenario, response)
        if scenario.devices[device].needs_ending and device not in scenario.progress.stuck
    ]
    if not running:
        return None
    operated, restored = minutes_of(response), minutes_of(response, RESTORE)
    allowed = (1 + _TOLERANCE) * harm(planned, oracle.no_response, scenario.counting) + 1
    last_opened_s = scenario.departure_s + 60 * max(operated[device] for device in running)
    ends_s = (max(last_opened_s, each.last_s.max()) for each in (trace.drunk, trace.at_nodes))
    for second in sorted({(int(end_s) // _ROUND_S + 1) * _ROUND_S for end_s in ends_s}):
        if second >= scenario.settings.horizon_s:
            break
        minute = math.ceil((second - scenario.departure_s) / 60)
        ended = response_of(operated, restored | dict.fromkeys(running, minute))
        (impact,) = oracle.impacts_of([ended])
        as_safe = impact.safe_at_horizon >= planned.safe_at_horizon
        if as_safe and harm(impact, oracle.no_response, scenario.counting) <= allowed:
            tanks = planned.emptied_tanks
            return Flushed(second, tuple(t for t in tanks if t not in impact.emptied_tanks))
    return None
