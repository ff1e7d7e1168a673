"""Where the source comes from readings: what the likely ones mean for the plan, in words."""

from cpsched.report import wording
from cpsched.report.briefing import Briefing
from cpsched.report.wording import no_response_name

_NOTABLE_CHANCE = 0.05
_MOST_NAMED = 4


def on_average(briefing: Briefing) -> str:
    """Say how many people are exposed on the mean over the likely sources, if there are any."""
    found = briefing.sources
    if found is None:
        return ""
    ours = wording.people(wording.rough(found.people_exposed))
    said = f"Only one source is the real one: on average over them, {ours} draw it after the alarm"
    if found.no_response_people_exposed is None:
        return f"{said}."
    theirs = wording.amount(wording.rough(found.no_response_people_exposed))
    return f"{said}, against {theirs} with {no_response_name(briefing.scenario)}."


def risks(briefing: Briefing) -> str:
    """Say how likely a source is that the plan was not made for, or for which it does harm."""
    readings, found, said = briefing.scenario.readings, briefing.sources, []
    idle = no_response_name(briefing.scenario)
    if readings and readings.left_out:
        share = wording.percent(readings.left_out)
        said.append(f"The chance that the source is none of those planned for is {share}.")
    worse = [each.node for each in found.under_each if each.is_worse] if found else []
    if worse:
        where = wording.one_of("node", worse, _MOST_NAMED)
        said.append(f"If it is at {where}, people take in more than with {idle}.")
    if found and found.chance_of_more_harm >= _NOTABLE_CHANCE:
        said.append(
            f"The chance is {wording.percent(found.chance_of_more_harm)} that the source is one "
            f"for which this plan does more harm than {idle}, unmet demand included. It is made "
            "for the others, where more is at stake. Replan as soon as you know where the source "
            "is, or that it has stopped."
        )
    return " ".join(said)


def next_samples(briefing: Briefing) -> str:
    """Say where and when to sample to narrow the source down, or nothing if that would not help."""
    places = [
        f"node {sample.node} at {wording.time_of_day(briefing.scenario, sample.at_s)}"
        for sample in (briefing.sources.located.next_samples if briefing.sources else ())
    ]
    return f"To find the source, sample {wording.listing(places)}, then replan." if places else ""
