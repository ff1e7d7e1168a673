"""Gathers a ``Trace`` while a response is simulated."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cpsched.arrays import Floats, Ints
from cpsched.problem.population import people_at
from cpsched.simulation.hydraulics.model import Model
from cpsched.simulation.hydraulics.state import Periods
from cpsched.simulation.impact import Discharge, Impact, Passage, Trace
from cpsched.simulation.kernels import Structs
from cpsched.simulation.people import aggregated, made_ill, stopping
from cpsched.simulation.transport.exact import Fate, whole_dose_mg
from cpsched.simulation.transport.state import DISCHARGE, PASSAGE, Watch


def _passages(count: int) -> Structs:
    return np.full(count, np.array((0.0, np.inf, -np.inf), PASSAGE))


def _watch(nodes: int, links: int, frames_s: Sequence[int]) -> Watch:
    return Watch(
        _passages(nodes),
        _passages(nodes),
        _passages(links),
        _passages(links),
        np.sort(np.array(frames_s, float)),
        np.zeros(len(frames_s)),
        np.zeros((len(frames_s), nodes), bool),
        np.full(nodes, -1),
        np.zeros(0, DISCHARGE),
        np.zeros(nodes, bool),
        np.zeros(nodes),
        np.zeros(0),
        np.zeros((nodes, 0)),
    )


UNWATCHED = _watch(0, 0, ())


class Tracer:
    """Follows one run on ``model``, and pictures the plume at the seconds ``frames_s``.

    ``outlet_nodes`` has the node ID of each of the run's outlets, in order.

    Attributes:
        watches: For each alternative, the arrays that its transport writes to.
    """

    def __init__(self, model: Model, frames_s: Sequence[int], outlet_nodes: list[str]) -> None:
        self._model, self._frames_s, self._outlet_nodes = model, frames_s, outlet_nodes
        shared = _watch(len(model.graph.nodes), len(model.graph.links), frames_s)
        shared.outlet_at[list(map(model.node_index, outlet_nodes))] = range(len(outlet_nodes))
        stops_s, _ = stopping(model.scenario)
        self.watches = [
            shared._replace(
                frame_litres=np.zeros(len(frames_s)),
                discharges=np.zeros(len(outlet_nodes), DISCHARGE),
                stops_s=stops_s,
                doses_between=np.zeros((len(model.graph.nodes), len(stops_s))),
            )
            for _ in model.scenario.alternatives
        ]
        self._frames = np.searchsorted(shared.frames_s, frames_s)
        self._unmet = _passages(len(model.graph.nodes))
        self._bounds_s: list[Ints] = []
        self._fills: list[Floats] = []

    def note_periods(self, periods: Periods) -> None:
        """Add the demand that goes unmet in a batch of ``periods``, and the tanks' levels."""
        if len(self._frames_s) and len(periods.flows):
            self._bounds_s.append(periods.bounds_s.copy())
            self._fills.append(periods.tank_fill.copy())
        rows, nodes = np.nonzero(periods.drawn < periods.wanted)
        wanted, drawn = periods.wanted[rows, nodes], periods.drawn[rows, nodes]
        counted_s = np.diff(np.maximum(periods.bounds_s, self._model.scenario.counting.from_s))
        litres = (wanted - drawn) * counted_s[rows]
        self._unmet["litres"] += np.bincount(nodes, litres, len(self._unmet))
        fails = drawn < wanted / 2
        rows, nodes = rows[fails], nodes[fails]
        np.minimum.at(self._unmet["first_s"], nodes, periods.bounds_s[rows].astype(float))
        np.maximum.at(self._unmet["last_s"], nodes, periods.bounds_s[rows + 1].astype(float))

    def trace(self, impact: Impact, fates: list[Fate], outlet_litres: Floats) -> Trace:
        """Sum up the run.

        Args:
            impact: Its totals.
            fates: What became of each alternative's contaminant.
            outlet_litres: What each outlet discharged.
        """
        model, watch = self._model, self.watches[0]
        weights = np.array([alternative.weight for alternative in model.scenario.alternatives])
        litres = np.array([own.frame_litres for own in self.watches]).cumsum(axis=1)
        if model.scenario.counting.aggregate == "worst":
            frame_litres = litres[np.argmax([fate.volume_litres for fate in fates])]
        else:
            frame_litres = weights @ litres / weights.sum()
        entering, leaving = (_picked(side, model.links) for side in (watch.entering, watch.leaving))
        dirty = np.any([fate.dirty for fate in fates], axis=0)
        dirty_nodes = np.zeros(len(model.graph.nodes), bool)
        dirty_nodes[model.graph.tanks["node"]] = dirty[len(model.graph.links) :]
        nodes = len(model.nodes)
        return Trace(
            impact=self._with_people(impact),
            drunk=_picked(watch.drunk, model.nodes),
            at_nodes=_picked(watch.at_nodes, model.nodes),
            in_links=Passage(
                np.maximum(entering.litres, leaving.litres),
                np.minimum(entering.first_s, leaving.first_s),
                np.maximum(entering.last_s, leaving.last_s),
            ),
            unmet=_picked(self._unmet, model.nodes),
            frame_litres=frame_litres[self._frames],
            frame_nodes=watch.frame_nodes[self._frames][:, model.nodes],
            cut_off=np.zeros(nodes, bool),
            low_pressure=np.zeros(nodes, bool),
            under_pressure=Passage(
                np.zeros(nodes), np.full(nodes, np.inf), np.full(nodes, -np.inf)
            ),
            tank_fill=self._tank_fill(),
            discharges=self._discharges(outlet_litres, weights / weights.sum()),
            dirty_links=dirty[model.links],
            dirty_tanks=dirty_nodes[model.nodes],
            reached=watch.reached[model.nodes],
            dose_mg=watch.dose_mg[model.nodes],
            sooner_notice_mg=whole_dose_mg(model.scenario, fates, "sooner_notice_mg"),
        )

    def _with_people(self, impact: Impact) -> Impact:
        scenario, nodes = self._model.scenario, self._model.nodes
        exposed = people_at(scenario, self.watches[0].reached[nodes])
        ill: list[int | None] = [None, None]
        if scenario.contaminant.d50_mg:
            counts = [made_ill(scenario, watch.doses_between[nodes]) for watch in self.watches]
            ill = [round(aggregated(scenario, each)) for each in zip(*counts, strict=True)]
        warned, unwarned = (
            replace(exposure, people_exposed=exposed, people_ill=count)
            for exposure, count in zip(
                (impact.exposure, impact.no_notice_exposure), ill, strict=True
            )
        )
        return replace(impact, exposure=warned, no_notice_exposure=unwarned)

    def _tank_fill(self) -> Floats:
        frames = np.zeros((len(self._frames_s), len(self._model.graph.tanks)))
        if frames.size:
            seconds, fills = np.concatenate(self._bounds_s), np.concatenate(self._fills)
            for tank, levels in enumerate(fills.T):
                frames[:, tank] = np.interp(self._frames_s, seconds, levels)
        return frames

    def _discharges(self, litres: Floats, shares: Floats) -> dict[str, Discharge]:
        mg = shares @ [watch.discharges["mg"] for watch in self.watches]
        mg *= self._model.scenario.contaminant.per_litre
        peaks = shares @ [watch.discharges["peak_mg_l"] for watch in self.watches]
        each = map(Discharge, litres.tolist(), mg.tolist(), peaks.tolist())
        return dict(zip(self._outlet_nodes, each, strict=True))


def _picked(passages: Structs, places: Ints) -> Passage:
    return Passage(*(passages[field][places] for field in Passage._fields))
