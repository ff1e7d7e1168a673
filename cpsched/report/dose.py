"""What people take in over the whole incident, and what each part of the response takes off it."""

from dataclasses import replace
from typing import NamedTuple

from cpsched.assessment.result import DoseSplit
from cpsched.clock import format_span
from cpsched.report import wording
from cpsched.report.briefing import Briefing

_LITTLE = 0.1
"""Crews that save a smaller share of the dose that people would take in without them add little."""


class Part(NamedTuple):
    """One part of the dose with no notice and no steps.

    Attributes:
        key: The field of ``DoseSplit`` that it shows.
        title: What it is.
        share: Of that dose.
        width: Its share of the bar. A part that adds to the dose has none, and narrows those that
            save, so that what people take in is always drawn to scale.
        amount: With its unit.
    """

    key: str
    title: str
    share: float
    width: float
    amount: str


def parts(briefing: Briefing) -> list[Part]:
    """Divide the whole incident's dose. A part that saves nothing is left out."""
    scenario, split = briefing.scenario, briefing.dose_split
    if split is None:
        return []
    crews = "The crews save", "The crews' steps add"
    if _is_joint(split):
        split = replace(split, control_room_mg=0, crews_mg=split.crews_mg + split.control_room_mg)
        crews = "Crews and control room save", "Crews and control room add"
    contained = "What is done or due first" if scenario.progress.done else "Containment"
    titles = {
        "before_alarm_mg": ("Taken before the alarm", ""),
        "containment_mg": (f"{contained} saves", f"{contained} adds"),
        "notice_mg": ("The notice saves", "The notice adds"),
        "control_room_mg": ("The control room saves", "The control room adds"),
        "crews_mg": crews,
        "left_mg": ("Still to be taken", ""),
    }
    amounts = {key: getattr(split, key) for key in titles}
    saved = {key: max(mg, 0) for key, mg in amounts.items() if titles[key][1]}
    net_mg = max(split.total_mg - split.before_alarm_mg - split.left_mg, 0)
    drawn = amounts | {key: mg and mg * net_mg / sum(saved.values()) for key, mg in saved.items()}
    return [
        Part(
            key,
            titles[key][mg < 0],
            abs(mg) / split.total_mg,
            drawn[key] / split.total_mg,
            wording.dose(scenario, abs(mg)),
        )
        for key, mg in amounts.items()
        if abs(mg) > 1e-9 * split.total_mg
    ]


def _is_joint(split: DoseSplit) -> bool:
    """Tell whether the control room's steps help only with the crews', and so are shown as one."""
    return split.control_room_mg < 0 < split.crews_mg


def achievement(briefing: Briefing) -> str:
    """Give the dose that people take in under the plan, and how many they are."""
    scenario, option, split = briefing.scenario, briefing.option, briefing.dose_split
    if split is None or option.exposure is None:
        return ""
    dose_mg, reached = option.exposure.dose_mg, option.exposure.people_exposed
    whole = f"{wording.dose(scenario, split.total_mg)} with no notice and no steps"
    share = wording.percent(dose_mg / split.total_mg)
    said = [f"People take in {wording.dose(scenario, dose_mg)} in all: {share} of the {whole}."]
    if not dose_mg:
        return f"People take in none of it, against {whole}."
    if reached is not None:
        verb = "may reach" if scenario.alternatives[1:] else "reaches"
        whom = wording.people(reached) if reached else "nobody"
        said.append(f"Contaminated water {verb} {whom}.")
    if option.exposure.people_ill is not None:
        said.append(f"About {wording.people(option.exposure.people_ill)} may fall ill.")
    return " ".join(said)


def spread_by_plan(briefing: Briefing) -> str:
    """Count those who would have had none of the contaminant but for the plan."""
    count = briefing.option.people_newly_exposed
    whom = f"{wording.people(count or 0)} who would have had none"
    return f"The plan itself spreads the contaminant to {whom}." if count else ""


def sooner_notice(briefing: Briefing) -> str:
    """Say what getting the notice out sooner is worth, while it has yet to go out."""
    scenario, split = briefing.scenario, briefing.dose_split
    if split is None or split.sooner_mg <= 0 or scenario.progress.now is not None:
        return ""
    out, sooner = (
        wording.time_of_day(scenario, scenario.notice_s),
        format_span(split.sooner_minutes),
    )
    saved = wording.dose(scenario, split.sooner_mg)
    return f"The figures have it out at {out}: {sooner} sooner would save {saved}."


def worth_of_crews(briefing: Briefing) -> str:
    """Say what the crews add to the notice, the first steps and the control room.

    It is in doses, so that the page has shares of one dose only: that of its bar.
    """
    scenario, split = briefing.scenario, briefing.dose_split
    if split is None:
        return ""
    saved_mg = split.crews_mg + _is_joint(split) * split.control_room_mg
    if saved_mg <= 0:
        return "If the model is right, they save no dose."
    taken_mg = split.before_alarm_mg + split.left_mg
    without, taken = wording.dose(scenario, taken_mg + saved_mg), wording.dose(scenario, taken_mg)
    if saved_mg < _LITTLE * (taken_mg + saved_mg):
        return f"They add little: they take {wording.dose(scenario, saved_mg)} off {without}."
    who = "With the control room they" if _is_joint(split) else "They"
    return f"{who} cut the dose from {without} to {taken}."
