"""The decision once the crews are done: what to clean, where to sample, which notices to lift."""

from cpsched.assessment.findings import UnexplainedPositives
from cpsched.assessment.outlook import DO_NOT_DRINK
from cpsched.errors import flag
from cpsched.report import notices, wording
from cpsched.report.briefing import Briefing
from cpsched.report.terminal import paragraphs


def is_clearing(briefing: Briefing) -> bool:
    """Tell whether the first day is past, and nobody has a step left."""
    is_idle = not briefing.option.plan.visits
    return briefing.scenario.is_past_first_day and is_idle and briefing.outlook is not None


def headline(briefing: Briefing) -> str:
    """Give the all-clear, or say what stands in its way."""
    if briefing.option.all_clear:
        return "All clear. No notice stands, and no contaminated water can reach a tap."
    left = [each for each in notices.standing(briefing) if each.needs]
    if not left:
        return "No all-clear yet: the model still has contaminated water, or people without supply."
    people = wording.people(sum(each.people for each in left))
    verb = "needs" if len(left) == 1 else "need"
    return f"No all-clear yet: {wording.counted(len(left), 'area')}, with {people}, {verb} samples."


def to_clean(briefing: Briefing) -> list[str]:
    """List what the model still has contaminated or closed, and how to record that it is not."""
    scenario, outlook, said = briefing.scenario, briefing.outlook, []
    assert outlook is not None
    if running := [node for node in scenario.running if node not in outlook.dirty_tanks]:
        where = wording.one_of("node", running, 4)
        said.append(
            f"A source is taken to run on at {where}. Once it is shut off, say when with "
            f"{flag('end')}."
        )
    water = outlook.warned.as_given[DO_NOT_DRINK]
    if people := outlook.warned.people_at(water.nodes & (water.last_s > scenario.now_s)):
        said.append(f"By the model, contaminated water still reaches {wording.people(people)}.")
    for tank, clean_s in outlook.dirty_tanks.items():
        fate = f"is not clean by {wording.time_of_day(scenario, clean_s)}"
        if clean_s < scenario.settings.horizon_s:
            fate = f"is contaminated until {wording.time_of_day(scenario, clean_s)}"
        said.append(f"Tank {tank} {fate}. Clean it, and add {flag('cleaned')} {tank}.")
    clean = []
    for name, held in outlook.held_in.items():
        device = scenario.devices[scenario.device_index[name]]
        if held.pipes:
            said.append(
                f"{device.label} holds contaminated water in {wording.named('pipe', held.pipes)}. "
                f"Keep it closed until that is cleaned, and add {flag('cleaned')} {name}."
            )
        elif not (held.tanks or held.sources):
            clean.append(device.label)
    if clean:
        said.append(
            f"Still closed, with clean water behind: {wording.listing(clean)}. Record each "
            f'reopening with {flag("done")} "reopen ID=TIME".'
        )
    return said or ["Nothing: the model has no contaminated tank, and no main that is held shut."]


def to_sample(briefing: Briefing) -> list[str]:
    """Say for each area under notice what it still needs."""
    said = [
        f'Area {each.area}, "{each.kind}", {wording.people(each.people)}: '
        + notices.still_needs(briefing, each)
        for each in notices.standing(briefing)
    ]
    return list(filter(None, [*said, notices.tests_for(briefing)])) or ["Nowhere."]


def decisions(briefing: Briefing) -> dict[str, list[str]]:
    """Give the sentences under each heading."""
    changes = [f"{heading} {rest}" for heading, rest in notices.notice_changes(briefing)]
    rule = f"A notice on drinking is lifted by {notices.rule(briefing)}."
    return {
        "Notices": [notices.notices_to_issue(briefing), *changes, rule],
        "What to clean": to_clean(briefing),
        "Where to sample": to_sample(briefing),
    }


def text(briefing: Briefing) -> str:
    """Give the same for the terminal."""
    scenario = briefing.scenario
    title = f"{wording.clock(scenario, scenario.progress.now or 0)}: {scenario.name}"
    blocks = [
        *(paragraphs(f"WARNING: {alarm}") for alarm in alarms(briefing)),
        paragraphs(f"Replanned at {title} ({wording.identity(scenario)})", headline(briefing)),
        *(paragraphs(f"{heading}:", *said) for heading, said in decisions(briefing).items()),
    ]
    return "\n\n".join(blocks)


def alarms(briefing: Briefing) -> list[str]:
    """Tell the positives that the model cannot explain."""
    found = briefing.option.found(UnexplainedPositives)
    return [wording.told(briefing.scenario, each) for each in found]
