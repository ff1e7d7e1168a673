"""Parts of a model that no link joins to a reservoir or a tank. EPANET cannot solve them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cpsched.arrays import Floats, Ints
from cpsched.epanet import codes
from cpsched.errors import some_of

Fragments = tuple[tuple[int, ...], ...]


def find_fragments(node_kinds: Ints, link_ends: Ints) -> Fragments:
    """Return the nodes of each connected component that has no reservoir and no tank.

    Args:
        node_kinds: EPANET's code for each node.
        link_ends: The two nodes of each link.
    """
    # SciPy's connected_components would add a third of a second to every command, for its import.
    neighbours: list[list[int]] = [[] for _ in node_kinds]
    for first, second in link_ends.tolist():
        neighbours[first].append(second)
        neighbours[second].append(first)
    unseen = set(range(len(node_kinds)))

    def component(nodes: list[int]) -> tuple[int, ...]:
        unseen.difference_update(nodes)
        for node in nodes:
            found = unseen.intersection(neighbours[node])
            unseen.difference_update(found)
            nodes += found
        return tuple(sorted(nodes))

    component(np.flatnonzero(node_kinds != codes.JUNCTION).tolist())
    return tuple(component([node]) for node in sorted(unseen) if node in unseen)


def stranded_nodes(fragments: Fragments, has_inflow: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Flag the nodes that never get water: those of ``fragments`` in which none ``has_inflow``."""
    dry = [node for part in fragments if not has_inflow[list(part)].any() for node in part]
    return np.isin(range(len(has_inflow)), dry)


def stranded_notice(node_ids: Sequence[str], stranded: NDArray[np.bool_], means_lps: Floats) -> str:
    """Tell the model's owner which nodes are stranded, and what follows from that.

    Args:
        node_ids: Each node's ID.
        stranded: From ``stranded_nodes``.
        means_lps: Each node's mean demand, in L/s.
    """
    names = some_of([node_ids[node] for node in np.flatnonzero(stranded).tolist()])
    lps = means_lps[stranded].sum()
    effect = f"Their demand, {lps:,.3g} L/s, counts as unmet" if lps else "They have no demand"
    return (
        f"no pipe leads from a reservoir or a tank to the nodes {names}. {effect}, "
        "and sources and devices there have no effect. Is a pipe missing?"
    )
