"""A Gaussian process that guesses a schedule's cost from its activation times."""

import math
import warnings
from collections.abc import Callable, Sequence

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import minimize
from scipy.stats import rankdata
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern

from cpsched.arrays import Floats
from cpsched.schedule import Schedule
from cpsched.search.budget import Trial
from cpsched.simulation.impact import OVER_LIMIT

_NOISE, _FITTING_STEPS = 1e-4, 12
_PULL = 1.0  # of the length scales towards each other: few trials would overrate some devices
_ROUGH = 0.5  # Matérn's nu. A threshold makes the volume jump.


def features(schedules: Sequence[Schedule]) -> Floats:
    """A minute matters more early than late."""
    return np.sqrt(np.array([schedule.times for schedule in schedules], dtype=np.float64))


def fit_scales(trials: Sequence[Trial]) -> list[float]:
    """Learn for each feature the distance over which it changes the cost."""
    x = features([trial.schedule for trial in trials])
    spread = math.sqrt(x.var(axis=0).sum()) or 1.0
    matern = Matern(np.full(x.shape[1], 3 * spread), (spread / 10, 1000 * spread), nu=_ROUGH)
    model = GaussianProcessRegressor(
        ConstantKernel(2.0, (0.01, 100.0)) * matern, alpha=_NOISE, optimizer=_most_probable
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return np.exp(model.fit(x, _targets(trials)).kernel_.theta[1:]).tolist()


class Surrogate:
    def __init__(self, trials: Sequence[Trial], scales: Sequence[float]) -> None:
        self._scales, self._kernel = np.array(scales), Matern(nu=_ROUGH)
        self._x, y = self.place([trial.schedule for trial in trials]), _targets(trials)
        model = GaussianProcessRegressor(self._kernel, alpha=_NOISE, optimizer=None).fit(self._x, y)
        self._weights = model.alpha_
        self._whiten = solve_triangular(model.L_, np.eye(len(y)), lower=True)
        self._deviation = math.sqrt(y @ model.alpha_ / len(y)) or 1.0

    def place(self, schedules: Sequence[Schedule]) -> Floats:
        """Return points whose distances say how much two schedules differ where it matters."""
        return features(schedules) / self._scales

    def bounds(self, schedules: Sequence[Schedule], daring: float) -> list[float]:
        """Return the guesses, each lowered by ``daring`` standard deviations."""
        if not schedules:
            return []
        mean, known = self._posterior(self.place(schedules))
        return self._lowered(mean, 1 - np.einsum("ij,ij->j", known, known), daring).tolist()

    def choose(self, schedules: Sequence[Schedule], darings: Sequence[float]) -> list[Schedule]:
        """Pick the lowest bound for each daring. A pick removes doubt about its neighbours."""
        if len(schedules) <= len(darings):
            return list(schedules)
        x = self.place(schedules)
        mean, known = self._posterior(x)
        covariance, chosen = self._kernel(x) - known.T @ known, []
        for daring in darings:
            pick = int(self._lowered(mean, covariance.diagonal(), daring).argmin())
            column = covariance[pick].copy()
            covariance -= np.outer(column, column) / (column[pick] + _NOISE)
            mean[pick] = math.inf
            chosen.append(schedules[pick])
        return chosen

    def _posterior(self, x: Floats) -> tuple[Floats, Floats]:
        cross = self._kernel(x, self._x)
        return cross @ self._weights, self._whiten @ cross.T

    def _lowered(self, mean: Floats, variance: Floats, daring: float) -> Floats:
        return mean - daring * self._deviation * np.sqrt(variance.clip(0))


def _targets(trials: Sequence[Trial]) -> Floats:
    """Standardise the logarithms. Plans that fail or break a limit follow the others, by rank."""
    costs = np.array([trial.cost for trial in trials])
    valid, y = costs < OVER_LIMIT, np.zeros(len(costs))
    if valid.any():
        y[valid] = np.log(costs[valid] + (0.01 * costs[valid].mean() or 1.0))
        y -= y[valid].max()
    y[~valid] = (-y[valid].min(initial=0) or 1.0) * rankdata(costs[~valid]) / len(costs)
    return (y - y.mean()) / (y.std() or 1.0)


def _most_probable(
    misfit: Callable[[Floats], tuple[float, Floats]], start: Floats, bounds: Floats
) -> tuple[Floats, float]:
    def with_prior(theta: Floats) -> tuple[float, Floats]:
        value, gradient = misfit(theta)
        apart = np.append(0.0, theta[1:] - theta[1:].mean())
        return value + _PULL / 2 * apart @ apart, gradient + _PULL * apart

    limit = {"maxfun": _FITTING_STEPS}
    found = minimize(with_prior, start, method="L-BFGS-B", jac=True, bounds=bounds, options=limit)
    return found.x, found.fun
