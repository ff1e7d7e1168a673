"""Exact transport of each alternative's contaminant, on one hydraulic run."""

import functools
from collections.abc import Callable
from dataclasses import asdict
from typing import NamedTuple

import numpy as np

from cpsched.arrays import Flags
from cpsched.problem.scenario import Alternative
from cpsched.simulation.hydraulics.model import Model
from cpsched.simulation.kernels import Structs
from cpsched.simulation.transport import state
from cpsched.simulation.transport.pool import SlugPool
from cpsched.simulation.transport.sources import source_changes
from cpsched.simulation.transport.state import Plume, Slugs, TransportTuning, Workspace
from cpsched.simulation.transport.sweep import take_stock

_ABOVE = 1 + 1e-9  # mixing equal concentrations must not round them over the threshold
_FIRST_SLUGS, _FIRST_SLUGS_PER_LINK = 2**15, 64  # the least room in the pool
_KEPT_SOURCES = 64  # realisations whose changes of source are kept


class Exposure(NamedTuple):
    """What became of one alternative's contaminant.

    Attributes:
        volume_litres: Water over the threshold that was drunk while counting.
        mass_mg: Contaminant that was drunk while counting.
        safe_at_horizon: Whether no water over the threshold is left where it can be drunk.
        idle_sources: The IDs of the source nodes at which nothing entered the network.
        injected_mg: What the sources added.
        removed_mg: What left by consumers at any time, hydrants, emitters, leaks, overflow and
            reservoirs.
        left_mg: What is in pipes and tanks at the horizon.
        drinking_until_s: The last second at which water over the threshold was drunk, or 0.
        dirty: By vessel, whether it holds water over the threshold at the horizon.
    """

    volume_litres: float
    mass_mg: float
    safe_at_horizon: bool
    idle_sources: tuple[str, ...]
    injected_mg: float
    removed_mg: float
    left_mg: float
    drinking_until_s: float
    dirty: Flags


class Transport:
    """Makes the plumes of a run on ``model``, and sums them up.

    The plumes keep their slugs in the ``SlugPool`` of the thread that starts them. Without a
    ``tuning`` of its own it has the usual one.
    """

    def __init__(self, model: Model, tuning: TransportTuning | None = None) -> None:
        self._model, self._tuning = model, tuning or state.TUNING
        # No method of its own: that cycle would keep the pool until a full garbage collection.
        changes_of = functools.partial(_source_changes, model)
        self._changes_of = functools.lru_cache(_KEPT_SOURCES)(changes_of)
        self.use_sources(model.scenario.alternatives)
        self._pool = SlugPool.of_this_thread()
        nodes, arms, _, tanks = map(len, model.graph)
        sources = max(len(each.sources) for each in model.scenario.alternatives)
        seeds = 2 * sources + tanks + arms + 1
        self._lists = [np.zeros(count, int) for count in (seeds, nodes, nodes)]
        # A signal has at most a piece for each slug and link, and in a tank one more each second.
        self._spare_pieces = arms + model.scenario.settings.hydraulic_step_s + 2
        self._tallies = self._fresh_tallies()

    def use_sources(self, alternatives: tuple[Alternative, ...]) -> None:
        """Take ``alternatives`` for the scenario's, whose times and strengths they may change."""
        self._changes = self._changes_of(alternatives)

    def grow(self) -> None:
        """Enlarge the pool of slugs after ``PoolFull``. The run must then start again."""
        self._pool.grow()

    @property
    def workspace(self) -> Workspace:
        """The scratch arrays to pass to ``carry`` and ``replay``, after ``start``."""
        return Workspace(*self._pool.signals, *self._lists)

    def start(self, after_s: int | None = None) -> list[tuple[Plume, Slugs]]:
        """Return a clean network for each alternative.

        Every plume that this thread started earlier, on any model, becomes void.

        Args:
            after_s: The second from which a trace counts the litres that pass nodes and links. By
                default it is the one at which counting starts.
        """
        graph, use = self._model.graph, np.zeros(1, state.POOL)
        pool = self._pool = SlugPool.of_this_thread()
        pool.reserve(_FIRST_SLUGS + _FIRST_SLUGS_PER_LINK * len(graph.links), self._spare_pieces)
        plumes, all_tallies = [], self._tallies.copy()
        if after_s is not None:
            all_tallies["after_s"] = after_s
        for changes, tallies in zip(self._changes, all_tallies, strict=True):
            vessels = np.zeros(len(graph.links) + len(graph.tanks), state.VESSEL)
            vessels["litres"][: len(graph.links)] = graph.links["litres"]
            outermost = np.zeros((len(vessels), 2), np.int32)
            nodes = np.zeros(len(graph.nodes), state.NODE_STATE)
            plume = Plume(tallies, changes, nodes, np.zeros(len(graph.tanks), state.TANK_WATER))
            plumes.append((plume, Slugs(pool.water, pool.beside, use, vessels, outermost)))
        return plumes

    def _fresh_tallies(self) -> Structs:
        scenario = self._model.scenario
        weights = [alternative.weight for alternative in scenario.alternatives]
        tallies = np.zeros(len(weights), state.TALLY)
        tallies["threshold"] = scenario.counting.threshold * _ABOVE
        tallies["count_from_s"] = tallies["after_s"] = scenario.counting.from_s
        tallies["weight"] = [weight / sum(weights) for weight in weights]
        for name, value in asdict(self._tuning).items():
            tallies[name] = value
        return tallies.reshape(-1, 1)

    def exposure(self, plume: Plume, slugs: Slugs, in_service: Callable[[], Flags]) -> Exposure:
        """Sum up a plume that has reached the horizon.

        Args:
            plume: The contaminant's sources, tank contents and tally.
            slugs: The water in pipes and layered tanks.
            in_service: Returns, for each vessel, whether its water can still reach consumers.
        """
        model, tally = self._model, plume.tallies[0]
        highest = np.empty(len(slugs.vessels))
        left_mg = take_stock(plume, slugs, highest)
        above = highest > tally["threshold"]
        still_drunk = tally["drinking_until_s"] > model.scenario.settings.horizon_s - 1e-6
        unsafe = still_drunk or (above.any() and (above & in_service()).any())
        sources = dict.fromkeys(plume.changes["node"].tolist())
        return Exposure(
            float(tally["volume_litres"]),
            float(tally["mass_mg"]),
            not unsafe,
            tuple(model.node_id(node) for node in sources if not plume.nodes["injects"][node]),
            float(tally["injected_mg"]),
            float(tally["removed_mg"]),
            left_mg,
            float(tally["drinking_until_s"]),
            above,
        )


def _source_changes(model: Model, alternatives: tuple[Alternative, ...]) -> list[Structs]:
    return [source_changes(alternative, model) for alternative in alternatives]
