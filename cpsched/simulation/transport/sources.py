"""When each source changes, and what it adds to the water that leaves its node."""

import numpy as np

from cpsched.epanet import codes
from cpsched.problem.scenario import Alternative
from cpsched.simulation.hydraulics.model import Model
from cpsched.simulation.injection import injections
from cpsched.simulation.kernels import Struct, Structs, kernel
from cpsched.simulation.transport.signals import integral
from cpsched.simulation.transport.state import CHANGE

CONCEN, MASS, SETPOINT, FLOWPACED = codes.SOURCE_TYPES.values()
STORED = -1
_STAGNANT_LPS = 3.15e-4  # EPANET's: a source needs this much flow to act


def source_changes(alternative: Alternative, model: Model) -> Structs:
    """List when each source of ``alternative`` changes, in order of time, by ``model``'s nodes."""
    network = model.scenario.network
    rows = [
        (second, injection.inlet(network), codes.SOURCE_TYPES[injection.type], strength)
        for injection in injections(alternative.sources, network)
        for second, strength in injection.strengths.items()
    ]
    rows += [
        (s.start_s, s.node, STORED, s.strength) for s in alternative.sources if s.type == "stored"
    ]
    return np.array(
        [(second, model.node_index(node), *rest) for second, node, *rest in sorted(rows)],
        CHANGE,
    )


@kernel
def inject(
    state: Struct, signal: Structs, count: int, lps: float, external: float, tally: Struct
) -> None:
    """Add a node's source to the water that leaves it.

    Args:
        state: The node's source type and present strength.
        lps: The flow that leaves the node, in L/s.
        external: The share of that flow which entered the network there.
    """
    if lps <= _STAGNANT_LPS or (state.source == CONCEN and external == 0.0):
        return
    added = state.strength
    if state.source == MASS:
        added /= 60 * lps
    elif state.source == CONCEN:
        added *= external
    before = integral(signal, count)
    for index in range(count):
        mg_l = signal[index].mg_l
        signal[index].mg_l = max(mg_l, added) if state.source == SETPOINT else mg_l + added
    tally.injected_mg += lps * (integral(signal, count) - before)
    state.injects = True
    note_strength(tally, added)


@kernel
def note_strength(tally: Struct, mg_l: float) -> None:
    """Note a source of ``mg_l`` in ``tally``, to keep what counts as faint well below it.

    Faint concentrations merge more freely, so they must also be well below the threshold.
    """
    tally.peak_mg_l = max(tally.peak_mg_l, mg_l)
    reference = min(tally.peak_mg_l / 100, tally.threshold)
    tally.faint_mg_l = tally.faint * (reference if reference > 0.0 else tally.peak_mg_l / 1e4)
