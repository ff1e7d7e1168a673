"""Today's network, as edits to the model and as acts in a run, among those of the response.

What a model can say of itself goes into its text, which every solver and the export then share.
The rest is done by the same ``Actuators`` that carry out a plan.
"""

import functools
import itertools
from collections.abc import Callable, Iterator
from operator import methodcaller
from typing import NamedTuple

import numpy as np

from cpsched.epanet import codes
from cpsched.epanet.inp import Inp, InpRow
from cpsched.epanet.network import Network
from cpsched.epanet.timers import timer_hours
from cpsched.problem.devices import Actuators
from cpsched.problem.plan import Response
from cpsched.problem.scenario import Scenario
from cpsched.problem.state import Observation, State


class Act(NamedTuple):
    """Something that happens to the network in a run.

    Attributes:
        second: From the model's start.
        name: That of the device, or what was observed.
        carry_out: Does it.
    """

    second: int
    name: str
    carry_out: Callable[[Actuators], None]


def acts(scenario: Scenario, response: Response) -> list[Act]:
    """List in order all that today's state and ``response`` do before the horizon.

    A standby is not worked on a link whose status is stated: no plan undoes the state.
    """
    state, found = scenario.state, list(_state_acts(scenario))
    for second, position, action in scenario.events(response):
        device = scenario.devices[position]
        if device.stops_flow or not (device.on_link and device.site in state.histories):
            found.append(Act(second, device.name, functools.partial(device.carry_out, action)))
    return sorted(found, key=lambda act: act.second)


def add_state(inp: Inp, network: Network, state: State) -> None:
    """Write into ``inp``, the rows of ``network``, the part of ``state`` that ``acts`` leaves out.

    Add it after the model's timers are repeated, and after its wells have junctions of their own.
    """
    for link, history in state.histories.items():
        if _is_fixed(link, history, network):
            inp.add("STATUS", link, history[0].status.upper())
    for second, status, pump, _ in state.of("stopped", "running"):
        setting = _speed(inp, pump) if status == "running" else "CLOSED"
        # The last control wins. One on a level must, or it would wait for the next period.
        rows = inp.sections.setdefault("CONTROLS", [])
        on_level = (
            i for i, row in enumerate(rows) if row.word(1) == pump and row.starts("", "", "", "IF")
        )
        timer = InpRow(("LINK", pump, setting, "AT", "TIME", timer_hours(second)))
        rows.insert(next(on_level, len(rows)), timer)
    if state.demand != 1:
        _scale_demands(inp, network, state.demand)


def _is_fixed(link: str, history: list[Observation], network: Network) -> bool:
    """Tell whether it is a pipe that a status alone keeps as it is today, from start to end."""
    index = network.links[link]
    is_plain = network.link_kinds[index] == codes.PIPE and not network.controlled[index]
    return bool(is_plain) and history[-1].second == 0


def _state_acts(scenario: Scenario) -> Iterator[Act]:
    network, state, horizon_s = scenario.network, scenario.state, scenario.settings.horizon_s
    for link, history in state.histories.items():
        if not _is_fixed(link, history, network):
            yield from (act for act in _link_acts(link, state, network) if act.second < horizon_s)
    for second, _, tank, metres in state.of("level"):
        if second < horizon_s:
            yield Act(second, f"level of tank {tank}", methodcaller("set_level", tank, metres))


def _link_acts(link: str, state: State, network: Network) -> Iterator[Act]:
    """Opening ends a closure. It also overrules the model, where that would have the link shut."""
    kind, is_kept_shut = network.link_kinds[network.links[link]], state.holds_open(link, network)
    is_closed = is_held = False
    for second, status, _, _ in state.histories[link]:
        methods = []
        if status == "closed" and not is_closed:
            methods = ["close_link", *["stop_pump"] * int(kind == codes.PUMP)]
        elif status == "open" and is_closed:
            methods = [*["restart_pump"] * int(kind == codes.PUMP), "reopen_link"]
        if status == "open" and is_kept_shut and not is_held and kind != codes.CHECK_VALVE_PIPE:
            methods.append("hold_open")
            is_held = True
        is_closed = status == "closed"
        yield from (Act(second, f"{link} is {status}", methodcaller(m, link)) for m in methods)


def _speed(inp: Inp, pump: str) -> str:
    """Return the setting that runs ``pump`` at its first speed, or else at a control's."""
    words = next(row.words for row in inp["PUMPS"] if row.words[0] == pump)
    speeds = [b for a, b in itertools.pairwise(words[3:]) if a.upper().startswith("SPEE")]
    speeds += [row.word(1) for row in inp["STATUS"] if row.words[0] == pump]
    speeds[:0] = [row.word(2) for row in inp["CONTROLS"] if row.word(1) == pump]
    return next((each for each in reversed(speeds) if InpRow((each,)).number(0) > 0), "OPEN")


def _scale_demands(inp: Inp, network: Network, factor: float) -> None:
    """EPANET's own multiplier would scale what wells put in, too."""
    inflows = {network.node_ids[node] for node in np.flatnonzero(network.has_inflow)}
    inflows = inflows - network.wells.keys() | {well.junction for well in network.wells.values()}
    for section, column in (("JUNCTIONS", 2), ("DEMANDS", 1)):
        inp.sections[section] = [
            row.with_word(column, row.number(column) * factor)
            if row.number(column) > 0 and row.words[0] not in inflows
            else row
            for row in inp[section]
        ]
