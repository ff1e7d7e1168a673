"""An open project's nodes, links and tanks as arrays, and where water can get to among them."""

import math
from typing import NamedTuple

import numpy as np

from cpsched.arrays import Flags, Floats, Ints
from cpsched.epanet import bulk, codes
from cpsched.epanet.toolkit import Project
from cpsched.epanet.units import Units
from cpsched.simulation.kernels import Structs, entry, fields, kernel

NODE = fields(kind=np.int32, tank=np.int32, first_arm=np.int32, end_arm=np.int32)
ARM = fields(link=np.int32, side=np.int32, far_node=np.int32, outward=np.int32)
"""A link as one of its nodes sees it. ``outward`` is the sign of a flow that leaves that node."""
LINK = fields(
    start=np.int32, end=np.int32, litres=float, kind=np.int32, controlled=bool, plain=bool
)
"""A ``plain`` link is a pipe that neither a check valve nor a control works."""
TANK = fields(
    node=np.int32,
    mixing=np.int32,
    least_litres=float,
    most_litres=float,
    mixing_litres=float,
    empty_head=float,
    bottom_head=float,
    range_head=float,
    first_level=float,
    min_level=float,
    max_level=float,
    overflows=bool,
)
"""Heads and levels are in the model's units. A run starts from ``first_level``."""
_EMPTY_M = 0.01  # a tank this close to its minimum level is reported as empty


class Topology(NamedTuple):
    """A network as arrays, in the project's order, which counts the fittings too.

    Attributes:
        nodes: A ``NODE`` record for each, with the range of its arms.
        arms: Two ``ARM`` records for each link, sorted by node.
        links: A ``LINK`` record for each.
        tanks: A ``TANK`` record for each.
    """

    nodes: Structs
    arms: Structs
    links: Structs
    tanks: Structs


def read_graph(project: Project, units: Units) -> Topology:
    """Read the layout of ``project``, whose model is in these ``units``."""
    links = np.zeros(project.link_count, LINK)
    ends = bulk.link_ends(project)
    links["start"], links["end"] = ends.T
    links["controlled"] = project.links(codes.IN_CONTROL)
    links["kind"] = bulk.link_kinds(project)
    links["plain"] = (links["kind"] == codes.PIPE) & ~links["controlled"]
    areas_m2 = math.pi / 4 * (project.links(codes.DIAMETER) * units.metres_per_diameter) ** 2
    links["litres"] = 1000 * areas_m2 * project.links(codes.LENGTH) * units.metres_per_length

    order = np.argsort(ends.ravel(), kind="stable")
    arms = np.zeros(len(order), ARM)
    arms["link"], arms["side"] = np.divmod(order, 2)
    arms["far_node"], arms["outward"] = ends.ravel()[order ^ 1], 1 - 2 * arms["side"]

    nodes = np.zeros(project.node_count, NODE)
    nodes["kind"] = bulk.node_kinds(project)
    degrees = np.bincount(ends.ravel(), minlength=len(nodes))
    nodes["end_arm"] = degrees.cumsum()
    nodes["first_arm"] = nodes["end_arm"] - degrees
    nodes["tank"] = (nodes["kind"] == codes.TANK).cumsum() - 1
    return Topology(nodes, arms, links, _tanks(project, units, nodes["kind"] == codes.TANK))


def litres_per_volume(units: Units) -> float:
    """Return the litres in one of the volume units of ``units``."""
    return 1000 * units.metres_per_length**3


def _tanks(project: Project, units: Units, is_tank: Flags) -> Structs:
    tanks, litres = np.zeros(is_tank.sum(), TANK), litres_per_volume(units)
    tanks["node"] = np.flatnonzero(is_tank)
    tanks["mixing"] = project.nodes(codes.MIXING_MODEL)[is_tank]
    tanks["least_litres"] = litres * project.nodes(codes.MIN_VOLUME)[is_tank]
    tanks["most_litres"] = litres * project.nodes(codes.MAX_VOLUME)[is_tank]
    zones = litres * project.nodes(codes.MIXING_VOLUME)[is_tank]
    tanks["mixing_litres"] = np.where(
        tanks["mixing"] == codes.TWO_ZONES, zones, tanks["most_litres"]
    )
    tanks["overflows"] = project.nodes(codes.CAN_OVERFLOW)[is_tank]
    floors = project.nodes(codes.ELEVATION) + project.nodes(codes.MIN_LEVEL)
    tanks["empty_head"] = floors[is_tank] + _EMPTY_M / units.metres_per_length
    tanks["bottom_head"] = floors[is_tank]
    tanks["range_head"] = (project.nodes(codes.MAX_LEVEL) - project.nodes(codes.MIN_LEVEL))[is_tank]
    return tanks


@kernel
def flood(graph: Topology, closed: Flags, reached: Flags, queue: Ints, start: int) -> int:
    """Search breadth first from the node ``start``, and return how many nodes are reached.

    The search crosses the links that are not ``closed``. It flags nodes in ``reached``, passes over
    those already flagged, and lists the new ones in ``queue``.
    """
    reached[start], queue[0] = True, start
    done, count = 0, 1
    while done < count:
        here = graph.nodes[queue[done]]
        done += 1
        for index in range(here.first_arm, here.end_arm):
            arm = graph.arms[index]
            if not (closed[arm.link] or reached[arm.far_node]):
                reached[arm.far_node], queue[count] = True, arm.far_node
                count += 1
    return count


@kernel
def spread(graph: Topology, closed: Flags, starts: Flags, reached: Flags, queue: Ints) -> None:
    """Make ``reached`` the nodes that are joined to any of ``starts`` by links not ``closed``.

    ``queue`` is scratch space, with a place for each node.
    """
    for node in range(len(reached)):
        reached[node] = False
    for node in range(len(reached)):
        if starts[node] and not reached[node]:
            flood(graph, closed, reached, queue, node)


@kernel
def link_flows(graph: Topology, flows: Floats, node: int) -> tuple[float, float]:
    """Return the L/s that links bring to ``node``, and take from it, given their ``flows``."""
    inflow = outflow = 0.0
    for index in range(graph.nodes[node].first_arm, graph.nodes[node].end_arm):
        lps = flows[graph.arms[index].link] * graph.arms[index].outward
        inflow, outflow = inflow + max(-lps, 0.0), outflow + max(lps, 0.0)
    return inflow, outflow


def in_service(graph: Topology, shut: Flags, feeds: Flags, consumers: Flags) -> Flags:
    """Flag each link, and then each tank, whose water can still reach a tap.

    What is shut in, or lies in a dead end without demand, harms nobody.

    Args:
        graph: The network.
        shut: The links that stay closed.
        feeds: The nodes that supply water.
        consumers: The nodes with demand.
    """
    closed = shut.copy()
    supplied, drained = np.empty((2, len(feeds)), bool)
    _close_dead_ends(graph, closed, feeds, consumers, supplied, drained, np.empty(len(feeds), int))
    live = supplied & drained
    return np.concatenate([~closed & live[graph.links["start"]], live[graph.tanks["node"]]])


@entry
def _close_dead_ends(
    graph: Topology,
    closed: Flags,
    feeds: Flags,
    consumers: Flags,
    supplied: Flags,
    drained: Flags,
    queue: Ints,
) -> None:
    """Then find the nodes that are joined to a feed, and those that are joined to a consumer."""
    for start in range(len(graph.nodes)):
        node = start
        while node >= 0 and not (feeds[node] or consumers[node]):
            node = _close_dead_end(graph, closed, node)
    spread(graph, closed, feeds, supplied, queue)
    spread(graph, closed, consumers, drained, queue)


@kernel
def _close_dead_end(graph: Topology, closed: Flags, node: int) -> int:
    """If the node has just one open link, close it and return its far node. Else return -1."""
    count = last = 0
    for index in range(graph.nodes[node].first_arm, graph.nodes[node].end_arm):
        if not closed[graph.arms[index].link]:
            count, last = count + 1, index
    if count != 1:
        return -1
    closed[graph.arms[last].link] = True
    return graph.arms[last].far_node
