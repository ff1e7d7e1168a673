"""The impacts that one run has asked for, and the count of what they cost."""

import collections
import statistics
import time
from collections.abc import Iterator, Sequence

from cpsched.execution.answers import answers
from cpsched.execution.keys import Keys
from cpsched.execution.workers import Workers
from cpsched.search.oracle import WHOLE, Screen, Simulation
from cpsched.simulation.cache import CHECK, SIMULATION, Cache
from cpsched.simulation.impact import NOT_CONVERGED, Impact

_WORKERS_TO_RUN_AHEAD = 4  # fewer are hardly ever idle
_PACED_OVER = 32  # simulations


class Impacts:
    """Gets impacts from ``cache``, under ``keys``, or from ``workers``, and keeps them at hand.

    The counts leave out shrunk models.

    Attributes:
        epanet_runs: How many of the budget's simulations were not in the cache.
        failures: How many of the budget's gave no answer in the model as given.
        crashes: How many simulations, of any model, killed a worker twice.
        failed_realisations: By realisation's name, how many simulations gave no answer in it.
    """

    def __init__(self, cache: Cache, keys: Keys, workers: Workers) -> None:
        self.epanet_runs = self.failures = self.crashes = 0
        self.failed_realisations: collections.Counter[str] = collections.Counter()
        self._cache, self._keys, self._workers = cache, keys, workers
        self._known: dict[Simulation, Impact] = {}
        self._ran_ahead: dict[Simulation, bool] = {}
        self._waits_s: collections.deque[float] = collections.deque(maxlen=_PACED_OVER)

    @property
    def simulation_s(self) -> float | None:
        """The mean seconds that the latest new simulations were waited for, if any were."""
        return statistics.fmean(self._waits_s) if self._waits_s else None

    def budgeted(self, simulations: Sequence[Simulation]) -> Iterator[Impact]:
        """Yield the impact of each of ``simulations``, and count it as the budget's work."""
        found = self._simulated(simulations, SIMULATION)
        for simulation, (impact, is_new) in zip(simulations, found, strict=True):
            is_new |= self._ran_ahead.pop(simulation, False)
            if simulation.screen in (None, WHOLE):
                self.epanet_runs += is_new
                self.failures += not impact.converged and simulation.realisation is None
            yield impact

    def looked_up(self, simulations: Sequence[Simulation], kind: str = CHECK) -> Iterator[Impact]:
        """Yield each impact outside the budget. A new one is stored as this ``kind``."""
        known = [self._known.get(simulation) for simulation in simulations]
        others = [each for each, impact in zip(simulations, known, strict=True) if impact is None]
        found = self._simulated(others, kind)
        return (impact or next(found)[0] for impact in known)

    def run_ahead(self, needed: Iterator[Simulation], likely: Iterator[Simulation]) -> None:
        """Run ``needed`` and, on the workers that would be idle, the first ``likely`` ones.

        The answers only go to the cache, where ``budgeted`` finds those that it is asked for. So
        with a worker for each realisation of each candidate, a whole race takes the time of one
        simulation.
        """
        workers = self._workers.available
        if workers < _WORKERS_TO_RUN_AHEAD:
            return

        def is_unknown(simulation: Simulation) -> bool:
            return simulation not in self._known and simulation not in self._ran_ahead

        batch = dict.fromkeys(filter(is_unknown, needed))
        for simulation in filter(is_unknown, likely) if batch else ():
            if len(batch) >= workers:
                break
            batch[simulation] = None
        found = self._answers(list(batch), SIMULATION)
        self._ran_ahead.update(zip(batch, (is_new for _, is_new in found), strict=True))

    def forget_other_screens(self, screen: Screen) -> None:
        """Free the impacts of the screening models before ``screen``: no search goes back."""
        self._known = {s: each for s, each in self._known.items() if s.screen in (None, screen)}

    def _simulated(
        self, simulations: Sequence[Simulation], kind: str
    ) -> Iterator[tuple[Impact, bool]]:
        found = self._answers(simulations, kind)
        for simulation in simulations:
            began = time.monotonic()
            answer, is_new = next(found)
            self.crashes += answer is None
            impact = self._known[simulation] = answer or NOT_CONVERGED
            if simulation.screen is None and is_new:
                self._waits_s.append(time.monotonic() - began)
            if simulation.screen is None and simulation.realisation and not impact.converged:
                self.failed_realisations[simulation.realisation.name] += 1
            yield impact, is_new

    def _answers(
        self, simulations: Sequence[Simulation], kind: str
    ) -> Iterator[tuple[Impact | None, bool]]:
        jobs = [(self._keys.impact(each, kind), each) for each in simulations]
        return answers(self._cache, self._workers, "simulate", jobs, Impact)
