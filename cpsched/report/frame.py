"""A window on the map, and room in it for labels."""

from typing import NamedTuple, Self

import numpy as np

from cpsched.arrays import Floats

_FILL = 0.82
_LEAST_SHARE = 0.05
"""Of the network's width, so that a lone stop is still seen among its streets."""
_DIRECTIONS = 12
_RINGS = (1, 1.5, 2, 3, 4)


class Frame(NamedTuple):
    size: Floats
    """In pixels."""
    centre: Floats
    scale: float

    @classmethod
    def around(cls, points: Floats, nodes: Floats, size: tuple[int, int]) -> Self:
        """Fit ``points``, which lie in a network of ``nodes``."""
        low, high = points.min(axis=0), points.max(axis=0)
        extent = np.maximum(high - low, _LEAST_SHARE * np.ptp(nodes, axis=0).max() or 1)
        return cls(np.array(size), (low + high) / 2, float(_FILL * (size / extent).min()))

    def pixels(self, points: Floats) -> Floats:
        return (points - self.centre) * (self.scale, -self.scale) + self.size / 2

    def labels(self, pixels: Floats, gap: float) -> Floats:
        """Give each point's label the nearest place that is ``gap`` from all points and labels."""
        angles = np.arange(_DIRECTIONS) * 2 * np.pi / _DIRECTIONS - np.pi / 3
        around = np.column_stack([np.cos(angles), np.sin(angles)])
        offsets = np.vstack([gap * ring * around for ring in _RINGS])
        taken = list(pixels)
        for point in pixels:
            places = np.clip(point + offsets, gap / 2, self.size - gap / 2)
            room = np.linalg.norm(places[:, None] - np.array(taken), axis=2).min(axis=1)
            taken.append(places[np.minimum(room, 0.99 * gap).argmax()])
        return np.array(taken[len(pixels) :]).reshape(-1, 2)
