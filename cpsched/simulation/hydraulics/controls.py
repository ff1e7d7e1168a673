"""Controls on tank levels, and the two cases in which they rest while a period is solved.

EPANET applies them at every call, with a tolerance of one second of the tank's last flow. After a
failed attempt that flow is wild, and would switch pumps that should stay as they are.

A control also reopens, in every period, a pump that cannot lift or a pipe to a full tank. The jolt
can cost a pressure-driven solution over 100 trials, and EPANET reopens such a link by itself once
water would flow.
"""

import numpy as np

from cpsched.epanet import codes
from cpsched.epanet.toolkit import Project
from cpsched.simulation import kernels as epanet
from cpsched.simulation.hydraulics.devices import ask
from cpsched.simulation.hydraulics.state import CONTROL, Gauges
from cpsched.simulation.hydraulics.tanks import link_value
from cpsched.simulation.kernels import Record, Records, kernel


def read_level_controls(project: Project) -> Records:
    rows = []
    for control in range(1, project.integer("getcount", codes.CONTROL_COUNT) + 1):
        _, link, setting, node, _ = ask(project, "getcontrol", [control], "iidid")
        by_level = node and project.integer("getnodetype", node) == codes.TANK
        if by_level and project.integer("getcontrolenabled", control):
            kind = project.integer("getlinktype", link)
            opens = setting > 0 and kind in (codes.PIPE, codes.PUMP)
            speed = 1.0 if setting == codes.CONTROL_OPENS else setting
            rows.append((control, link - 1, opens, kind == codes.PUMP, speed, False, False))
    return np.array(rows, CONTROL)


@kernel
def _is_met(run: Record, gauges: Gauges, control: Record) -> bool:
    """Tell whether the link is switched on as this control would switch it."""
    if link_value(run, gauges, control.link, codes.STATE) == codes.CLOSED:
        return False
    return not control.pump or link_value(run, gauges, control.link, codes.SETTING) == control.speed


@kernel
def _rest(run: Record, gauges: Gauges, control: Record) -> None:
    if not gauges.shut[control.link]:  # a crew's closure has disabled it for good
        epanet.enable_control(run.project, control.index, 0)
        control.resting = True


@kernel
def rest_all_controls(run: Record, gauges: Gauges) -> None:
    for index in range(len(gauges.controls)):
        _rest(run, gauges, gauges.controls[index])


@kernel
def rest_vain_controls(run: Record, gauges: Gauges) -> None:
    for index in range(len(gauges.controls)):
        control = gauges.controls[index]
        blocked = link_value(run, gauges, control.link, codes.STATE) < codes.CLOSED
        if blocked and control.opens and _is_met(run, gauges, control):
            _rest(run, gauges, control)
            control.vain = control.resting


@kernel
def wake_controls(run: Record, gauges: Gauges) -> bool:
    """Return whether another control switched a link that a vain one might have switched back."""
    overruled = False
    for index in range(len(gauges.controls)):
        control = gauges.controls[index]
        if control.resting:
            epanet.enable_control(run.project, control.index, 1)
        if control.vain:
            overruled |= not _is_met(run, gauges, control)
        control.resting = control.vain = False
    return overruled
