"""Plug flow: water enters a pipe or a layered tank at one side, and leaves it unmixed."""

from cpsched.simulation.kernels import Struct, Structs, kernel
from cpsched.simulation.transport.signals import alike
from cpsched.simulation.transport.state import Slugs

_SLIVER = 1e-11  # of the water that moves: what rounding leaves behind


class PoolFull(Exception):
    """The run needs a larger pool of slugs."""


@kernel
def put(slugs: Slugs, vessel: int, side: int, litres: float, mg_l: float) -> None:
    """Add one slug at a side of a vessel. Raise ``PoolFull`` if there is no room.

    Args:
        litres: The slug's volume.
        mg_l: Its concentration, in mg/L.
    """
    if litres <= 0.0:
        return
    pool = slugs.pool[0]
    new = pool.free
    if new:
        pool.free = slugs.beside[new, 0]
    else:
        pool.used += 1
        new = pool.used
        if new == len(slugs.water):
            raise PoolFull
    slugs.water[new].litres, slugs.water[new].mg_l = litres, mg_l
    old = slugs.outermost[vessel, side]
    slugs.beside[new, side], slugs.beside[new, 1 - side] = 0, old
    if old:
        slugs.beside[old, side] = new
    else:
        slugs.outermost[vessel, 1 - side] = new
    slugs.outermost[vessel, side] = new
    slugs.vessels[vessel].slugs += 1


@kernel
def drop(slugs: Slugs, vessel: int, side: int) -> None:
    """Return the slug at ``side`` of ``vessel`` to the pool of ``slugs``."""
    old = slugs.outermost[vessel, side]
    inner = slugs.beside[old, 1 - side]
    slugs.outermost[vessel, side] = inner
    if inner:
        slugs.beside[inner, side] = 0
    else:
        slugs.outermost[vessel, 1 - side] = 0
    slugs.beside[old, 0], slugs.pool[0].free = slugs.pool[0].free, old
    slugs.vessels[vessel].slugs -= 1


@kernel
def fill(
    slugs: Slugs, vessel: int, side: int, lps: float, signal: Structs, count: int, tally: Struct
) -> None:
    """Let a signal flow into a vessel."""
    start_s = 0.0
    for index in range(count):
        litres, mg_l = lps * (signal[index].end_s - start_s), signal[index].mg_l
        start_s = signal[index].end_s
        held, last = slugs.vessels[vessel].slugs, slugs.water[slugs.outermost[vessel, side]]
        if held >= tally.most_slugs or (index == 0 and held > 0 and alike(last.mg_l, mg_l, tally)):
            last.litres += litres
            last.mg_l += (mg_l - last.mg_l) * (litres / last.litres)
        else:
            put(slugs, vessel, side, litres, mg_l)


@kernel
def drain(slugs: Slugs, vessel: int, side: int, lps: float, span_s: float, signal: Structs) -> int:
    """Let water flow out of a vessel, and return the number of pieces in its signal.

    Args:
        signal: Receives the concentration that leaves. Beyond the last slug it is clean.
    """
    count, now_s, sliver_s = 0, 0.0, _SLIVER * span_s
    while now_s < span_s:
        mg_l, end_s = 0.0, span_s
        if slugs.vessels[vessel].slugs:
            slug = slugs.water[slugs.outermost[vessel, side]]
            mg_l, end_s = slug.mg_l, now_s + slug.litres / lps
            if end_s > span_s + sliver_s:
                slug.litres -= lps * (span_s - now_s)
            else:
                drop(slugs, vessel, side)
            if end_s > span_s - sliver_s:
                end_s = span_s
        if end_s > now_s:
            signal[count].end_s, signal[count].mg_l = end_s, mg_l
            count, now_s = count + 1, end_s
    if slugs.vessels[vessel].slugs == 1 and slugs.water[slugs.outermost[vessel, 0]].mg_l == 0.0:
        drop(slugs, vessel, side)
    return count


@kernel
def contents(slugs: Slugs, vessel: int) -> tuple[float, float]:
    """Return the milligrams in the ``slugs`` of ``vessel``, and their highest mg/L."""
    mg = highest = 0.0
    slug = slugs.outermost[vessel, 0]
    while slug:
        mg += slugs.water[slug].litres * slugs.water[slug].mg_l
        highest = max(highest, slugs.water[slug].mg_l)
        slug = slugs.beside[slug, 1]
    return mg, highest
