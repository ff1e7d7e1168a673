"""Areas that a utility can announce, and the places in each at which to sample."""

from collections.abc import Iterable

import numpy as np

from cpsched.arrays import Flags, Floats, Ints
from cpsched.assessment.outlook import critical_nodes
from cpsched.epanet import codes
from cpsched.epanet.network import Network
from cpsched.problem.population import population
from cpsched.problem.scenario import Scenario
from cpsched.problem.streets import Streets

MOST_AREAS = 4
"""Of one kind of notice that are issued together: about as many as a broadcast can name."""
_PEOPLE_A_POINT, _MOST_POINTS = 10_000, 6


def served_nodes(scenario: Scenario) -> Flags:
    """Flag the nodes at which there is somebody to warn."""
    served = scenario.network.has_demand | (population(scenario) > 0)
    served[critical_nodes(scenario)] = True
    return served


def connected_parts(network: Network, links: Flags) -> Ints:
    """Number each node by the part that it is in, when only the flagged ``links`` join nodes."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    ends, nodes = network.link_ends[links].astype(np.int32), len(network.node_ids)
    graph = coo_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), shape=(nodes, nodes))
    return connected_components(graph, directed=False)[1]


class Town:
    """The customers of a ``scenario``, by node, and the pipes between them.

    Attributes:
        people: At each node.
        served: Whether there is somebody to warn there.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.people, self.served = population(scenario), served_nodes(scenario)
        self._network, self._streets = scenario.network, Streets(scenario.network)
        self._critical = critical_nodes(scenario)

    def nearest(self, flagged: Flags) -> Ints:
        """Give for each node the ``flagged`` one that is nearest along the pipes, or itself."""
        found = self._streets.nearest(np.flatnonzero(flagged))[1]
        return np.where(found < 0, np.arange(len(found)), found)

    def largest_first(self, nodes: Ints) -> Ints:
        """Order ``nodes`` by their people."""
        return nodes[np.argsort(-self.people[nodes], kind="stable")]

    def areas(self, flagged: Flags) -> list[Ints]:
        """Group the ``flagged`` nodes by the links between them, with the most people first.

        Beyond ``MOST_AREAS``, each smaller group goes with the nearest larger one.
        """
        parts = self._parts(flagged)
        found = np.unique(parts[flagged])
        sizes = np.bincount(parts, self.people * flagged)[found]
        largest = found[np.argsort(-sizes, kind="stable")][:MOST_AREAS]
        nearest = parts[self.nearest(flagged & np.isin(parts, largest))]
        for part in found:  # the whole group goes with its most populous node
            members = np.flatnonzero(flagged & (parts == part))
            nearest[members] = nearest[self.largest_first(members)[0]]
        groups = [np.flatnonzero(flagged & (nearest == n)) for n in np.unique(nearest[flagged])]
        return sorted(map(self.largest_first, groups), key=lambda each: -self.people[each].sum())

    def groups(self, nodes: Ints) -> list[Ints]:
        """Part an area's ``nodes`` into the groups that the pipes connect. Most have only one."""
        parts = self._parts(np.isin(np.arange(len(self.served)), nodes))[nodes]
        return [nodes[parts == part] for part in dict.fromkeys(parts.tolist())]

    def sampling_points(self, nodes: Ints, clean_s: Floats, anyway: Iterable[int]) -> list[int]:
        """Pick those of an area's ``nodes`` that speak for it, besides some sampled ``anyway``.

        They are the one that is clean last by ``clean_s`` in each of its groups, since a sample
        says nothing of other mains; the one with the most people; any that is critical; and, in a
        large area, those farthest from the rest.
        """
        critical = nodes[np.isin(nodes, self._critical)].tolist()
        last = [int(group[clean_s[group].argmax()]) for group in self.groups(nodes)]
        points = [*last, int(nodes[0]), *critical, *anyway]
        wanted = min(2 + int(self.people[nodes].sum()) // _PEOPLE_A_POINT, _MOST_POINTS, len(nodes))
        for _ in range(wanted - len(set(points))):
            points.append(int(nodes[self._streets.nearest(np.unique(points))[0][nodes].argmax()]))
        return list(dict.fromkeys(points))

    def _parts(self, flagged: Flags) -> Ints:
        """Number each ``flagged`` node by its group.

        A junction without customers joins its neighbours, since a model has one wherever a pipe
        changes size.
        """
        network = self._network
        between = ~self.served & (network.node_kinds == codes.JUNCTION)
        return connected_parts(network, (flagged | between)[network.link_ends].all(axis=1))
