"""How wrong the model may be, and realisations: the worlds that are drawn from those spreads."""

import functools
import random
from dataclasses import dataclass, fields, replace

from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import Plan, Response, Visit

MOST_REALISATIONS = 200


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
    """One way in which the world may differ from the model. It holds no draws, only their seed.

    Attributes:
        uncertainty: The spreads that it is drawn from.
        name: Seeds every draw, and names the realisation in warnings.
    """

    uncertainty: Uncertainty
    name: str

    def stream(self, subject: str) -> random.Random:
        """Return the random numbers for one ``subject``, which no other subject's draws move."""
        return random.Random(f"{self.name}/{subject}")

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

        return fleet.plan(fleet.holds(plan), pace).response


@functools.lru_cache(maxsize=2**16)
def _time_factors(realisation: Realisation, device: int, action: int) -> tuple[float, float]:
    rng, sigma = (
        realisation.stream(f"travel/{device}/{int(action)}"),
        realisation.uncertainty.travel,
    )
    return rng.lognormvariate(0, sigma), rng.lognormvariate(0, sigma)


def realisations(
    uncertainty: Uncertainty, seed: int, purpose: str, count: int
) -> list[Realisation]:
    """Draw ``count`` realisations. Those for one ``purpose`` are independent of any other's."""
    return [Realisation(uncertainty, f"{purpose} {n + 1} of seed {seed}") for n in range(count)]
