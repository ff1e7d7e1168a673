"""Gathers a ``Trace`` while a response is simulated."""

from collections.abc import Sequence

import numpy as np

from cpsched.arrays import Ints
from cpsched.simulation.hydraulics.model import Model
from cpsched.simulation.hydraulics.state import Periods
from cpsched.simulation.impact import Impact, Passage, Trace
from cpsched.simulation.kernels import Structs
from cpsched.simulation.transport.state import PASSAGE, Watch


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
    )


UNWATCHED = _watch(0, 0, ())


class Tracer:
    """Follows one run on ``model``, and pictures the plume at the seconds ``frames_s``.

    Attributes:
        watches: For each alternative, the arrays that its transport writes to.
    """

    def __init__(self, model: Model, frames_s: Sequence[int]) -> None:
        self._model = model
        shared = _watch(len(model.graph.nodes), len(model.graph.links), frames_s)
        self.watches = [
            shared._replace(frame_litres=np.zeros(len(frames_s)))
            for _ in model.scenario.alternatives
        ]
        self._frames = np.searchsorted(shared.frames_s, frames_s)
        self._unmet = _passages(len(model.graph.nodes))

    def note_unmet(self, periods: Periods) -> None:
        """Add the demand that goes unmet in a batch of ``periods``."""
        rows, nodes = np.nonzero(periods.drawn < periods.wanted)
        wanted, drawn = periods.wanted[rows, nodes], periods.drawn[rows, nodes]
        counted_s = np.diff(np.maximum(periods.bounds_s, self._model.scenario.counting.from_s))
        litres = (wanted - drawn) * counted_s[rows]
        self._unmet["litres"] += np.bincount(nodes, litres, len(self._unmet))
        fails = drawn < wanted / 2
        rows, nodes = rows[fails], nodes[fails]
        np.minimum.at(self._unmet["first_s"], nodes, periods.bounds_s[rows].astype(float))
        np.maximum.at(self._unmet["last_s"], nodes, periods.bounds_s[rows + 1].astype(float))

    def trace(self, impact: Impact, volumes: list[float]) -> Trace:
        """Sum up a run with this ``impact``. ``volumes`` has each alternative's litres drunk."""
        model, watch = self._model, self.watches[0]
        litres = np.array([own.frame_litres for own in self.watches]).cumsum(axis=1)
        if model.scenario.counting.aggregate == "worst":
            frame_litres = litres[np.argmax(volumes)]
        else:
            weights = np.array([alternative.weight for alternative in model.scenario.alternatives])
            frame_litres = weights @ litres / weights.sum()
        entering, leaving = (_picked(side, model.links) for side in (watch.entering, watch.leaving))
        return Trace(
            impact,
            _picked(watch.drunk, model.nodes),
            _picked(watch.at_nodes, model.nodes),
            Passage(
                np.maximum(entering.litres, leaving.litres),
                np.minimum(entering.first_s, leaving.first_s),
                np.maximum(entering.last_s, leaving.last_s),
            ),
            _picked(self._unmet, model.nodes),
            frame_litres[self._frames],
            watch.frame_nodes[self._frames][:, model.nodes],
        )


def _picked(passages: Structs, places: Ints) -> Passage:
    return Passage(*(passages[field][places] for field in Passage._fields))
