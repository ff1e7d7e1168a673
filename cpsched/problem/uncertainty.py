"""How wrong the model may be, and the realisations that are drawn from those spreads."""

import functools
import math
import random
from dataclasses import dataclass, fields, replace
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from cpsched.arrays import Floats
from cpsched.problem.devices import Device
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import OPERATE, Day, Plan, Response, Visit

MOST_REALISATIONS = 200
_EDGE = 1e-9  # keeps a quantile off 0 and 1, where a normal draw is infinite
_FEW_NUMBERS = 16  # the shuffles of no more are kept, for the rest of their sample
_LEAST_FAILURES = 1 / 3  # that a sample can expect of a device, for it to be rounded up to one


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
        valve_fails: The chance that a crew cannot find a valve, or cannot turn it.
        hydrant_fails: The same, of a hydrant.
        hydrant_flow: The lognormal sigma of each hydrant's coefficient.
        late_start_s: Each crew sets out up to so many seconds late, uniformly.
    """

    demand: float = 0.25
    total_demand: float = 0.1
    roughness: float = 0.1
    travel: float = 0.25
    tank_level: float = 0.15
    source_time_s: int = 1800
    source_strength: float = 3.0
    realisations: int = 8
    valve_fails: float = 0.1
    hydrant_fails: float = 0.05
    hydrant_flow: float = 0.3
    late_start_s: int = 1200

    def without_failures(self) -> "Uncertainty":
        """Return it with valves and hydrants that work as rated, and crews that leave on time."""
        return replace(self, valve_fails=0.0, hydrant_fails=0.0, hydrant_flow=0.0, late_start_s=0)

    @property
    def spreads(self) -> list[str]:
        """The attributes that are spreads, and leave something in doubt."""
        names = (each.name for each in fields(self) if each.name != "realisations")
        return [name for name in names if getattr(self, name) != getattr(_CERTAIN, name)]

    def only(self, spread: str) -> "Uncertainty":
        """Keep the attribute ``spread``, and take all else as exactly known."""
        return replace(_CERTAIN, **{spread: getattr(self, spread)})


_CERTAIN = Uncertainty(0.0, 0.0, 0.0, 0.0, 0.0, 0, 1.0).without_failures()


def fallibility(device: Device) -> tuple[str, int]:
    """Return the attribute of ``Uncertainty`` by which ``device`` fails, if any, and its assets.

    The control room's devices are taken to work. So is a service, since a crew has other ways to
    shut it and does not leave until it has.
    """
    key = "valve_fails" if device.isolates else "hydrant_fails" if device.discharges else ""
    return key if device.needs_crew else "", max(len(device.assets), 1)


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

    def __hash__(self) -> int:
        # Every visit of every plan looks its luck up, and the spreads are slow to hash.
        return hash((self.sample, self.position))

    @property
    def name(self) -> str:
        """What warnings call it."""
        return f"{self.position + 1} of {self.sample}"

    def quantiles(self, subject: str, size: int) -> Floats:
        """Draw ``size`` numbers between 0 and 1 for ``subject``, which no other subject moves."""
        shuffled = _kept_bands if size <= _FEW_NUMBERS else _bands
        seed, bands = shuffled(f"{self.sample}/{subject}", self.count, size)
        within = np.random.default_rng([seed, self.position + 1]).uniform(_EDGE, 1 - _EDGE, size)
        return (bands[:, self.position] + within) / self.count

    def response(self, fleet: Fleet, plan: Plan) -> Response:
        """Return what the crews really do, when they are off their times and devices fail.

        A crew that was to wait absorbs its delay. At an asset that fails it loses the time of the
        operation, and tries the device's next. If all fail the device stays as it was, and nobody
        comes back to it. Every plan meets the same luck at the same visit, so a difference between
        two plans is not a difference between two draws.
        """
        lost = {device: self._failures(fleet, device) for device in plan.operated}
        failed = {d for d, count in lost.items() if count and count == fleet.fallible[d][1]}
        if not (self.uncertainty.travel or self.uncertainty.late_start_s or any(lost.values())):
            return plan.response

        def pace(visit: Visit, minutes: int) -> float:
            work = min(fleet.work[visit.device], minutes) if fleet.work else 0
            driving, working = _time_factors(self, visit.device, visit.action)
            again = lost[visit.device] - (visit.device in failed) if visit.action == OPERATE else 0
            return (minutes - work) * driving + (1 + again) * work * working

        days = [_skipping(failed, *pair) for pair in zip(fleet.holds(plan), plan.days, strict=True)]
        starts = (fleet.start(crew) for crew in range(len(days)))
        late = [s._replace(ready=s.ready + _late_minutes(self, n)) for n, s in enumerate(starts)]
        response = fleet._replace(starts=tuple(late)).plan(days, pace, plan.control_room).response
        return tuple(visit for visit in response if visit.device not in failed)

    def _failures(self, fleet: Fleet, device: int) -> int:
        key, assets = fleet.fallible[device] if fleet.fallible else ("", 0)
        return _failed_assets(self, device, getattr(self.uncertainty, key), assets) if key else 0


def _bands(name: str, count: int, size: int) -> tuple[int, NDArray[np.int16]]:
    """Return the seed of ``name``, and ``size`` shuffles of a sample's ``count`` bands."""
    seed = random.Random(name).getrandbits(128)
    bands = np.tile(np.arange(count, dtype=np.int16), (size, 1))
    return seed, np.random.default_rng(seed).permuted(bands, axis=1)


_kept_bands = functools.lru_cache(maxsize=2**10)(_bands)


def _skipping(failed: set[int], holds: list[Visit], planned: Day) -> list[Visit]:
    """Leave the endings of ``failed`` devices out of a day. The next visit keeps its time."""
    day, skipped = [], False
    for held, visit in zip(holds, planned, strict=True):
        is_needless = visit.action != OPERATE and visit.device in failed
        if not is_needless:
            day.append(visit if skipped else held)
        skipped = is_needless
    return day


@functools.lru_cache(maxsize=2**16)
def _failed_assets(realisation: Realisation, device: int, chance: float, assets: int) -> int:
    """Count the assets of ``device`` that fail before one works, each by this ``chance``.

    One draw decides, so the device as a whole fails in its due share of a sample. Where that is
    less than one realisation, a search would lean on the devices that happen to fail in none. So
    each fails in exactly one, unless that overstates the chance too much.
    """
    (draw,) = realisation.quantiles(f"fails/{device}", 1).tolist()
    count, chances = realisation.count, [chance**tries for tries in range(1, assets + 1)]
    if count > 2:
        chances = [1 / count if _LEAST_FAILURES <= p * count < 1 else p for p in chances]
    return sum(draw < each for each in chances)


@functools.lru_cache(maxsize=2**12)
def _late_minutes(realisation: Realisation, crew: int) -> int:
    (draw,) = realisation.quantiles(f"late_start/{crew}", 1).tolist()
    return round(draw * realisation.uncertainty.late_start_s / 60)


@functools.lru_cache(maxsize=2**16)
def _time_factors(realisation: Realisation, device: int, action: int) -> tuple[float, float]:
    """Return what the drive to a visit, and its operation, are multiplied by."""
    sigma, normal = realisation.uncertainty.travel, NormalDist()
    driving, working = realisation.quantiles(f"travel/{device}/{int(action)}", 2).tolist()
    return math.exp(sigma * normal.inv_cdf(driving)), math.exp(sigma * normal.inv_cdf(working))


def realisations(
    uncertainty: Uncertainty, seed: int, purpose: str, count: int
) -> list[Realisation]:
    """Draw a sample of ``count`` realisations from ``uncertainty``.

    Each ``seed`` and ``purpose`` gives a sample that is independent of any other.
    """
    sample = f"the {purpose} sample, seed {seed}"
    return [Realisation(uncertainty, sample, position, count) for position in range(count)]
