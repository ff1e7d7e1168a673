"""A guess at a schedule's cost: a sum of parts, each learnt from the activation times.

The harm in one district depends on few devices, so it takes fewer trials to learn than the whole.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cpsched.arrays import Floats, Ints
from cpsched.search.gaussian import NOISE, Posterior, fit_scales

_DISTRICTS = 3
_OFFSET = 0.08  # of the best cost: how far below its least value a part is thought able to go


class Evidence(NamedTuple):
    """A row for each trial."""

    times: Ints
    costs: Floats
    zones: Floats


class Shape(NamedTuple):
    """What is slow to learn and slow to change."""

    districts: list[list[int]]
    """The zones of each."""
    scales: list[list[float]]
    """Of each district, and last of what the districts leave unexplained."""


def features(times: Ints) -> Floats:
    """A minute matters more early than late."""
    return np.log(times)


def fit_shape(known: Evidence) -> Shape:
    districts = merge_zones(known.zones, _DISTRICTS)
    logarithms, _ = _logarithms(known, districts)
    return Shape(districts, [fit_scales(features(known.times), y) for y in logarithms])


def merge_zones(zones: Floats, most: int) -> list[list[int]]:
    """Join the columns that rise and fall together, or hardly move, until ``most`` are left."""
    districts, products = [[z] for z in range(zones.shape[1])], np.cov(zones.T, bias=True)
    while len(districts) > most:
        sizes = np.sqrt(products.diagonal().clip(0))
        lost = np.outer(sizes, sizes) - products
        a, b = min(itertools.combinations(range(len(districts)), 2), key=lost.__getitem__)
        districts[a] += districts.pop(b)
        products[a] += products[b]
        products[:, a] += products[:, b]
        products = np.delete(np.delete(products, b, 0), b, 1)
    return districts


def _logarithms(known: Evidence, districts: list[list[int]]) -> tuple[Floats, Floats]:
    """Return a row for each part of the cost, and the floors that the rows are measured from."""
    harms = [known.zones[:, zones].sum(axis=1) for zones in districts]
    parts = np.array([*harms, known.costs - sum(harms)])
    offset = _OFFSET * (max(known.costs.min(), 0.01 * known.costs.mean()) or 1.0)
    floors = parts.min(axis=1, keepdims=True) - offset
    return np.log(parts - floors), floors


class Surrogate:
    def __init__(self, known: Evidence, shape: Shape) -> None:
        self.shape = shape
        logarithms, self._floors = _logarithms(known, shape.districts)
        self._parts = [
            Posterior(features(known.times), y, scales)
            for y, scales in zip(logarithms, shape.scales, strict=True)
        ]
        self._deviations = np.array([[part.deviation] for part in self._parts])
        self._least = np.array([*([0.0] for _ in shape.districts), [-np.inf]])
        self._weights = (np.exp(logarithms).std(axis=1) / np.transpose(shape.scales)).sum(axis=1)

    def place(self, times: Ints) -> Floats:
        """Return points whose distances say how much two schedules differ where it matters."""
        return features(times) * self._weights

    def bounds(self, times: Ints, daring: float) -> Floats:
        """Return the guesses, each lowered by ``daring`` standard deviations."""
        x = features(times)
        means, variances = np.stack([part.variance(x) for part in self._parts], axis=1)
        return self._lowered(means, variances, daring)

    def choose(self, times: Ints, darings: Sequence[float]) -> list[int]:
        """Pick the lowest bound for each daring. A pick removes doubt about its neighbours."""
        x, picks = features(times), list[int]()
        means, covariances = map(
            np.array, zip(*(part.covariance(x) for part in self._parts), strict=True)
        )
        for daring in darings[: len(times)]:
            bounds = self._lowered(means, covariances.diagonal(axis1=1, axis2=2), daring)
            bounds[picks] = np.inf
            picks.append(pick := int(bounds.argmin()))
            rows = covariances[:, [pick]]
            covariances -= rows.mT * (rows / (rows[..., [pick]] + NOISE))
        return picks

    def _lowered(self, means: Floats, variances: Floats, daring: float) -> Floats:
        """The parts are taken to err independently."""
        hopes = means - daring * self._deviations * np.sqrt(variances.clip(0))
        likely, hoped = np.maximum(np.exp([means, hopes]) + self._floors, self._least)
        return likely.sum(axis=0) - np.sqrt(((likely - hoped) ** 2).sum(axis=0))
