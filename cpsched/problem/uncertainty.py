"""How wrong the model may be, and the realisations that are drawn from those spreads."""

import functools
import math
import random
from dataclasses import dataclass, fields, replace
from statistics import NormalDist

import numpy as np

from cpsched.arrays import Floats
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import Plan, Response, Visit

MOST_REALISATIONS = 200
_EDGE = 1e-9  # keeps a quantile off 0 and 1, where a normal draw is infinite


@dataclass(frozen=True)
class Uncertainty:
    """The spreads of ``[uncertainty]``. The defaults are a judgement, not a measurement.

    Attributes:
        demand: The lognormal sigma of each node's demand.
        total_demand: The same, of all nodes' together.
        roughness: The same, of each pipe's roughness coefficient.
        travel: The same, of each drive and each operation.
        tank_level: Each tank starts up to this share of its range higher or lower.
        source_time_s: A source starts, and ends, up to so many seconds sooner or later.
        source_strength: A source is up to so many times stronger or weaker, log-uniformly.
        realisations: How many the search plans for.
    """

    demand: float = 0.25
    total_demand: float = 0.1
    roughness: float = 0.1
    travel: float = 0.25
    tank_level: float = 0.15
    source_time_s: int = 1800
    source_strength: float = 3.0
    realisations: int = 8

    @property
    def spreads(self) -> list[str]:
        """The attributes that are spreads, and leave something in doubt."""
        names = (each.name for each in fields(self) if each.name != "realisations")
        return [name for name in names if getattr(self, name) != getattr(_CERTAIN, name)]

    def only(self, spread: str) -> "Uncertainty":
        """Keep the attribute ``spread``, and take all else as exactly known."""
        return replace(_CERTAIN, **{spread: getattr(self, spread)})


_CERTAIN = Uncertainty(0.0, 0.0, 0.0, 0.0, 0.0, 0, 1.0)


@dataclass(frozen=True)
class Realisation:
    """One way in which the network may differ from its model. It holds only its draws' seed.

    The realisations of one sample are a Latin hypercube: each uncertain quantity falls once in each
    of ``count`` equally likely bands. Eight independent draws could all have a weak source or low
    demands, and a plan made for those would be made for the wrong town.

    Attributes:
        uncertainty: The spreads that it is drawn from.
        sample: Seeds every draw, for this realisation and the others of its sample.
        position: Which of them this is, from 0.
        count: How many the sample has.
    """

    uncertainty: Uncertainty
    sample: str
    position: int = 0
    count: int = 1

    @property
    def name(self) -> str:
        """What warnings call it."""
        return f"{self.position + 1} of {self.sample}"

    def quantiles(self, subject: str, size: int) -> Floats:
        """Draw ``size`` numbers between 0 and 1 for ``subject``, which no other subject moves."""
        seed = random.Random(f"{self.sample}/{subject}").getrandbits(128)
        bands = np.tile(np.arange(self.count, dtype=np.int16), (size, 1))
        own = np.random.default_rng(seed).permuted(bands, axis=1)[:, self.position]
        within = np.random.default_rng([seed, self.position + 1]).uniform(_EDGE, 1 - _EDGE, size)
        return (own + within) / self.count

    def response(self, fleet: Fleet, plan: Plan) -> Response:
        """Return what the crews really do, when each drive and operation is off its time.

        A crew that was to wait absorbs its delay. Every plan meets the same luck at the same
        visit, so a difference between two plans is not a difference between two draws.
        """
        if not self.uncertainty.travel:
            return plan.response

        def pace(visit: Visit, minutes: int) -> float:
            work = min(fleet.work[visit.device], minutes) if fleet.work else 0
            driving, working = _time_factors(self, visit.device, visit.action)
            return (minutes - work) * driving + work * working

        return fleet.plan(fleet.holds(plan), pace, plan.control_room).response


@functools.lru_cache(maxsize=2**16)
def _time_factors(realisation: Realisation, device: int, action: int) -> tuple[float, float]:
    """Return what the drive to a visit, and its operation, are multiplied by."""
    logs = NormalDist(0, realisation.uncertainty.travel)
    driving, working = realisation.quantiles(f"travel/{device}/{int(action)}", 2).tolist()
    return math.exp(logs.inv_cdf(driving)), math.exp(logs.inv_cdf(working))


def realisations(
    uncertainty: Uncertainty, seed: int, purpose: str, count: int
) -> list[Realisation]:
    """Draw a sample of ``count`` realisations from ``uncertainty``.

    Each ``seed`` and ``purpose`` gives a sample that is independent of any other.
    """
    sample = f"the {purpose} sample, seed {seed}"
    return [Realisation(uncertainty, sample, position, count) for position in range(count)]
