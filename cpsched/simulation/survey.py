"""Whom one simulation affects: the part of a ``Trace`` that is small enough to cache."""

from typing import NamedTuple

import numpy as np

from cpsched.simulation.impact import NOT_CONVERGED, Impact, Trace


class ImpactByNode(NamedTuple):
    """One simulation's impact, and the nodes that it affects, by position in the network.

    Attributes:
        impact: Its figures.
        exposed: The nodes at which contaminated water is drunk.
        first_s: For each of those, when it arrives, in seconds from the model's start.
        last_s: For each of those, when it has passed.
        cut_off: The nodes whose supply fails because of the response.
        low_pressure: The other nodes whose pressure it takes too low.
        short_first_s: For each node of ``cut_off`` and then of ``low_pressure``, when it first
            lacks supply or pressure.
        short_last_s: For each of those, when both are back.
        reached: The nodes at which contaminated water is ever drawn, also before the alarm.
        sooner_notice_mg: The whole dose with a sooner notice.
    """

    impact: Impact
    exposed: list[int]
    first_s: list[int]
    last_s: list[int]
    cut_off: list[int]
    low_pressure: list[int]
    short_first_s: list[int]
    short_last_s: list[int]
    reached: list[int]
    sooner_notice_mg: float


def survey_of(trace: Trace | None) -> ImpactByNode:
    """Sum ``trace`` up. None stands for a run that did not converge, and lists no node."""
    if trace is None:
        return ImpactByNode(NOT_CONVERGED, [], [], [], [], [], [], [], [], 0.0)
    exposed = np.flatnonzero(trace.drunk.litres > 0)
    first_s = np.minimum(trace.at_nodes.first_s, trace.drunk.first_s)[exposed]
    last_s = np.maximum(trace.at_nodes.last_s, trace.drunk.last_s)[exposed]
    cut_off, low = (np.flatnonzero(each).tolist() for each in (trace.cut_off, trace.low_pressure))
    short_first_s = np.minimum(trace.unmet.first_s, trace.under_pressure.first_s)[cut_off + low]
    short_last_s = np.maximum(trace.unmet.last_s, trace.under_pressure.last_s)[cut_off + low]
    return ImpactByNode(
        trace.impact,
        exposed.tolist(),
        np.floor(first_s).astype(int).tolist(),
        np.ceil(last_s).astype(int).tolist(),
        cut_off,
        low,
        np.floor(short_first_s).astype(int).tolist(),
        np.ceil(short_last_s).astype(int).tolist(),
        np.flatnonzero(trace.reached).tolist(),
        trace.sooner_notice_mg,
    )
