"""The model's ``[RULES]``, where they read only tanks and the time."""

import math
from typing import NamedTuple

import numpy as np

from cpsched.epanet import codes
from cpsched.simulation.approximate.links import setting_of
from cpsched.simulation.approximate.state import OFF, Net
from cpsched.simulation.approximate.tanks import Tanks
from cpsched.simulation.hydraulics.controls import ask
from cpsched.simulation.hydraulics.model import Model
from cpsched.simulation.kernels import Struct, Structs, fields, kernel

_DAY_S = 86_400
# EPANET's codes for the words of a rule
_OR, _CLOSES = 3, 2
_HEAD, _GRADE, _LEVEL, _PRESSURE, _TIME, _CLOCK_TIME = 1, 2, 3, 4, 9, 10
_SIGNS = {0: 0.0, 2: -1.0, 3: 1.0, 4: -1.0, 5: 1.0}  # =, <=, >=, < and >
_TURN_AFTER = (2, 5)  # a second past their time
_TIMER, _CLOCK = -1, -2

PREMISE = fields(is_or=bool, source=int, threshold=float, sign=float)
"""It holds while ``source``, which is a tank's litres or else a time, is over ``threshold`` if
``sign`` is 1, and under it if that is -1. With 0 it holds as the time passes the threshold."""
ACTION = fields(link=int, setting=float, opens=bool, is_else=bool, first=int, count=int)
"""``first`` and ``count`` find its rule's premises. One that ``opens`` leaves an open link be."""


class Rules(NamedTuple):
    """The rules of a model.

    Attributes:
        premises: The ``PREMISE`` records, one rule's after another's.
        actions: The ``ACTION`` records by link, and for each link in order of priority.
        step_s: Rules are tested at multiples of this.
        start_clock_s: The time of day at the model's start.
    """

    premises: Structs
    actions: Structs
    step_s: int
    start_clock_s: int


def read_rules(model: Model, tanks: Tanks) -> Rules | None:
    """Read the rules of ``model``, which has these ``tanks``. None if one reads anything else."""
    project, actions = model.project, []
    premises: list[tuple[bool, int, float, float] | None] = []
    for rule in range(1, project.integer("getcount", codes.RULE_COUNT) + 1):
        if not project.integer("getruleenabled", rule):
            continue
        count, thens, elses, priority = ask(project, "getrule", [rule], "iiid")
        for branch, many in (("then", thens), ("else", elses)):
            for number in range(1, many + 1):
                link, status, given = ask(project, f"get{branch}action", [rule, number], "iid")
                opens = status == codes.RULE_OPENS
                if opens or status == _CLOSES or given > codes.NO_SETTING:
                    given = codes.CONTROL_OPENS if opens else given
                    setting = OFF if status == _CLOSES else setting_of(model, link - 1, given)
                    action = link - 1, setting, opens, branch == "else", len(premises), count
                    actions.append(((link, -priority), action))
        premises += [_premise(model, tanks, rule, number + 1) for number in range(count)]
    if None in premises:
        return None
    ordered = [action for _, action in sorted(actions, key=lambda pair: pair[0])]
    step_s = max(project.seconds("gettimeparam", codes.RULE_STEP), 1)
    records = np.array(premises, PREMISE), np.array(ordered, ACTION)
    return Rules(*records, step_s, model.scenario.network.start_clock_s)


def _premise(
    model: Model, tanks: Tanks, rule: int, number: int
) -> tuple[bool, int, float, float] | None:
    answers = ask(model.project, "getpremise", [rule, number], "iiiiiid")
    word, _, node, variable, relation, _, value = answers
    sign, units = _SIGNS.get(relation), model.scenario.network.units
    if sign is not None and variable in (_TIME, _CLOCK_TIME):
        turns_s = value + (relation in _TURN_AFTER)
        return word == _OR, _TIMER if variable == _TIME else _CLOCK, turns_s, sign
    if not sign or variable not in (_HEAD, _GRADE, _LEVEL, _PRESSURE):
        return None
    if model.graph.nodes["kind"][node - 1] != codes.TANK:
        return None
    if variable == _PRESSURE:
        value /= units.pressure_per_metre * units.metres_per_length
    elif variable != _LEVEL:
        value -= model.project.number("getnodevalue", node, codes.ELEVATION)
    tank = int(model.graph.nodes["tank"][node - 1])
    return word == _OR, tank, tanks.litres_at(tank, value), sign


@kernel
def is_due(run: Struct, net: Net, rules: Rules, action: Struct) -> bool:
    """Tell whether the premises among ``rules`` call for ``action``. OR binds before AND."""
    holds = True
    for index in range(action.first, action.first + action.count):
        premise = rules.premises[index]
        if not (holds or premise.is_or):
            break
        if not (holds and premise.is_or):
            beyond = _reading(run, net, rules, premise) - premise.threshold
            if premise.sign == 0.0:
                holds = 0.0 <= beyond < rules.step_s
            elif premise.source < 0:
                holds = (beyond >= 0.0) == (premise.sign > 0.0)
            else:
                holds = premise.sign * beyond >= -1e-3  # it may wait for a tank's very limit
    return holds != action.is_else


@kernel
def until_rules_s(run: Struct, net: Net, rules: Rules) -> float:
    """Return the seconds until ``rules`` are first tested, or are tested after a premise turns."""
    soonest_s = 1.0 if run.now_s == 0 and len(rules.actions) else math.inf
    for index in range(len(rules.premises)):
        premise = rules.premises[index]
        ahead = premise.threshold - _reading(run, net, rules, premise)
        rate = net.stores[premise.source].inflow_lps if premise.source >= 0 else 1.0
        if premise.source == _CLOCK:
            ahead %= _DAY_S
        if ahead * rate > 0.0:
            soonest_s = min(soonest_s, ahead / rate)
    return float(np.ceil((run.now_s + soonest_s) / rules.step_s) * rules.step_s - run.now_s)


@kernel
def _reading(run: Struct, net: Net, rules: Rules, premise: Struct) -> float:
    if premise.source >= 0:
        return net.stores[premise.source].litres
    return run.now_s if premise.source == _TIMER else (run.now_s + rules.start_clock_s) % _DAY_S
