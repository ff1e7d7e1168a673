"""First-order decay, at one rate in pipes and in every kind of tank.

All water loses the same share, so decay and transport can take turns: half of a span's decay, the
span's transport, and the other half. Water enters and leaves evenly over a span, so the errors
cancel, and what remains in the mass is about an eighth of the square of the share lost in a span.
Carrying c * exp(kt) instead would overflow, and let slugs merge across the threshold.
"""

import math

from cpsched.simulation.kernels import kernel
from cpsched.simulation.transport.state import Plume, Slugs


@kernel
def decay(plume: Plume, slugs: Slugs, seconds: float) -> None:
    """Age all of a ``plume``, with its ``slugs``, by so many ``seconds``."""
    tally = plume.tallies[0]
    if tally.half_life_s == math.inf:
        return
    kept, mg = 0.5 ** (seconds / tally.half_life_s), 0.0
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
