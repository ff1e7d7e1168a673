"""What consumers draw from a signal, and what a trace notes of it."""

import math

from cpsched.arrays import Floats
from cpsched.simulation.kernels import Struct, Structs, kernel
from cpsched.simulation.transport.decay import when_drawn
from cpsched.simulation.transport.signals import integral
from cpsched.simulation.transport.state import Watch


@kernel
def consume(signal: Structs, count: int, start_s: float, lps: float, tally: Struct) -> None:
    """Add what a node's consumers drink of a signal to the tally.

    Args:
        lps: What they draw, in L/s.
    """
    begin_s = max(start_s, tally.count_from_s)
    for index in range(count):
        end_s, mg_l = start_s + signal[index].end_s, signal[index].mg_l
        if mg_l > tally.threshold:
            tally.drinking_until_s = max(tally.drinking_until_s, end_s)
        if end_s > begin_s:
            tally.mass_mg += lps * (end_s - begin_s) * when_drawn(signal, count, index, tally)
            if mg_l > tally.threshold:
                tally.volume_litres += lps * (end_s - begin_s)
            begin_s = end_s


@kernel
def swallow(signal: Structs, count: int, start_s: float, lps: float, tally: Struct) -> None:
    """Add to the tally the dose that a node's people take from a signal.

    Args:
        lps: What they drink, in L/s, if none of them has stopped.
    """
    end_s, until_s = start_s, _drinking_s(tally, start_s)
    for index in range(count):
        begin_s, end_s = end_s, start_s + signal[index].end_s
        since_s, until_s = until_s, _drinking_s(tally, end_s)
        mg_s = lps * when_drawn(signal, count, index, tally)
        tally.dose_mg += mg_s * (until_s - since_s)
        tally.no_notice_mg += mg_s * (end_s - begin_s)
        if begin_s < tally.alarm_s:
            tally.dose_before_alarm_mg += mg_s * (min(end_s, tally.alarm_s) - begin_s)


@kernel
def _drinking_s(tally: Struct, second: float) -> float:
    """Integrate the share of people who still drink, from the model's start to ``second``."""
    if second <= tally.notice_s:
        return second
    late_s = second - tally.notice_s
    unaware_s = tally.mean_reached_s * (1 - math.exp(-late_s / tally.mean_reached_s))
    return tally.notice_s + tally.never * late_s + (1 - tally.never) * unaware_s


@kernel
def note_dose(
    watch: Watch, node: int, signal: Structs, count: int, start_s: float, lps: float, tally: Struct
) -> None:
    """Record a node's own dose, and what it would be with a sooner notice.

    Args:
        lps: What its people drink, in L/s, if none of them has stopped.
    """
    end_s, sooner_s = start_s, tally.sooner_s
    for index in range(count):
        begin_s, end_s = end_s, start_s + signal[index].end_s
        mg_s = lps * when_drawn(signal, count, index, tally)
        if mg_s == 0.0:
            continue
        tally.sooner_notice_mg += mg_s * (
            _drinking_s(tally, end_s + sooner_s) - _drinking_s(tally, begin_s + sooner_s)
        )
        if end_s > tally.after_s:
            seconds = _drinking_s(tally, end_s) - _drinking_s(tally, max(begin_s, tally.after_s))
            watch.dose_mg[node] += tally.weight * mg_s * seconds
        _share_out(watch.stops_s, watch.doses_between[node], begin_s, end_s, mg_s)


@kernel
def note_flow(
    passage: Struct, signal: Structs, count: int, start_s: float, lps: float, tally: Struct
) -> None:
    """Record the contaminated water in a signal, and when it passes.

    Args:
        passage: The record of a node, or of one end of a link.
        lps: The flow there, in L/s.
    """
    begin_s = start_s
    for index in range(count):
        end_s = start_s + signal[index].end_s
        if signal[index].mg_l > tally.threshold and lps > 0.0:
            _note(passage, begin_s, end_s, tally.after_s, lps * tally.weight)
        begin_s = end_s


@kernel
def note_node(
    watch: Watch, node: int, signal: Structs, count: int, start_s: float, lps: float, tally: Struct
) -> None:
    """Record the frames in which a node is contaminated, and what its consumers drink.

    Args:
        lps: What they draw, in L/s.
    """
    end_s = start_s
    for index in range(count):
        begin_s, end_s = end_s, start_s + signal[index].end_s
        if signal[index].mg_l > tally.threshold:
            mark_frames(watch, node, begin_s, end_s)
            watch.reached[node] |= lps > 0.0
            begin_s = max(begin_s, tally.count_from_s)
            if lps > 0.0 and end_s > begin_s:
                _note(watch.drunk[node], begin_s, end_s, begin_s, lps * tally.weight)
                _share_out(watch.frames_s, watch.frame_litres, begin_s, end_s, lps)


@kernel
def note_discharge(watch: Watch, node: int, signal: Structs, count: int, rates: Floats) -> None:
    """Record the contaminant that leaves by a node's outlet, if one runs there.

    Args:
        rates: What each outlet discharges, in L/s.
    """
    outlet = watch.outlet_at[node]
    if outlet >= 0 and rates[outlet] > 0.0:
        discharge = watch.discharges[outlet]
        discharge.mg += rates[outlet] * integral(signal, count)
        for index in range(count):
            discharge.peak_mg_l = max(discharge.peak_mg_l, signal[index].mg_l)


@kernel
def mark_frames(watch: Watch, node: int, begin_s: float, end_s: float) -> None:
    """Show ``node`` as contaminated in the frames of ``watch`` from ``begin_s`` to ``end_s``.

    A frame shows the moment just before its second.
    """
    for frame in range(_frames_by(watch.frames_s, begin_s), _frames_by(watch.frames_s, end_s)):
        watch.frame_nodes[frame, node] = True


@kernel
def _note(passage: Struct, begin_s: float, end_s: float, from_s: float, lps: float) -> None:
    passage.litres += lps * max(end_s - max(begin_s, from_s), 0.0)
    passage.first_s, passage.last_s = min(passage.first_s, begin_s), max(passage.last_s, end_s)


@kernel
def _share_out(frames_s: Floats, totals: Floats, begin_s: float, end_s: float, rate: float) -> None:
    frame = _frames_by(frames_s, begin_s)
    while frame < len(frames_s) and begin_s < end_s:
        until_s = min(frames_s[frame], end_s)
        totals[frame] += rate * (until_s - begin_s)
        frame, begin_s = frame + 1, until_s


@kernel
def _frames_by(frames_s: Floats, second: float) -> int:
    """Count the frames up to and at ``second``. numba's searchsorted is slow to compile."""
    low, high = 0, len(frames_s)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if frames_s[middle] <= second else (low, middle)
    return low
