"""One Gaussian process over activation times, with a length scale for each device."""

import math
import warnings
from collections.abc import Callable, Sequence

import numpy as np
from numba import njit
from scipy.linalg import cholesky
from scipy.linalg.lapack import dtrtri
from scipy.optimize import minimize
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF

from cpsched.arrays import Floats

NOISE = 0.002  # as a share of the variance
_REACH = 1.5  # the model's standard deviation over that of the trials, which huddle in valleys
_FITTING_STEPS = 8
_PULL = 2.0  # of the length scales towards each other: few trials would overrate some devices
_PULL_TO_START = 3.0  # of their geometric mean


class _Laplace(RBF):  # type: ignore[misc]
    """exp(-sum |difference| / scale): rough, as a threshold makes the volume, in each device."""

    def __call__(
        self, x: Floats, y: Floats | None = None, eval_gradient: bool = False
    ) -> Floats | tuple[Floats, Floats]:
        x = x / self.length_scale
        kernel = _similarity(x, x if y is None else y / self.length_scale)
        return (kernel, np.abs(x[:, None] - x) * kernel[..., None]) if eval_gradient else kernel


def _similarity(a: Floats, b: Floats) -> Floats:
    return np.exp(_nearness(a, np.ascontiguousarray(b.T)))


@njit(cache=True)
def _nearness(rows: Floats, columns: Floats) -> Floats:
    """Negated city-block distances, in an order of loops that vectorises where SciPy's does not."""
    sums = np.zeros((len(rows), columns.shape[1]), rows.dtype)
    for i in range(len(rows)):
        for feature in range(len(columns)):
            value = rows[i, feature]
            for j in range(columns.shape[1]):
                sums[i, j] -= abs(value - columns[feature, j])
    return sums


def fit_scales(x: Floats, y: Floats) -> list[float]:
    """Learn for each column of ``x`` the distance over which it changes ``y``."""
    start = 3 * float(x.std(axis=0).sum()) or 1.0
    laplace = _Laplace(np.full(x.shape[1], start), (start / 100, start * 100))
    model = GaussianProcessRegressor(laplace, alpha=NOISE, optimizer=_most_probable)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        model.fit(x, (y - y.mean()) / (_REACH * y.std() or 1.0))
    return np.exp(model.kernel_.theta).tolist()


def _most_probable(
    misfit: Callable[[Floats], tuple[float, Floats]], start: Floats, bounds: Floats
) -> tuple[Floats, float]:
    def with_prior(theta: Floats) -> tuple[float, Floats]:
        value, gradient = misfit(theta)
        moved = theta - start
        level, apart = moved.mean(), moved - moved.mean()
        gradient += _PULL * apart + _PULL_TO_START * level / len(moved)
        return value + (_PULL * apart @ apart + _PULL_TO_START * level**2) / 2, gradient

    limit = {"maxfun": _FITTING_STEPS}
    found = minimize(with_prior, start, method="L-BFGS-B", jac=True, bounds=bounds, options=limit)
    return found.x, found.fun


class Posterior:
    """Predicts without the regressor, whose checks would cost more than a small simulation."""

    def __init__(self, x: Floats, y: Floats, scales: Sequence[float]) -> None:
        self._scales, self._level = np.array(scales), y.mean()
        self._x = self._scaled(x)
        kernel = _similarity(self._x, self._x) + NOISE * np.eye(len(y))
        inverse, _ = dtrtri(cholesky(kernel, lower=True, check_finite=False), lower=True)
        self._whiten = inverse.T.astype(np.float32)
        self._white = (inverse @ (y - self._level)).astype(np.float32)
        self.deviation = math.sqrt(self._white @ self._white / len(y))
        """The standard deviation far from every trial. Variances are shares of its square."""

    def variance(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the mean and the variance at each row."""
        mean, known = self._at(self._scaled(x))
        return mean, 1 - np.einsum("ij,ij->i", known, known)

    def covariance(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the mean at each row, and the covariance of each pair."""
        mean, known = self._at(x := self._scaled(x))
        return mean, _similarity(x, x) - known @ known.T

    def _scaled(self, x: Floats) -> Floats:
        return (x / self._scales).astype(np.float32)  # twice as fast, and far finer than the noise

    def _at(self, x: Floats) -> tuple[Floats, Floats]:
        known = _similarity(x, self._x) @ self._whiten
        return self._level + known @ self._white, known
