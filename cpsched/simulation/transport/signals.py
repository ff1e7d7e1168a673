"""Signals: concentrations that change in steps over a span of time.

A signal is the first ``count`` pieces of an array of ``state.PIECE``. Nothing is allocated, so a
function that changes the number of pieces returns the new count.
"""

from cpsched.simulation.kernels import Struct, Structs, kernel


@kernel
def alike(first: float, second: float, tally: Struct) -> bool:
    """Tell whether two concentrations, in mg/L, may merge by the tolerance in ``tally``.

    They never merge across the threshold or a clean front, so that no volume is miscounted.
    """
    low, high = min(first, second), max(first, second)
    if low == 0.0 or low <= tally.threshold < high:
        return high == 0.0
    return high - low <= tally.tolerance * max(high, tally.faint_mg_l)


@kernel
def steady(signal: Structs, span_s: float, mg_l: float) -> int:
    """Make ``signal`` a constant ``mg_l`` for ``span_s`` seconds."""
    signal[0].end_s, signal[0].mg_l = span_s, mg_l
    return 1


@kernel
def scale(signal: Structs, count: int, factor: float) -> None:
    """Multiply the concentrations of ``signal`` by ``factor``."""
    for index in range(count):
        signal[index].mg_l *= factor


@kernel
def copy(source: Structs, count: int, target: Structs) -> int:
    """Copy the signal ``source`` into ``target``."""
    for index in range(count):
        target[index].end_s, target[index].mg_l = source[index].end_s, source[index].mg_l
    return count


@kernel
def add(signal: Structs, count: int, other: Structs, share: float, spare: Structs) -> int:
    """Add a share of another signal over the same span.

    Args:
        other: The signal to add.
        share: The factor on its concentrations.
        spare: Scratch room for the sum.
    """
    mine = theirs = total = 0
    while mine < count:
        end_s = min(signal[mine].end_s, other[theirs].end_s)
        spare[total].end_s = end_s
        spare[total].mg_l = signal[mine].mg_l + share * other[theirs].mg_l
        total += 1
        mine += signal[mine].end_s == end_s
        theirs += other[theirs].end_s == end_s
    return copy(spare, total, signal)


@kernel
def simplify(signal: Structs, count: int, tally: Struct) -> int:
    """Merge neighbouring pieces of ``signal`` that ``tally`` finds alike, conserving mass."""
    last, start_s = 0, 0.0
    for index in range(1, count):
        kept, piece = signal[last], signal[index]
        if alike(kept.mg_l, piece.mg_l, tally):
            kept.mg_l += (piece.mg_l - kept.mg_l) * (
                (piece.end_s - kept.end_s) / (piece.end_s - start_s)
            )
            kept.end_s = piece.end_s
        else:
            last, start_s = last + 1, kept.end_s
            signal[last].end_s, signal[last].mg_l = piece.end_s, piece.mg_l
    return last + 1


@kernel
def integral(signal: Structs, count: int) -> float:
    """Return the milligrams that a flow of 1 L/s carries over the span of ``signal``."""
    total = start_s = 0.0
    for index in range(count):
        total += signal[index].mg_l * (signal[index].end_s - start_s)
        start_s = signal[index].end_s
    return total
