"""Carries out the orders and the controls that are due, and says when the next will be."""

import math

from cpsched.epanet import codes
from cpsched.simulation.approximate.orders import (
    ADD_CLOSURE,
    SET_HEAD,
    SET_LINK,
    SET_LITRES,
    SET_OUTLET,
    Orders,
)
from cpsched.simulation.approximate.rules import is_due
from cpsched.simulation.approximate.state import FULLY_OPEN, OFF, OPEN, REGULATING, Net
from cpsched.simulation.hydraulics.graph import Topology, spread
from cpsched.simulation.kernels import Struct, kernel

_ROUNDING_LITRES = 1e-3  # a control may wait for the very level at which its tank is full


@kernel
def take_levels(run: Struct, net: Net, orders: Orders) -> None:
    """Give tanks the litres that are due among ``orders``, before any control reads them."""
    for index in range(run.next_visit, len(orders.visits)):
        order = orders.visits[index]
        if order.second > run.now_s:
            break
        if order.kind == SET_LITRES:
            store = net.stores[order.index]
            store.litres, store.inflow_lps = order.value, 0.0


@kernel
def carry_out_due(run: Struct, graph: Topology, net: Net, orders: Orders) -> None:
    """Carry out ``orders``: the visits at their second, and the model's own within the slack."""
    timers, visits = orders.timers, orders.visits
    if run.now_s > 0:
        _obey_rules(run, graph, net, orders)
    while run.next_timer < len(timers) and timers[run.next_timer].second <= run.now_s + run.slack_s:
        _carry_out(run, graph, net, timers[run.next_timer])
        run.next_timer += 1
    for index in range(len(orders.on_litres)):
        trigger = orders.on_litres[index]
        is_change = trigger.setting != net.switches[trigger.link].setting
        if is_change and _until_triggered_s(trigger, net) <= run.slack_s:
            _set_link(run, graph, net, trigger.link, trigger.setting)
    revalved = run.now_s == 0
    while run.next_visit < len(visits) and visits[run.next_visit].second <= run.now_s:
        _carry_out(run, graph, net, visits[run.next_visit])
        revalved |= visits[run.next_visit].kind == ADD_CLOSURE
        run.next_visit += 1
    if revalved:
        run.switched = True  # which also finds the supplied nodes again
        spread(graph, net.shut, net.feeds, net.supplied, net.queue)
        for node in range(len(net.nodes)):
            net.nodes[node].sealed = not net.supplied[node]


@kernel
def _obey_rules(run: Struct, graph: Topology, net: Net, orders: Orders) -> None:
    """On each link the first action that is due wins, even if it changes nothing."""
    settled = -1
    for index in range(len(orders.rules.actions)):
        action = orders.rules.actions[index]
        if action.link != settled and is_due(run, net, orders.rules, action):
            settled, setting = action.link, net.switches[action.link].setting
            if setting == OFF if action.opens else setting != action.setting:
                _set_link(run, graph, net, action.link, action.setting)


@kernel
def obey_heads(run: Struct, graph: Topology, net: Net, orders: Orders) -> bool:
    """Carry out the controls among ``orders`` that the heads trigger. Return whether any did."""
    obeyed = False
    for index in range(len(orders.on_head)):
        trigger = orders.on_head[index]
        beyond = trigger.sign * (net.heads[trigger.source] - trigger.threshold) >= 0.0
        if beyond and trigger.setting != net.switches[trigger.link].setting:
            _set_link(run, graph, net, trigger.link, trigger.setting)
            obeyed = True
    return obeyed


@kernel
def until_control_s(run: Struct, net: Net, orders: Orders, most_s: float) -> float:
    """Return the seconds until one of the model's ``orders`` changes a link, or ``most_s``."""
    for index in range(len(orders.on_litres)):
        trigger = orders.on_litres[index]
        if trigger.setting != net.switches[trigger.link].setting:
            seconds = _until_triggered_s(trigger, net)
            if seconds > 0.0:  # or else a later control has just overruled it
                most_s = min(most_s, seconds)
    for index in range(run.next_timer, len(orders.timers)):
        timer = orders.timers[index]
        if timer.second - run.now_s >= most_s:
            break
        if timer.kind == SET_LINK and timer.value != net.switches[timer.index].setting:
            return timer.second - run.now_s
    return most_s


@kernel
def _until_triggered_s(trigger: Struct, net: Net) -> float:
    store = net.stores[trigger.source]
    litres = trigger.sign * (trigger.threshold - store.litres)
    if litres <= _ROUNDING_LITRES:
        return 0.0
    lps = trigger.sign * store.inflow_lps
    return litres / lps if lps > 0.0 else math.inf


@kernel
def _carry_out(run: Struct, graph: Topology, net: Net, order: Struct) -> None:
    if order.kind == SET_LINK:
        if order.value != net.switches[order.index].setting:
            _set_link(run, graph, net, order.index, order.value)
    elif order.kind == SET_HEAD:
        net.heads[order.index] = order.value
    elif order.kind == ADD_CLOSURE:
        switch = net.switches[order.index]
        switch.closures = max(switch.closures + int(order.value), 0)
        never_open = graph.links[order.index].plain and switch.setting == OFF
        net.shut[order.index] = switch.closures > 0 or never_open
    elif order.kind == SET_OUTLET:
        net.outflows[order.index].coefficient = order.value


@kernel
def _set_link(run: Struct, graph: Topology, net: Net, link: int, setting: float) -> None:
    switch = net.switches[link]
    if graph.links[link].kind == codes.PUMP or switch.state != REGULATING or setting == FULLY_OPEN:
        switch.state = OPEN
    switch.setting, run.switched = setting, True
