"""A Gaussian process that guesses a schedule's cost from its activation times."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular
from scipy.optimize import minimize
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

from cpsched.schedule import Times
from cpsched.search.budget import Trial

Floats = NDArray[np.float64]
_FITTING_STEPS = 15


class Surrogate:
    def __init__(self, trials: Sequence[Trial], shape: Sequence[float] | None, refit: bool) -> None:
        """``shape`` is that of an earlier surrogate: the logarithms of the kernel's parameters."""
        self._x = features([trial.schedule.times for trial in trials])
        devices = self._x.shape[1]
        kernel = ConstantKernel(1.0, (0.05, 100.0)) * Matern(
            np.full(devices, 2.0 * math.sqrt(devices)), (0.5, 300.0), nu=1.5
        ) + WhiteKernel(1e-3, (1e-5, 0.3))
        if shape is not None:
            kernel.theta = np.array(shape)
        model = GaussianProcessRegressor(kernel, optimizer=_fit if refit else None)
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            self._model = model.fit(self._x, _targets([trial.cost for trial in trials]))
        self.shape: list[float] = model.kernel_.theta.tolist()
        self._signal = model.kernel_.k1

    def bounds(self, times: Sequence[Times], daring: float) -> Floats:
        """Return the guesses, each lowered by ``daring`` standard deviations."""
        mean, explained = self._posterior(features(times))
        variance = self._signal.k1.constant_value - np.einsum("ij,ij->j", explained, explained)
        return mean - daring * np.sqrt(variance.clip(0))

    def choose(self, times: Sequence[Times], count: int, daring: float) -> list[int]:
        """Pick the lowest bounds in turn. Each pick removes doubt about its neighbours."""
        x = features(times)
        mean, explained = self._posterior(x)
        covariance = self._signal(x) - explained.T @ explained
        noise, chosen = self._model.kernel_.k2.noise_level, []
        for _ in range(min(count, len(times))):
            pick = int(np.argmin(mean - daring * np.sqrt(covariance.diagonal().clip(0))))
            column = covariance[pick].copy()
            covariance -= np.outer(column, column) / (column[pick] + noise)
            mean[pick] = math.inf
            chosen.append(pick)
        return chosen

    def _posterior(self, x: Floats) -> tuple[Floats, Floats]:
        cross = self._signal(x, self._x)
        explained = solve_triangular(self._model.L_, cross.T, lower=True, check_finite=False)
        return cross @ self._model.alpha_, explained


def features(times: Sequence[Times]) -> Floats:
    """A minute matters more early than late."""
    return np.sqrt(np.array(times, dtype=np.float64))


def _targets(costs: Sequence[float]) -> Floats:
    y = np.array(costs)
    return (y - y.mean()) / (y.std() or 1.0)


def _fit(objective: Any, start: Floats, bounds: Floats) -> tuple[Floats, float]:
    found = minimize(
        objective,
        start,
        method="L-BFGS-B",
        jac=True,
        bounds=bounds,
        options={"maxfun": _FITTING_STEPS},
    )
    return found.x, found.fun
