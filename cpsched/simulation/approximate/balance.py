"""Finds one period's heads and flows by Newton's method, from those of the period before.

An iteration makes every loss linear about the present flow, and solves for the corrections to the
heads at which each node's flows add up. So the flows balance even if iterations end early.
"""

import math

import numpy as np

from cpsched.arrays import Floats
from cpsched.epanet import codes
from cpsched.simulation.approximate.curves import curve_at
from cpsched.simulation.approximate.elimination import Equations, solve_equations
from cpsched.simulation.approximate.links import FRICTION_POWER
from cpsched.simulation.approximate.state import PINNED, REGULATING, Net
from cpsched.simulation.approximate.statuses import find_supplied, held_node, review_states
from cpsched.simulation.hydraulics.graph import Topology
from cpsched.simulation.kernels import Struct, kernel

_MOST_ITERATIONS = 30
_EAGER_ITERATIONS = 3  # after these, states wait for settled flows, or they could change for ever
_LINEAR_UNDER_LPS = 0.02  # a loss with no slope at no flow would conduct without limit
_LEAST_SLOPE = 1e-5  # metres for each L/s, for the same reason
_LEAST_SHARE = 0.02  # of a demand or an outflow, about which it is made linear
_LAMINAR, _TURBULENT = 2000.0, 4000.0  # Reynolds numbers
_FARTHEST_M = 1e4  # a head runs away where a valve forces water into a dead end
# What an iteration takes as known, a valve's flow or a whole demand, may be wrong by this much.
_KNOWN_SHARE, _KNOWN_LPS = 0.01, 0.02


@kernel
def balance(run: Struct, graph: Topology, net: Net, equations: Equations, wanted: Floats) -> None:
    """Solve ``equations`` for a period in which each node has ``wanted`` L/s of demand."""
    for iteration in range(_MOST_ITERATIONS):
        if run.switched:
            find_supplied(run, graph, net)
        _linearise_pipes(run, net)
        _linearise_pumps_and_valves(graph, net)
        _add_demands(run, net, equations, wanted)
        _add_outflows(net, equations)
        _add_links(net, equations)
        solve_equations(equations)
        settled = _correct_links(run, net, equations.values)
        settled &= _correct_pumps_and_valves(run, graph, net, equations.values)
        settled &= _correct_nodes(run, net, equations.values, wanted)
        settled &= _correct_outflows(run, net, equations.values)
        if settled or iteration < _EAGER_ITERATIONS:
            review_states(run, graph, net)
            if settled and not run.switched:
                return


@kernel
def _linearise_pipes(run: Struct, net: Net) -> None:
    """Set each link's conductance, and its flow with no head across it.

    Each formula has a loop of its own, so that the usual one works on several links at once.
    """
    if run.formula == codes.HAZEN_WILLIAMS:
        for link in range(len(net.flows)):
            size = max(abs(net.linearised_at[link]), _LINEAR_UNDER_LPS)
            _linearise_pipe(net, link, size, _friction_growth(size), FRICTION_POWER)
    else:
        for link in range(len(net.flows)):
            size, factor = max(abs(net.linearised_at[link]), _LINEAR_UNDER_LPS), 1.0
            if run.formula == codes.DARCY_WEISBACH:
                factor = _darcy_factor(size * net.reynolds[link], net.grains[link])
            _linearise_pipe(net, link, size, factor * size, 2.0)


@kernel
def _linearise_pipe(net: Net, link: int, size: float, growth: float, power: float) -> None:
    """At ``size`` L/s, friction takes ``growth`` times its resistance from each L/s."""
    lps, passive = net.linearised_at[link], net.passive[link]
    friction, minor = net.resistances[link] * growth, net.minors[link] * size
    conductance = passive / (power * friction + 2.0 * minor + _LEAST_SLOPE)
    net.conductances[link] = conductance
    net.flows[link] = lps * (passive - conductance * (friction + minor + _LEAST_SLOPE))


@kernel
def _darcy_factor(reynolds: float, grain: float) -> float:
    """Hagen and Poiseuille's for laminar flow, Swamee and Jain's for turbulent, and a blend."""
    turbulent = 0.25 / math.log10(grain / 3.7 + 5.74 / max(reynolds, _TURBULENT) ** 0.9) ** 2
    share = min(max((reynolds - _LAMINAR) / (_TURBULENT - _LAMINAR), 0.0), 1.0)
    return share * turbulent + (1.0 - share) * 64.0 / reynolds


@kernel
def _friction_growth(lps: float) -> float:
    """Raise to the power 109/128. Processors take many square roots at once, but one power."""
    eighth = np.sqrt(np.sqrt(np.sqrt(np.float32(lps))))
    sixty_fourth = np.sqrt(np.sqrt(np.sqrt(eighth)))
    return np.float32(lps) / (eighth * sixty_fourth * np.sqrt(sixty_fourth))


@kernel
def _linearise_pumps_and_valves(graph: Topology, net: Net) -> None:
    for link in net.pumps_and_valves:
        kind, switch, lps = graph.links[link].kind, net.switches[link], net.linearised_at[link]
        if net.closed[link]:
            continue
        if kind == codes.PUMP:
            speed = switch.setting
            lift_m, slope = curve_at(net.points, switch.first, switch.count, lps / speed)
            net.conductances[link] = conductance = 1.0 / max(-slope * speed, _LEAST_SLOPE)
            net.flows[link] = lps + conductance * lift_m * speed**2
        elif switch.state == REGULATING:
            net.flows[link] = switch.setting if kind == codes.FLOW_CONTROL_VALVE else lps


@kernel
def _linear_outflow(root: float, pressure: float) -> tuple[float, float]:
    """Return the square root of ``pressure`` and its gradient, by the tangent at ``root``."""
    root = max(root if root > 0.0 else math.sqrt(max(pressure, 0.0)), _LEAST_SHARE)
    return 0.5 * (root + pressure / root), 0.5 / root


@kernel
def _add_demands(run: Struct, net: Net, equations: Equations, wanted: Floats) -> None:
    """A demand that is met in full, or not at all, counts as known."""
    least_m, span_m = run.least_m, run.span_m
    for node in range(len(wanted)):
        share, gradient = net.shares[node], 0.0
        pressure_m = net.heads[node] - net.elevations[node] - least_m
        if share < 1.0 or pressure_m < span_m:
            if wanted[node] <= 0.0 or span_m == 0.0:
                share = 1.0
            elif net.supplied[node] and (share > 0.0 or pressure_m > 0.0):
                share, gradient = _linear_outflow(share, pressure_m / span_m)
                gradient /= span_m
            net.shares[node] = share
        net.gradients[node] = gradient
        equations.diagonal[node] = net.holds[node] + gradient * wanted[node]
        equations.values[node] = -share * wanted[node]


@kernel
def _add_outflows(net: Net, equations: Equations) -> None:
    for index in range(len(net.outflows)):
        outflow = net.outflows[index]
        node, coefficient = outflow.node, outflow.coefficient
        pressure_m = net.heads[node] - net.elevations[node]
        if coefficient > 0.0 and net.supplied[node] and (outflow.lps > 0.0 or pressure_m > 0.0):
            root, gradient = _linear_outflow(outflow.lps / coefficient, pressure_m)
            outflow.lps, outflow.gradient = coefficient * root, coefficient * gradient
            equations.diagonal[node] += outflow.gradient
            equations.values[node] -= outflow.lps
        else:
            outflow.lps = outflow.gradient = 0.0


@kernel
def _add_links(net: Net, equations: Equations) -> None:
    diagonal, entries, values = equations.diagonal, equations.entries, equations.values
    for entry in range(len(entries)):
        entries[entry] = 0.0
    for link in range(len(net.flows)):
        start, end, conductance = net.starts[link], net.ends[link], net.conductances[link]
        lps = net.flows[link] + conductance * (net.heads[start] - net.heads[end])
        net.flows[link] = lps
        entries[equations.slots[link]] += conductance
        diagonal[start] += conductance
        diagonal[end] += conductance
        values[start] -= lps
        values[end] += lps


@kernel
def _correct_links(run: Struct, net: Net, rises_m: Floats) -> bool:
    """This and the next three apply the ``rises_m`` of heads, and say if the change was small."""
    for link in range(len(net.flows)):
        rise_m = rises_m[net.starts[link]] - rises_m[net.ends[link]]
        net.flows[link] += net.conductances[link] * rise_m
    share, least_lps, unsettled = run.settled_share, run.settled_lps, 0
    for link in range(len(net.flows)):
        lps = net.flows[link]
        change = net.passive[link] * (lps - net.linearised_at[link])
        net.linearised_at[link] += change
        unsettled += abs(change) > share * abs(lps) + least_lps
    return unsettled == 0


@kernel
def _correct_pumps_and_valves(run: Struct, graph: Topology, net: Net, rises_m: Floats) -> bool:
    settled = True
    for link in net.pumps_and_valves:
        if net.closed[link] or net.passive[link]:
            continue
        record, before = graph.links[link], net.linearised_at[link]
        held = held_node(record)
        if held >= 0:  # whatever the pinned node is left with must go through the valve
            surplus = PINNED * rises_m[held]
            net.flows[link] += surplus if held == record.start else -surplus
            settled &= abs(surplus) < _KNOWN_SHARE * abs(before) + _KNOWN_LPS
        net.linearised_at[link] = lps = net.flows[link]
        if record.kind == codes.PUMP:
            settled &= abs(lps - before) < run.settled_share * abs(lps) + run.settled_lps
            # Curves of constant power are steep near 0.
            net.linearised_at[link] = max(lps, before / 3)
    return settled


@kernel
def _correct_nodes(run: Struct, net: Net, rises_m: Floats, wanted: Floats) -> bool:
    least_m, span_m, settled = run.least_m, run.span_m, True
    for node in range(len(wanted)):
        head_m = min(max(net.heads[node] + rises_m[node], -_FARTHEST_M), _FARTHEST_M)
        net.heads[node] = head_m
        pressure_m = head_m - net.elevations[node] - least_m
        if (net.shares[node] == 1.0 and pressure_m >= span_m) or span_m == 0.0:
            continue
        if wanted[node] > 0.0 and net.supplied[node]:
            linear = net.shares[node] + net.gradients[node] * rises_m[node]
            net.shares[node] = share = min(max(linear, 0.0), 1.0)
            due = math.sqrt(min(max(pressure_m / span_m, 0.0), 1.0))
            settled &= abs(linear - share) * wanted[node] < _KNOWN_LPS
            settled &= abs(due - share) * wanted[node] < _tolerance_lps(run, share * wanted[node])
    return settled


@kernel
def _correct_outflows(run: Struct, net: Net, rises_m: Floats) -> bool:
    settled = True
    for index in range(len(net.outflows)):
        outflow = net.outflows[index]
        node = outflow.node
        linear = outflow.lps + outflow.gradient * rises_m[node]
        due = outflow.coefficient * math.sqrt(max(net.heads[node] - net.elevations[node], 0.0))
        outflow.lps = max(linear, 0.0)
        settled &= linear > -_KNOWN_LPS and abs(due - outflow.lps) < _tolerance_lps(run, due)
    return settled


@kernel
def _tolerance_lps(run: Struct, lps: float) -> float:
    """The error that is left in a flow of ``lps`` whose last change just counted as settled."""
    return 0.5 * run.settled_share * (run.settled_share * lps + run.settled_lps)
