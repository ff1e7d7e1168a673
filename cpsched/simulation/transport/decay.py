"""First-order decay, at one rate in pipes and in every kind of tank.

All water loses the same share, so decay and transport can take turns: half of a span's decay, the
span's transport, and the other half. A source acts evenly over a span, and what is drunk is
corrected by ``when_drawn``, so the mass is right to the square of the share that decays in a span.
Carrying c * exp(kt) instead would overflow, and let slugs merge across the threshold.
"""

import math

from cpsched.simulation.kernels import Struct, Structs, kernel
from cpsched.simulation.transport.state import Plume, Slugs


@kernel
def decay(plume: Plume, slugs: Slugs, seconds: float) -> None:
    """Age all of a ``plume``, with its ``slugs``, by so many ``seconds``."""
    tally = plume.tallies[0]
    if tally.decay_rate == 0.0:
        return
    kept, mg = math.exp(-tally.decay_rate * seconds), 0.0
    for vessel in range(len(slugs.vessels)):
        slug = slugs.outermost[vessel, 0]
        while slug:
            mg += slugs.water[slug].litres * slugs.water[slug].mg_l
            slugs.water[slug].mg_l *= kept
            slug = slugs.beside[slug, 1]
    for index in range(len(plume.tanks)):
        water = plume.tanks[index]
        mg += water.mixed_litres * water.mixed_mg_l + water.still_litres * water.still_mg_l
        water.mixed_mg_l *= kept
        water.still_mg_l *= kept
    tally.removed_mg += (1 - kept) * mg


@kernel
def when_drawn(signal: Structs, count: int, index: int, tally: Struct) -> float:
    """Return the mg/L of a signal's piece at its own time, and not in the middle of the span."""
    begin_s = signal[index - 1].end_s if index else 0.0
    early_s = (signal[count - 1].end_s - begin_s - signal[index].end_s) / 2
    return signal[index].mg_l * (1 + tally.decay_rate * early_s)
