"""What locating assumes of a source and of the readings, before it sees them."""

import math
from dataclasses import dataclass

HOUR_S = 3600


@dataclass(frozen=True)
class Beliefs:
    """The prior and the model of error. Every node is as likely a source as any other.

    Attributes:
        look_back_s: How long before the first positive reading the source may have started.
        half_life_s: A start that is earlier by so much is half as likely, since the contamination
            must have gone unnoticed for longer.
        durations_h: How long the source may run.
        duration_weights: How likely each of those is.
        over_limit: Without concentrations, the least and the most that the source's mg/L may be,
            as multiples of what a reading can detect.
        most_dilution: With them, the source is up to so many times the typical reading.
        limit_spread: The scale, in natural logs, over which detection goes from unlikely to likely.
        amount_spread: The lognormal sigma of a measured concentration about the modelled one.
        stray_amounts: The share of measured concentrations that say no more than "positive".
        shared_s: Readings at one place within this time share the model's error there, so that
            together they count as one.
        full_positives: Beyond so many positive readings, counted that way, all readings weigh
            less. A few realisations cannot fit that many, and the least bad would take all.
        realisations: How many models are averaged over. A costly one may get as few as half.
    """

    look_back_s: int = 24 * HOUR_S
    half_life_s: int = 4 * HOUR_S
    durations_h: tuple[float, ...] = (0.5, 1, 2, 3, 4, 6, 8, 12, math.inf)
    duration_weights: tuple[float, ...] = (0.06, 0.1, 0.14, 0.1, 0.1, 0.08, 0.06, 0.06, 0.3)
    over_limit: tuple[float, float] = (10.0, 10_000.0)
    most_dilution: float = 300.0
    limit_spread: float = 0.5
    amount_spread: float = 0.7
    stray_amounts: float = 0.2
    shared_s: int = 1800
    full_positives: float = 10.0
    realisations: int = 16


BELIEFS = Beliefs()
