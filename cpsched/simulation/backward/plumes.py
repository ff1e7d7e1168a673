"""The plumes of single sources, on flows that are already solved."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cpsched.arrays import Flags, Floats
from cpsched.problem.scenario import Alternative, Source
from cpsched.simulation.backward.flows import KeptFlows
from cpsched.simulation.tracing import Tracer
from cpsched.simulation.transport.exact import Transport
from cpsched.simulation.transport.slugs import PoolFull
from cpsched.simulation.transport.sweep import carry


class Footprint(NamedTuple):
    """Where one source's water is above the threshold, by the network's own nodes.

    Attributes:
        frames: By frame and node, whether the water there is contaminated.
        litres: What is drunk of it while counting.
        first_s: When it first arrives, also before counting starts, or infinity.
        last_s: When it has last passed, or minus infinity.
        dose_mg: What all people take in after the alarm.
        reached: Whether consumers ever draw it.
    """

    frames: Flags
    litres: Floats
    first_s: Floats
    last_s: Floats
    dose_mg: float
    reached: Flags


def footprints(
    flows: KeptFlows, sources: Sequence[Source], frames_s: Sequence[int] = ()
) -> Iterator[Footprint]:
    """Carry each of ``sources`` alone on ``flows``, whose scenario must have one alternative.

    ``frames_s`` are the seconds, in rising order, at which to picture each plume.
    """
    transport = Transport(flows.model)
    for source in sources:
        transport.use_sources((Alternative("", 1.0, (source,)),))
        yield _footprint(flows, transport, frames_s)


def _footprint(flows: KeptFlows, transport: Transport, frames_s: Sequence[int]) -> Footprint:
    model = flows.model
    while True:
        (watch,) = Tracer(model, frames_s, []).watches
        (plume,) = transport.start()
        try:
            for periods in flows.batches:
                carry(model.graph, periods, *plume, transport.workspace, watch)
        except PoolFull:
            transport.grow()
            continue
        drunk, passing = watch.drunk[model.nodes], watch.at_nodes[model.nodes]
        first_s = np.minimum(drunk["first_s"], passing["first_s"])
        last_s = np.maximum(drunk["last_s"], passing["last_s"])
        frames = watch.frame_nodes[:, model.nodes]
        tally, reached = plume[0].tallies[0], watch.reached[model.nodes]
        dose_mg = float(tally["dose_mg"] - tally["dose_before_alarm_mg"])
        return Footprint(frames, drunk["litres"], first_s, last_s, dose_mg, reached)
