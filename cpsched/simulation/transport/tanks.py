"""EPANET's four models of mixing in a tank, with overflow."""

from typing import cast

import numpy as np

from cpsched.epanet import codes
from cpsched.simulation.kernels import Struct, Structs, kernel
from cpsched.simulation.transport import signals
from cpsched.simulation.transport.slugs import contents, drain, drop, fill, put
from cpsched.simulation.transport.state import Slugs, Workspace

# For plain numbers, numba would compile each callee again.
_INLET, _FAR_SIDE = cast(list[int], np.arange(2))


@kernel
def is_clean(water: Struct, vessel: Struct) -> bool:
    """Tell whether a tank has no contaminant in its zones, ``water``, or its layers, ``vessel``."""
    return water.mixed_mg_l == 0.0 and water.still_mg_l == 0.0 and vessel.slugs == 0


@kernel
def tank_contents(water: Struct, slugs: Slugs, vessel: int) -> tuple[float, float]:
    """Return the milligrams in a tank, and its highest mg/L.

    ``water`` has its mixed and still zones, and ``vessel`` is the index of its layers in ``slugs``.
    """
    mg, highest = contents(slugs, vessel)
    mg += water.mixed_litres * water.mixed_mg_l + water.still_litres * water.still_mg_l
    return mg, max(highest, water.mixed_mg_l, water.still_mg_l)


@kernel
def refill(
    tank: Struct, water: Struct, slugs: Slugs, vessel: int, litres: float, mg_l: float
) -> None:
    """Replace all of a tank's water.

    Args:
        litres: The new volume.
        mg_l: The new concentration, in mg/L.
    """
    litres = min(max(litres, 0.0), tank.most_litres)
    if tank.mixing >= codes.FIFO:
        while slugs.vessels[vessel].slugs:
            drop(slugs, vessel, _INLET)
        put(slugs, vessel, _INLET, litres, mg_l)
        slugs.vessels[vessel].litres = litres
    else:
        water.mixed_litres, water.mixed_mg_l = min(litres, tank.mixing_litres), mg_l
        water.still_litres = litres - water.mixed_litres
        water.still_mg_l = mg_l if water.still_litres > 0.0 else 0.0


@kernel
def turn_over(
    tank: Struct,
    water: Struct,
    slugs: Slugs,
    vessel: int,
    inflow: float,
    outflow: float,
    workspace: Workspace,
    count: int,
    tally: Struct,
) -> int:
    """Turn the signal that enters a tank into the one that leaves it, and return its count.

    Args:
        inflow: What enters, in L/s.
        outflow: What leaves, in L/s.
        workspace: Holds the signal.
    """
    if tank.mixing < codes.FIFO:
        count = _mix(tank, water, inflow, outflow, workspace.signal, count, workspace.spare, tally)
        return signals.copy(workspace.spare, count, workspace.signal)
    return _layer(tank, slugs, vessel, inflow, outflow, workspace, count, tally)


@kernel
def _layer(
    tank: Struct,
    slugs: Slugs,
    vessel: int,
    inflow: float,
    outflow: float,
    workspace: Workspace,
    count: int,
    tally: Struct,
) -> int:
    """Water leaves in the order in which it came, or in the reverse. The oldest overflows."""
    signal, span_s, held = (
        workspace.signal,
        workspace.signal[count - 1].end_s,
        slugs.vessels[vessel],
    )
    net = inflow - outflow
    spill = max(net - (tank.most_litres - held.litres) / span_s, 0.0)
    held.litres = max(held.litres + (net - spill) * span_s, 0.0)
    if tank.mixing == codes.FIFO:
        if inflow > 0.0:
            fill(slugs, vessel, _INLET, inflow, signal, count, tally)
        if outflow + spill == 0.0:
            return signals.steady(
                signal, span_s, slugs.water[slugs.outermost[vessel, _FAR_SIDE]].mg_l
            )
        count = drain(slugs, vessel, _FAR_SIDE, outflow + spill, span_s, signal)
        tally.removed_mg += spill * signals.integral(signal, count)
    elif net > 0.0:
        fill(slugs, vessel, _INLET, net, signal, count, tally)
        if spill > 0.0:
            spilt = drain(slugs, vessel, _FAR_SIDE, spill, span_s, workspace.arriving)
            tally.removed_mg += spill * signals.integral(workspace.arriving, spilt)
    elif net < 0.0:
        drain(slugs, vessel, _INLET, -net, span_s, workspace.arriving)
        signals.scale(signal, count, inflow / outflow)
        count = signals.add(signal, count, workspace.arriving, -net / outflow, workspace.spare)
    elif inflow == 0.0:
        return signals.steady(signal, span_s, slugs.water[slugs.outermost[vessel, _INLET]].mg_l)
    return count


@kernel
def _mix(
    tank: Struct,
    water: Struct,
    inflow: float,
    outflow: float,
    entering: Structs,
    count: int,
    leaving: Structs,
    tally: Struct,
) -> int:
    """Step a mixing zone, and the still zone behind it. A mixed tank is all mixing zone."""
    steps, now_s = 0, 0.0
    for index in range(count):
        end_s, mg_l = entering[index].end_s, entering[index].mg_l
        while now_s < end_s:
            drive = inflow * abs(mg_l - water.mixed_mg_l)
            if water.still_litres > 0.0:
                drive += max(outflow - inflow, 0.0) * abs(water.still_mg_l - water.mixed_mg_l)
            allowed = (
                tally.tank_change * max(water.mixed_mg_l, tally.faint_mg_l) * water.mixed_litres
            )
            next_s = min(now_s + max(allowed / drive, 1.0), end_s) if drive > 0.0 else end_s
            step_s, now_s = next_s - now_s, next_s
            tally.removed_mg += _mix_once(tank, water, inflow * step_s, mg_l, outflow * step_s)
            leaving[steps].end_s, leaving[steps].mg_l = now_s, water.mixed_mg_l
            steps += 1
    return steps


@kernel
def _mix_once(tank: Struct, water: Struct, entering: float, mg_l: float, leaving: float) -> float:
    """Mix in some litres and let some out. Return the milligrams that overflow."""
    back = min(water.still_litres, max(leaving - entering, 0.0))
    mg = water.mixed_litres * water.mixed_mg_l + entering * mg_l + back * water.still_mg_l
    litres = max(water.mixed_litres + entering + back, leaving)
    if litres > 0.0:
        water.mixed_mg_l = mg / litres
    water.mixed_litres = min(litres - leaving, tank.mixing_litres)
    passed = litres - leaving - water.mixed_litres
    still = water.still_litres - back + passed
    if passed > 0.0:
        water.still_mg_l += (water.mixed_mg_l - water.still_mg_l) * (passed / still)
    water.still_litres = min(still, tank.most_litres - tank.mixing_litres)
    spilt_mg = (still - water.still_litres) * water.still_mg_l
    if water.still_litres == 0.0:
        water.still_mg_l = 0.0
    return spilt_mg
