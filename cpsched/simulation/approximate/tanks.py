"""Tanks: how their heads follow their litres, and when they are full or empty."""

import math

import numpy as np

from cpsched.arrays import Floats
from cpsched.epanet import codes
from cpsched.simulation.approximate.curves import curve_at, read_curve
from cpsched.simulation.approximate.state import STORE, Net
from cpsched.simulation.hydraulics.graph import Topology, link_flows, litres_per_volume
from cpsched.simulation.hydraulics.model import Model
from cpsched.simulation.kernels import Struct, Structs, kernel

_LEAST_RANGE = 1e-6  # litres or metres, so that every curve has a slope


class Tanks:
    """The shapes of the tanks of ``model``. Their curves are added to ``points``.

    Attributes:
        stores: A ``STORE`` record for each, as the model starts.
    """

    def __init__(self, model: Model, points: list[tuple[float, float]]) -> None:
        project, units = model.project, model.scenario.network.units
        self._metres = units.metres_per_length
        tanks, nodes = model.graph.tanks, model.graph.tanks["node"]
        self._elevations_m = project.nodes(codes.ELEVATION)[nodes] * self._metres
        self._first_levels = tanks["first_level"].copy()  # a run changes the project's own
        self._ranges_m = tanks["range_head"] * self._metres
        self._shapes = []
        self.stores = np.zeros(len(tanks), STORE)
        curves = project.nodes(codes.VOLUME_CURVE)[nodes].astype(int).tolist()
        for index, tank in enumerate(tanks):
            ends = tank["bottom_head"] + np.array([0.0, tank["range_head"] + _LEAST_RANGE])
            heads_m = ends * self._metres
            litres = np.array([tank["least_litres"], tank["most_litres"] + _LEAST_RANGE])
            if curves[index]:
                levels, volumes = read_curve(project, curves[index])
                bends_m = self._elevations_m[index] + levels * self._metres
                bends = volumes * litres_per_volume(units)
                inside = (
                    (litres[0] < bends) & (bends < litres[1]) & (np.diff(bends, prepend=-1) > 0)
                )
                heads_m = np.insert(heads_m, 1, bends_m[inside])
                litres = np.insert(litres, 1, bends[inside])
            self._shapes.append((heads_m, litres))
            self.stores["first"][index], self.stores["count"][index] = len(points), len(litres)
            points += zip(litres.tolist(), heads_m.tolist(), strict=True)
        self.stores["litres"] = self.first_litres(np.zeros(len(tanks)))

    def litres_at(self, tank: int, level: float) -> float:
        """Return what the ``tank`` holds at a ``level`` in the model's units.

        A level that it cannot reach has litres that it cannot reach.
        """
        heads_m, litres = self._shapes[tank]
        head_m = self._elevations_m[tank] + level * self._metres
        if not heads_m[0] - _LEAST_RANGE <= head_m <= heads_m[-1]:
            return math.copysign(math.inf, head_m - heads_m[0])
        return float(np.interp(head_m, heads_m, litres))

    def litres_near(self, tank: int, metres: float) -> float:
        """Return what the ``tank`` holds at so many ``metres`` above its floor, or at its limit."""
        return float(np.interp(self._elevations_m[tank] + metres, *self._shapes[tank]))

    def first_litres(self, shifts: Floats) -> Floats:
        """Return what each starts with, if its level ``shifts`` by that share of its range."""
        heads_m = self._elevations_m + self._first_levels * self._metres + shifts * self._ranges_m
        pairs = zip(heads_m, self._shapes, strict=True)
        return np.array([np.interp(head_m, *shape) for head_m, shape in pairs], float)


@kernel
def set_tank_heads(run: Struct, graph: Topology, net: Net) -> bool:
    """Give each tank's node its head and limits. Return whether any limit has come or gone.

    A tank that would be full or empty within the slack is so at once.
    """
    changed = False
    for index in range(len(graph.tanks)):
        tank, store = graph.tanks[index], net.stores[index]
        soon = store.litres + store.inflow_lps * run.slack_s
        if soon >= tank.most_litres:
            store.litres = tank.most_litres
        elif soon <= tank.least_litres:
            store.litres, store.emptied = tank.least_litres, True
        node = net.nodes[tank.node]
        takes = tank.overflows or store.litres < tank.most_litres
        gives = store.litres > tank.least_litres
        changed |= takes != node.takes or gives != node.gives
        node.takes, node.gives = takes, gives
        net.heads[tank.node] = curve_at(net.points, store.first, store.count, store.litres)[0]
    return changed


@kernel
def until_tank_limit_s(graph: Topology, net: Net, flows: Floats) -> float:
    """Note each tank's inflow, given the ``flows``. Return the seconds until one is at a limit."""
    soonest_s = math.inf
    for index in range(len(graph.tanks)):
        tank, store = graph.tanks[index], net.stores[index]
        inflow, outflow = link_flows(graph, flows, tank.node)
        store.inflow_lps = lps = inflow - outflow
        room = (tank.most_litres if lps > 0.0 else tank.least_litres) - store.litres
        if room * lps > 0.0:
            soonest_s = min(soonest_s, room / lps)
    return soonest_s


@kernel
def move_tanks(graph: Topology, net: Net, seconds: int, fill: Floats) -> None:
    """Let so many ``seconds`` pass, and set ``fill`` to each level as a share of its range."""
    for index in range(len(graph.tanks)):
        tank, store = graph.tanks[index], net.stores[index]
        litres = store.litres + store.inflow_lps * seconds
        store.litres = min(max(litres, tank.least_litres), tank.most_litres)
        fill[index] = _fill(net.points, store)


@kernel
def _fill(points: Structs, store: Struct) -> float:
    bottom_m, top_m = points[store.first].y, points[store.first + store.count - 1].y
    head_m = curve_at(points, store.first, store.count, store.litres)[0]
    return (head_m - bottom_m) / (top_m - bottom_m)
