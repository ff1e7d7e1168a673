"""A tank that takes its measured level, between two periods of a run."""

from cpsched.epanet import codes
from cpsched.simulation import kernels as epanet
from cpsched.simulation.hydraulics.graph import Topology
from cpsched.simulation.hydraulics.state import Gauges
from cpsched.simulation.kernels import entry


@entry
def take_level(project: int, graph: Topology, gauges: Gauges, node: int, level: float) -> None:
    """Put the tank at ``node`` of the ``project`` at ``level``, in the model's units.

    All that followed from its being full or empty ends. The seals must then be reviewed.
    """
    here = graph.nodes[node]
    tank, state = graph.tanks[here.tank], gauges.tanks[here.tank]
    level = min(max(level, tank.min_level), tank.max_level)
    epanet.set_node(project, node + 1, codes.INITIAL_LEVEL, level)
    state.limit = state.chatters_until_s = 0
    for index in range(here.first_arm, here.end_arm):
        link = graph.arms[index].link
        if gauges.held[index] or (gauges.nodes[node].sealed and not graph.links[link].controlled):
            gauges.held[index], gauges.links[link].reopening = 0, True
    gauges.nodes[node].sealed = False
