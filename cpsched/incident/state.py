"""What the options of a command say of today's network, and of what has been disinfected."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from cpsched.epanet import codes
from cpsched.epanet.fragments import find_fragments
from cpsched.errors import argument, some
from cpsched.files.fields import Fields
from cpsched.files.scenario.state import with_checked
from cpsched.files.state import StateReader
from cpsched.incident.options import StateOptions
from cpsched.incident.replan.news import past_minute
from cpsched.problem.plan import OPERATE, RESTORE
from cpsched.problem.scenario import Scenario
from cpsched.problem.state import Observation

log = logging.getLogger(__name__)


def with_stated_state(scenario: Scenario, options: StateOptions, at_s: int) -> Scenario:
    """Add to the state of ``scenario`` what ``options`` say. Untimed readings are of ``at_s``."""
    flags, labels = Fields({}, scenario.path), scenario.labels
    reader = StateReader(scenario.network, scenario.state)
    for name in options.closed:
        reader.add(flags, argument("closed"), name, "closed", 0)
    for name in options.open:
        reader.add(flags, argument("open"), name, "open", 0)
    for text in options.level:
        tank, _, level = text.rpartition("=")
        key = argument("level")
        if not (tank.strip() and level.strip()):
            flags.fail(f'write TANK=LEVEL, as in "T1=13.8 ft" or "T1=60%", not "{text}".', key)
        reader.add_level(flags.holding(key, level), key, tank.strip(), at_s)
    if options.state:
        reading = options.reading(labels.reading)
        encoding = getattr(options, "encoding", None) or labels.encoding  # a draft's is an option
        reader.add_table(options.state, at_s, labels.date, encoding, reading)
    state, known = reader.state(flags), set(scenario.state.observations)
    news = [each for each in state.observations if each not in known]
    for each in news if scenario.progress.now is not None else ():
        if each.second > at_s and each.status not in ("closed", "open"):  # those may be planned
            when = f"{scenario.moment(each.second)}, is after {argument('now')}"
            flags.fail(f"the reading of {each.site}, at {when}.", argument("state"))
    state = replace(state, observations=scenario.state.observations)
    news = [each for each in news if not _is_ordered(each, scenario, at_s)]
    return with_checked(scenario, state.updated(news), flags)


def _is_ordered(news: Observation, scenario: Scenario, now_s: int) -> bool:
    """Tell whether ``news`` only shows a step of the response, which a plan may then end."""
    latest = {
        position: action
        for second, position, action in scenario.events(scenario.progress.done)
        if second <= (news.second or now_s)
    }
    statuses = {True: ("closed", "stopped"), False: ("open", "running")}
    for position, action in latest.items():
        device = scenario.devices[position]
        is_same = device.on_link and device.site == news.site
        if action == OPERATE and is_same and news.status in statuses[device.stops_flow]:
            log.warning(
                "%s is %s as ordered, so a plan may end that. If it cannot be ended, give %s.",
                device.label,
                news.status,
                argument("failed", f"{device.verbs[RESTORE].order} {device.name}"),
            )
            return True
    return False


def with_cleaned(scenario: Scenario, names: Iterable[object]) -> Scenario:
    """Note that each tank of ``names``, or the mains behind each valve, is clean now.

    A name may end in ``=TIME``, for an earlier moment.
    """
    flags, key, news = Fields({}, scenario.path), argument("cleaned"), list[Observation]()
    now = scenario.progress.now or 0
    for text in names:
        name, _, time = str(text).partition("=")
        minute = past_minute(flags, key, time, now, scenario) if time else now
        news += _cleaned(scenario, name.strip(), scenario.departure_s + 60 * minute, flags, key)
    return with_checked(scenario, scenario.state.updated(news), flags)


def _cleaned(
    scenario: Scenario, name: str, second: int, flags: Fields, key: str
) -> Iterator[Observation]:
    network, reader = scenario.network, StateReader(scenario.network, scenario.state)
    if tank := reader.find_tank(name):
        yield Observation(second, "tank cleaned", tank)
        return
    link = network.links[reader.link(flags, key, name)]
    # A crew may have reopened the valves since, so each that has been closed counts.
    shut = scenario.state.shut_at(second, network)
    for at_s, position, action in scenario.events(scenario.progress.done):
        device = scenario.devices[position]
        if at_s <= second and action == OPERATE and device.stops_flow:
            shut[network.links[device.site]] = True
    # Water that a tank can reach is not shut in: the tank is cleaned by its own name.
    parts = find_fragments(network.node_kinds, network.link_ends[~shut])
    behind = [node for part in parts if {*network.link_ends[link]} & {*part} for node in part]
    if not (shut[link] and (behind or network.node_kinds[network.link_ends[link]].any())):
        cause = "shuts no mains in, with the others closed" if shut[link] else "has not been closed"
        tanks = some(list(network.tank_ranges_m))
        flags.fail(
            f'"{name}" {cause} by {scenario.moment(second)}. Name a valve of an area that was '
            f"isolated{f', or a tank: {tanks}' if tanks else ''}.",
            key,
        )
    mains = np.isin(network.link_ends, behind).any(axis=1) | (np.arange(len(shut)) == link)
    for main in np.flatnonzero(mains & (network.link_kinds <= codes.PIPE)):
        yield Observation(second, "main cleaned", network.link_ids[main])
