"""The model's own controls and rules, and when they are suspended for one period.

EPANET applies controls on tank levels at every call, with a tolerance of one second of the tank's
last flow. After a failed attempt that flow is wild, and would switch pumps that should stay as they
are. So all of them are suspended for a retry.

A control also reopens, in every period, a pump that cannot lift or a pipe to a full tank. The jolt
costs 10 to 100 trials, and EPANET reopens such a link by itself once water would flow. So that
control is redundant, and is suspended. So is a rule's action that does the same, which would also
end a period at every rule step.
"""

import ctypes
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cpsched.arrays import Floats
from cpsched.epanet import codes
from cpsched.epanet.toolkit import Project
from cpsched.simulation import kernels as epanet
from cpsched.simulation.hydraulics.graph import Topology
from cpsched.simulation.hydraulics.state import CONTROL, OPENING, PREMISE, Gauges, link_value
from cpsched.simulation.kernels import Struct, Structs, kernel


class LinkControls(NamedTuple):
    """What switches the links of a project.

    Attributes:
        simple: The links that have an enabled control.
        on_pressure: The links that a junction's pressure switches.
        on_level: A ``CONTROL`` record for each enabled control on a tank's level.
        openings: An ``OPENING`` record for each action of a rule that opens a link.
        read_demands: The nodes whose demand a rule reads.
        system_demands: A ``PREMISE`` record for each premise on the demand of the system.
    """

    simple: set[int]
    on_pressure: set[int]
    on_level: Structs
    openings: Structs
    read_demands: set[int]
    system_demands: Structs


def ask(project: Project, name: str, arguments: list[int], kinds: str) -> list[Any]:
    """Call a toolkit function that has several answers.

    Args:
        project: The open model.
        name: The function, without ``EN_``.
        arguments: Those before the answers.
        kinds: An "i" for each integer that it answers with, and a "d" for each double.
    """
    answers = [ctypes.c_int() if kind == "i" else ctypes.c_double() for kind in kinds]
    project.call(name, *arguments, *map(ctypes.byref, answers))
    return [answer.value for answer in answers]


def read_controls(project: Project) -> LinkControls:
    """Read the controls and the rules of ``project``."""
    simple, on_pressure, on_level = set(), set(), []
    for control in range(1, project.integer("getcount", codes.CONTROL_COUNT) + 1):
        _, link, setting, node, _ = ask(project, "getcontrol", [control], "iidid")
        node_kind = project.integer("getnodetype", node) if node else None
        if node_kind == codes.JUNCTION:
            on_pressure.add(link - 1)
        if not project.integer("getcontrolenabled", control):
            continue
        simple.add(link - 1)
        if node_kind == codes.TANK:
            kind = project.integer("getlinktype", link)
            opens = setting > 0 and kind in (codes.PIPE, codes.PUMP)
            speed = 1.0 if setting == codes.CONTROL_OPENS else setting
            on_level.append((control, link - 1, opens, kind == codes.PUMP, speed, False, False))
    records = np.array(on_level, CONTROL)
    openings = np.array(list(_openings(project)), OPENING)
    return LinkControls(simple, on_pressure, records, openings, *_demand_premises(project))


def _demand_premises(project: Project) -> tuple[set[int], Structs]:
    nodes, of_system = set(), []
    for rule in range(1, project.integer("getcount", codes.RULE_COUNT) + 1):
        premises, *_ = ask(project, "getrule", [rule], "iiid")
        for number in range(1, premises + 1):
            answers = ask(project, "getpremise", [rule, number], "iiiiiid")
            _, subject, index, variable, _, _, value = answers
            if variable == codes.RULE_READS_DEMAND and subject == codes.RULE_READS_SYSTEM:
                of_system.append((rule, number, value))
            elif variable == codes.RULE_READS_DEMAND:
                nodes.add(index - 1)
    return nodes, np.array(of_system, PREMISE)


def _openings(project: Project) -> Iterator[tuple[int, int, int, bool, bool]]:
    for rule in range(1, project.integer("getcount", codes.RULE_COUNT) + 1):
        _, thens, elses, _ = ask(project, "getrule", [rule], "iiid")
        for branch, count in (("then", thens), ("else", elses)):
            for number in range(1, count + 1):
                link, status, _ = ask(project, f"get{branch}action", [rule, number], "iid")
                if status == codes.RULE_OPENS:
                    yield rule, number, link - 1, branch == "else", False


@kernel
def allow_for_sealed_demand(run: Struct, gauges: Gauges, wanted: Floats) -> None:
    """Have rules on the system's demand count the L/s ``wanted`` in sealed districts.

    EPANET has been told that they want nothing, so the rules' own values are lowered by as much.
    """
    if len(gauges.system_demands) == 0:
        return
    sealed = 0.0
    for node in range(len(wanted)):
        if gauges.nodes[node].sealed:
            sealed += wanted[node] / run.lps_per_flow
    for index in range(len(gauges.system_demands)):
        premise = gauges.system_demands[index]
        epanet.set_premise_value(run.project, premise.rule, premise.number, premise.value - sealed)


@kernel
def _is_met(run: Struct, gauges: Gauges, control: Struct) -> bool:
    """Tell whether the link is switched on as this control would switch it."""
    if link_value(run, gauges, control.link, codes.STATE) == codes.CLOSED:
        return False
    return not control.pump or link_value(run, gauges, control.link, codes.SETTING) == control.speed


@kernel
def _suspend(run: Struct, control: Struct) -> None:
    epanet.enable_control(run.project, control.index, 0)
    control.suspended = True


@kernel
def suspend_all_controls(run: Struct, gauges: Gauges) -> None:
    """Disable every level control until ``resume_controls``."""
    for index in range(len(gauges.controls)):
        _suspend(run, gauges.controls[index])


@kernel
def suspend_redundant_controls(run: Struct, gauges: Gauges) -> None:
    """Disable the level controls that ask for a link which EPANET keeps closed for the moment."""
    for index in range(len(gauges.controls)):
        control = gauges.controls[index]
        blocked = link_value(run, gauges, control.link, codes.STATE) < codes.CLOSED
        if blocked and control.opens and _is_met(run, gauges, control):
            _suspend(run, control)
            control.redundant = True


@kernel
def resume_controls(run: Struct, gauges: Gauges) -> bool:
    """Enable the suspended controls again.

    Return whether another control switched a link that a redundant one might have switched back.
    The period must then be solved again.
    """
    overruled = False
    for index in range(len(gauges.controls)):
        control = gauges.controls[index]
        if control.suspended:
            epanet.enable_control(run.project, control.index, 1)
        if control.redundant:
            overruled |= not _is_met(run, gauges, control)
        control.suspended = control.redundant = False
    return overruled


@kernel
def suspend_redundant_openings(run: Struct, graph: Topology, gauges: Gauges) -> None:
    """Make idle, until ``resume_openings``, the actions that open a link which is only blocked."""
    for index in range(len(gauges.openings)):
        opening = gauges.openings[index]
        link = opening.link
        if link_value(run, gauges, link, codes.STATE) >= codes.CLOSED:
            continue
        kind = graph.links[link].kind
        # Opening also puts a pump to full speed, and takes away a valve's setting.
        at_full_speed = kind == codes.PUMP and link_value(run, gauges, link, codes.SETTING) == 1.0
        if kind == codes.PIPE or at_full_speed:
            _set_action(run, opening, codes.RULE_SETS)
            opening.suspended = True


@kernel
def resume_openings(run: Struct, gauges: Gauges) -> None:
    """Give the suspended actions their effect again."""
    for index in range(len(gauges.openings)):
        opening = gauges.openings[index]
        if opening.suspended:
            _set_action(run, opening, codes.RULE_OPENS)
            opening.suspended = False


@kernel
def _set_action(run: Struct, opening: Struct, status: int) -> None:
    """An action with no status and no setting does nothing, but still overrules a lesser rule."""
    rule, number, link = opening.rule, opening.number, opening.link + 1
    if opening.is_else:
        epanet.set_else_action(run.project, rule, number, link, status, codes.NO_SETTING)
    else:
        epanet.set_then_action(run.project, rule, number, link, status, codes.NO_SETTING)
