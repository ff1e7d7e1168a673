"""The inner loop of transport, compiled: on a small network Python would cost as much as EPANET."""

import ctypes
import math

import llvmlite.binding
import numpy as np
from numba import njit, types

from cpsched.arrays import Floats, Ints
from cpsched.network import toolkit
from cpsched.network.codes import QUALITY, QUALITY_STEP

_LONG = types.int32 if ctypes.sizeof(ctypes.c_long) == 4 else types.int64
_TRACE = 0.02  # of the threshold: stands in for clean water, which has no logarithm


def _external(name: str, *arguments: types.Type) -> types.ExternalFunction:
    llvmlite.binding.add_symbol(name, toolkit.address(name))
    return types.ExternalFunction(name, types.intc(types.uintp, *arguments))


_set_time = _external("EN_settimeparam", types.intc, _LONG)
_step = _external("EN_stepQ", types.uintp)
_read = _external("EN_getnodevalues", types.intc, types.uintp)


@njit(cache=True)
def share_above(first: float, last: float, threshold: float) -> float:
    """Return how much of a step is above the threshold, if the logarithm changes evenly."""
    low, high = max(min(first, last), _TRACE * threshold), max(first, last)
    if high <= threshold:
        return 0.0
    return 1.0 if low >= threshold else math.log(high / threshold) / math.log(high / low)


@njit(cache=True)
def drawn(
    before: Floats,
    quality: Floats,
    demands_lps: Floats,
    threshold: float,
    seconds: int,
    by_node: Floats,
) -> tuple[float, float]:
    """Return the litres above the threshold, and the milligrams, that consumers draw a second.

    Add the step's smoothed litres and its milligrams to the two rows of ``by_node``.
    """
    litres = milligrams = 0.0
    for node in range(len(quality)):
        now, demand = quality[node], demands_lps[node]
        if now > 0.0:
            milligrams += now * demand
            litres += demand * (now > threshold)
            by_node[1, node] += now * demand * seconds
        if now > threshold or before[node] > threshold:
            by_node[0, node] += share_above(before[node], now, threshold) * demand * seconds
    return litres, milligrams


@njit(cache=True)
def advance(
    project: int,
    start_s: int,
    end_s: int,
    bounds_s: Ints,
    demands_lps: Floats,
    threshold: float,
    quality: Floats,
    by_node: Floats,
) -> tuple[int, float, float, bool]:
    """Step from ``start_s`` to ``end_s``, pausing at ``bounds_s``, and fill ``quality``.

    Return EPANET's error code, litres above the threshold, milligrams, and whether the last step
    had any such litres. With no ``demands_lps``, nothing is read or counted.
    """
    left, before = np.zeros(1, np.int64), np.empty_like(quality)
    volume = mass = drinking = 0.0
    bound = 0
    while start_s < end_s:
        while bounds_s[bound] <= start_s:
            bound += 1
        duration = min(bounds_s[bound], end_s) - start_s
        _set_time(project, QUALITY_STEP, duration)  # stepQ always takes a whole step
        code = _step(project, left.ctypes.data)
        if code:
            return code, 0.0, 0.0, False
        if len(demands_lps):
            for node in range(len(quality)):
                before[node] = quality[node]
            _read(project, QUALITY, quality.ctypes.data)
            drinking, drawing = drawn(before, quality, demands_lps, threshold, duration, by_node)
            volume += drinking * duration
            mass += drawing * duration
        start_s += duration
    return 0, volume, mass, drinking > 0.0
