"""Curves of straight pieces, for pumps and tanks."""

import numpy as np

from cpsched.arrays import Floats
from cpsched.epanet.toolkit import Project
from cpsched.simulation.hydraulics.controls import ask
from cpsched.simulation.kernels import Structs, kernel


def read_curve(project: Project, curve: int) -> tuple[Floats, Floats]:
    """Return the x and the y values of the ``curve`` with this index in ``project``."""
    numbers = range(1, project.integer("getcurvelen", curve) + 1)
    points = np.array([ask(project, "getcurvevalue", [curve, number], "dd") for number in numbers])
    return points[:, 0], points[:, 1]


@kernel
def curve_at(points: Structs, first: int, count: int, x: float) -> tuple[float, float]:
    """Return the height and the slope at ``x`` of the ``count`` ``points`` from ``first`` on.

    The pieces at the ends go on beyond them.
    """
    right = first + 1
    while right < first + count - 1 and points[right].x < x:
        right += 1
    before, after = points[right - 1], points[right]
    slope = (after.y - before.y) / (after.x - before.x)
    return before.y + slope * (x - before.x), slope
