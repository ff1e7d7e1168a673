"""The rules of ``[restore]`` and ``[safety]`` in words: what a plan breaks, and what they cost."""

import math

from cpsched.assessment.result import WITHIN_RULES, Option, Result
from cpsched.problem.rules import Breach
from cpsched.problem.scenario import Scenario
from cpsched.report import wording
from cpsched.report.harm import HarmScale, comparable_harms


def broken(scenario: Scenario, option: Option) -> str:
    """List what ``option`` breaks, each clause followed by the scenario's key. It may be blank."""
    say = wording.ForPeople(scenario)
    return "; ".join(f"{each.detail(say)} ({each.rule})" for each in option.found(Breach))


def within_rules(result: Result) -> Option | None:
    """Give the option that keeps the rules if any does."""
    return next((each for each in result.options if each.name == WITHIN_RULES), None)


def breach(harm: HarmScale, result: Result, option: Option) -> str:
    """Say what ``option`` of ``result`` breaks and for what gain, or nothing if it breaks none."""
    if not option.rules_broken:
        return ""
    count = len(option.rules_broken)
    rules = "a rule" if count == 1 else f"{count} rules"
    said = f"This plan breaks {rules}: {broken(harm.scenario, option)}."
    within = within_rules(result)
    if within is None:
        return said
    if within.rules_broken:
        return f"{said} No plan was found that keeps every rule."
    ours, theirs, basis = comparable_harms(option, within)
    gain = f"That gains nothing{basis} over"
    if theirs - ours >= 0.5:
        gain = f"It does {harm.amount(ours)}{basis}, against {harm.figure(theirs)} under"
    elif (litres := within.volume_litres - option.volume_litres) >= 0.5:
        less = f"People drink {wording.volume(harm.scenario, litres)} less contaminated water"
        gain = f"{less}, but the harm is no lower{basis}, than under"
    return f'{said} {gain} the option "{WITHIN_RULES}".'


def cost_of_rules(harm: HarmScale, result: Result) -> str:
    """Say what keeping the tank reserve costs, where the recommended plan of ``result`` keeps it.

    Where it does not, ``breach`` has the harms of both plans.
    """
    harms, safety = result.cost_of_rules, harm.scenario.safety
    if not harms or safety is None or result.rules_broken:
        return ""
    cost = harms["within"] - harms["breaking"]
    if not 0.5 <= cost < math.inf:
        return "The tank reserve costs nothing: no plan was found that gains by drawing on it."
    said = f"In the search, keeping the tank reserve cost {harm.amount(cost)}."
    if safety.break_to_save >= 1:
        return said
    return f"{said} It would be drawn on only to save {safety.break_to_save:.0%} or more."
