"""A Gaussian process that learns how much each device matters.

Its kernel is exp(-sum of weight x |difference|): as rough as a threshold makes the harm.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve, lapack
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from cpsched.arrays import Floats


@dataclass(frozen=True)
class Fitting:
    noise: float = 0.003
    """As a share of the variance."""
    reach: float = 1.5
    """The model's standard deviation over that of the trials, which huddle in valleys."""
    usual_weight: float = 0.1
    """Of a device about which nothing is known..."""
    pull: float = 0.4
    """...and the precision of that guess, as a logarithm: few trials would overrate a device."""
    steps: int = 6
    """Of the optimiser. Each fit goes on from the last."""


FITTING = Fitting()


def fit_weights(x: Floats, y: Floats, weights: Floats) -> Floats:
    """Move ``weights`` towards those under which ``y`` is most probable."""
    y, usual = _standard(y), np.log(FITTING.usual_weight)
    single = np.ascontiguousarray(x.T, np.float32)
    gaps = np.abs(single[:, :, None] - single[:, None, :]).reshape(len(single), -1)

    def misfit(logs: Floats) -> tuple[float, Floats]:
        distances = np.exp(logs).astype(np.float32) @ gaps
        kernel = np.exp(-distances).reshape(len(y), -1).astype(float)
        root = _root(kernel)
        lower, _ = lapack.dpotri(root, lower=True)
        solved = cho_solve((root, True), y, check_finite=False)
        slack = (np.outer(solved, solved) - 2 * lower) * kernel  # the gaps have no diagonal
        value = y @ solved + 2 * np.log(root.diagonal()).sum()
        value += FITTING.pull * ((logs - usual) ** 2).sum()
        slope = np.exp(logs) * (gaps @ slack.ravel().astype(np.float32))
        return value, slope + 2 * FITTING.pull * (logs - usual)

    limits = {
        "bounds": [(usual - 8, usual + 5)] * len(weights),
        "options": {"maxfun": FITTING.steps},
    }
    return np.exp(minimize(misfit, np.log(weights), method="L-BFGS-B", jac=True, **limits).x)


def predict(x: Floats, y: Floats, weights: Floats, new: Floats) -> tuple[Floats, Floats]:
    """Return the mean and the standard deviation at each row of ``new``, in standard units."""
    x, new = x * weights, new * weights
    whiten, _ = lapack.dtrtri(_root(np.exp(-cdist(x, x, "cityblock"))), lower=True)
    known = np.exp(-cdist(new, x, "cityblock")) @ whiten.T
    return known @ (whiten @ _standard(y)), np.sqrt((1 - (known**2).sum(axis=1)).clip(0))


def _standard(y: Floats) -> Floats:
    return (y - y.mean()) / (FITTING.reach * y.std() or 1.0)


def _root(kernel: Floats) -> Floats:
    return lapack.dpotrf(kernel + FITTING.noise * np.eye(len(kernel)), lower=True, clean=True)[0]
