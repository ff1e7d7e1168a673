"""The plumes of drawn accounts, each in the model that it was drawn with."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from cpsched.arrays import Flags
from cpsched.incident.locate.located import Draw
from cpsched.problem.scenario import Alternative, Scenario, Source
from cpsched.problem.uncertainty import Realisation
from cpsched.simulation.backward.flows import KeptFlows
from cpsched.simulation.backward.plumes import Footprint, footprints


def for_tracing(scenario: Scenario, horizon_s: int) -> Scenario:
    """Return ``scenario`` until the second ``horizon_s``, with room for any one source."""
    blank = Source(scenario.network.node_ids[0], "setpoint", 1.0, 0, 1)
    return replace(
        scenario,
        alternatives=(Alternative("", 1.0, (blank,)),),
        settings=replace(scenario.settings, horizon_s=horizon_s, transport="exact"),
        restore=None,
        safety=None,
    )


def footprints_of(
    draws: Sequence[Draw], flows: KeptFlows, frames_s: Sequence[int] = (), scale: float = 1.0
) -> Iterator[Footprint]:
    """Carry each of ``draws`` on ``flows``, at ``scale`` times its strength.

    ``frames_s`` are the seconds at which to picture it.
    """
    sources = [replace(draw.source, strength=scale * draw.source.strength) for draw in draws]
    return footprints(flows, sources, frames_s)


def frames_of(
    draws: Sequence[Draw],
    models: Mapping[Realisation | None, KeptFlows],
    frames_s: Sequence[int],
    scale: float,
) -> Flags:
    """Flag, by draw, frame and node, where the water is above the threshold.

    Args:
        draws: The accounts.
        models: The flows of each realisation that they name.
        frames_s: The seconds to picture.
        scale: What the strengths are multiplied by, to stand for a lower threshold.
    """
    frames: dict[int, Flags] = {}
    for realisation, flows in models.items():
        own = {i: draw for i, draw in enumerate(draws) if draw.realisation == realisation}
        plumes = footprints_of(list(own.values()), flows, frames_s, scale)
        frames |= {i: plume.frames for i, plume in zip(own, plumes, strict=True)}
    return np.array([frames[i] for i in range(len(draws))])
