"""The rules of ``[restore]`` and ``[safety]`` in words: what a plan breaks, and what they cost."""

import math

from cpsched.assessment.result import WITHIN_RULES, Option, Result
from cpsched.problem.rules import Breach
from cpsched.problem.scenario import Scenario
from cpsched.report import wording
from cpsched.report.wording import no_response_name


def broken(scenario: Scenario, option: Option) -> str:
    """List what ``option`` breaks, each clause followed by the scenario's key. It may be blank."""
    say = wording.ForPeople(scenario)
    return "; ".join(f"{each.detail(say)} ({each.rule})" for each in option.found(Breach))


def breach(scenario: Scenario, result: Result, option: Option) -> str:
    """Say what ``option`` of ``result`` breaks and for what gain, or nothing if it breaks none."""
    if not option.rules_broken:
        return ""
    count = len(option.rules_broken)
    rules = "a rule" if count == 1 else f"{count} rules"
    said = f"This plan breaks {rules}: {broken(scenario, option)}."
    within = next((each for each in result.options if each.name == WITHIN_RULES), None)
    if within is None:
        return said
    if within.rules_broken:
        return f"{said} No plan was found that keeps every rule."
    return f'{said} {_gain(scenario, result, option, within)} the option "{WITHIN_RULES}".'


def _gain(scenario: Scenario, result: Result, option: Option, within: Option) -> str:
    """Begin a sentence that ends with the name of ``within``."""
    if option.schedule == result.schedule and result.cost_of_rules:
        return f"That saves {_cost(scenario, result)}, against"
    ours, theirs, basis = option.harm, within.harm, ""
    if option.expected and within.expected:
        ours, theirs, basis = option.expected.harm.mean, within.expected.harm.mean, " on average"
    if theirs - ours >= 0.5:
        return f"That saves {wording.harm(scenario, theirs - ours)} of harm{basis}, against"
    litres = within.volume_litres - option.volume_litres
    if litres >= 0.5:
        return (
            f"People drink {wording.volume(scenario, litres)} less contaminated water, but the "
            f"harm is no lower{basis}, than under"
        )
    return f"That gains nothing{basis} over"


def cost_of_rules(scenario: Scenario, result: Result) -> str:
    """Say what keeping the tank reserve costs in ``result``, or nothing if that is unknown."""
    if not result.cost_of_rules or scenario.safety is None:
        return ""
    cost = _cost(scenario, result)
    if cost == "nothing":
        return (
            "The tank reserve costs nothing: no plan was found that does better by drawing on it."
        )
    said, share = f"Keeping the tank reserve costs {cost}.", scenario.safety.break_to_save
    if result.rules_broken or share >= 1:
        return said
    return f"{said} It would be drawn on only to save {share:.0%} or more."


def _cost(scenario: Scenario, result: Result) -> str:
    harms = result.cost_of_rules
    cost = harms["within"] - harms["breaking"]
    if not cost >= 0.5:
        return "nothing"
    if math.isinf(cost):
        return "an unknown amount"
    said = f"{wording.harm(scenario, cost)} of harm{' on average' if scenario.uncertainty else ''}"
    if not 0 < harms["no_response"] < math.inf:
        return said
    share = wording.percent(cost / harms["no_response"])
    return f"{said}, {share} of {no_response_name(scenario)}'s"
