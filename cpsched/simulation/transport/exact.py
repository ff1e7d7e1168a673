"""Exact transport of each alternative's contaminant, on one hydraulic run."""

import functools
import math
from collections.abc import Callable
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from cpsched.arrays import Flags
from cpsched.problem.scenario import Alternative, Scenario
from cpsched.simulation.hydraulics.model import Model
from cpsched.simulation.kernels import Structs
from cpsched.simulation.people import aggregated, drunk_shares
from cpsched.simulation.transport import state
from cpsched.simulation.transport.pool import SlugPool
from cpsched.simulation.transport.renewals import renewals_of
from cpsched.simulation.transport.sources import source_changes
from cpsched.simulation.transport.state import Plume, Slugs, TransportTuning, Workspace
from cpsched.simulation.transport.sweep import take_stock

_ABOVE = 1 + 1e-9  # mixing equal concentrations must not round them over the threshold
_FIRST_SLUGS, _FIRST_SLUGS_PER_LINK = 2**15, 64  # the least room in the pool
_KEPT_SOURCES = 64  # realisations whose changes of source are kept


class Fate(NamedTuple):
    """What became of one alternative's contaminant.

    Attributes:
        volume_litres: Water over the threshold that was drunk while counting.
        mass_mg: Contaminant that was drunk while counting.
        dose_mg: What people swallowed, at any time.
        dose_before_alarm_mg: The part of that before the alarm.
        no_notice_mg: What they would have swallowed with no notice.
        sooner_notice_mg: The same with a sooner notice. Only a trace counts it.
        drinking_until_s: The last second at which water over the threshold was drunk, or 0.
        safe_at_horizon: Whether no water over the threshold is left where it can be drunk.
        idle_sources: The IDs of the source nodes at which nothing entered the network.
        injected_mg: What the sources added.
        removed_mg: What left by consumers at any time, hydrants, emitters, leaks, overflow and
            reservoirs, or decayed.
        left_mg: What is in pipes and tanks at the horizon.
        dirty: By vessel, whether it holds water over the threshold at the horizon.
    """

    volume_litres: float
    mass_mg: float
    dose_mg: float
    dose_before_alarm_mg: float
    no_notice_mg: float
    sooner_notice_mg: float
    drinking_until_s: float
    safe_at_horizon: bool
    idle_sources: tuple[str, ...]
    injected_mg: float
    removed_mg: float
    left_mg: float
    dirty: Flags


def consumption(plume: Plume) -> dict[str, Any]:
    """Return the attributes of a ``Fate`` that say what consumers drew of ``plume``."""
    names = Fate._fields[: Fate._fields.index("safe_at_horizon")]
    return {name: float(plume.tallies[0][name]) for name in names}


def whole_dose_mg(scenario: Scenario, fates: list[Fate], dose: str) -> float:
    """Aggregate the attribute ``dose`` of the ``fates`` of the alternatives of ``scenario``.

    A worst case is the worst before the alarm plus the worst after it, which a plan can change.
    """
    before = [fate.dose_before_alarm_mg for fate in fates]
    after = [max(getattr(fate, dose) - fate.dose_before_alarm_mg, 0.0) for fate in fates]
    return aggregated(scenario, before) + aggregated(scenario, after)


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
        self._tallies, self._renewals = self._fresh_tallies(), renewals_of(model)
        self._nodes = np.zeros(nodes, state.NODE_STATE)
        self._nodes["drunk_share"][model.nodes] = drunk_shares(model.scenario)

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
            nodes = self._nodes.copy()
            tanks = np.zeros(len(graph.tanks), state.TANK_WATER)
            plume = Plume(tallies, changes, self._renewals, nodes, tanks)
            plumes.append((plume, Slugs(pool.water, pool.beside, use, vessels, outermost)))
        return plumes

    def _fresh_tallies(self) -> Structs:
        scenario = self._model.scenario
        weights = [alternative.weight for alternative in scenario.alternatives]
        tallies = np.zeros(len(weights), state.TALLY)
        tallies["threshold"] = scenario.counting.threshold * _ABOVE
        tallies["count_from_s"] = tallies["after_s"] = scenario.counting.from_s
        tallies["weight"] = [weight / sum(weights) for weight in weights]
        tallies["decay_rate"] = scenario.contaminant.decay_rate
        tallies["alarm_s"], tallies["notice_s"] = scenario.alarm_s, scenario.notice_s
        tallies["sooner_s"], tallies["never"] = scenario.drinking.sooner_s, scenario.drinking.never
        tallies["mean_reached_s"] = scenario.drinking.half_reached_s / math.log(2)
        for name, value in asdict(self._tuning).items():
            tallies[name] = value
        return tallies.reshape(-1, 1)

    def fate(self, plume: Plume, slugs: Slugs, in_service: Callable[[], Flags]) -> Fate:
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
        return Fate(
            **consumption(plume),
            safe_at_horizon=not unsafe,
            idle_sources=tuple(model.node_id(n) for n in sources if not plume.nodes["injects"][n]),
            injected_mg=float(tally["injected_mg"]),
            removed_mg=float(tally["removed_mg"]),
            left_mg=left_mg,
            dirty=above,
        )


def _source_changes(model: Model, alternatives: tuple[Alternative, ...]) -> list[Structs]:
    return [source_changes(alternative, model) for alternative in alternatives]
