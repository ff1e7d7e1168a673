"""What a plan leaves behind: when service is back, what stays closed, and what was discharged."""

from cpsched.problem.devices import Device
from cpsched.problem.plan import OPERATE, RESTORE, minutes_of
from cpsched.report import wording
from cpsched.report.briefing import Briefing

_MOST_PIPES_NAMED = 60


def restoration(briefing: Briefing) -> str:
    """Say when devices are put back, and which are not. Only then is all back in service."""
    scenario, left = briefing.scenario, briefing.left_operated
    staying = [
        f"{wording.counted(len(devices), kind.kind)} {'stay' if devices[1:] else 'stays'} "
        f"{kind.verbs[OPERATE].state}"
        for kind, devices in wording.by_kind(scenario.devices[d] for d in left).items()
    ]
    said = [f"{wording.listing(staying)}."] if left else []
    # A crew may be later for an ending than the simulation has it.
    if endings := [*briefing.endings.values(), *(s.done for s in briefing.stops if s.is_ending)]:
        last = wording.clock(scenario, max(endings))
        if max(endings) <= (scenario.progress.now or 0):
            said.append(f"The last device was put back at {last}.")
        else:
            said.append(
                f"{'The rest is put back' if left else 'All is back in service'} by {last}."
            )
    return " ".join(said)


def losses(briefing: Briefing) -> str:
    """Say how many lose supply or pressure in the model as given, or nothing if nobody does."""
    option = briefing.option
    counts = {
        "will lose supply": option.people_cut_off,
        "will have too little pressure, and must boil their water": option.people_low_pressure,
    }
    said = [f"{wording.people(count)} {loss}" for loss, count in counts.items() if count]
    return f"{', and '.join(said)}." if said else ""


def clear_by(briefing: Briefing) -> str:
    """Say by when the last customer's water is clear, in the model as given."""
    scenario, minute = briefing.scenario, briefing.option.clear_minute
    return wording.clear_by(
        scenario, None if minute is None else scenario.departure_s + 60 * minute
    )


def stays(briefing: Briefing, index: int, most_named: int = 6) -> str:
    """Say until when the device at this position stays operated, if it is left closed.

    Of the pipes behind it, at most ``most_named`` are named.
    """
    device = briefing.scenario.devices[index]
    held = briefing.outlook.held_in.get(device.name) if briefing.outlook else None
    if held is None:
        return ""
    state = device.verbs[OPERATE].state
    dirty = [wording.named("tank", held.tanks), wording.named("pipe", held.pipes, most_named)]
    conditions = []
    if held.sources:
        conditions.append(f"the source at {wording.listing(held.sources)} is stopped")
    if any(dirty):
        verb = "is" if len(held.pipes) + len(held.tanks) == 1 else "are"
        conditions.append(f"{' and '.join(filter(None, dirty))} {verb} cleaned")
    if conditions:
        said = f"Stays {state} until {', and '.join(conditions)}."
    elif held.hurts_nobody and not held.people_cut_off:
        said = f"Stays {state} only because it hurts nobody: nothing behind it needs cleaning."
    else:
        said = f"Stays {state}, though nothing behind it needs cleaning."
    if held.people_cut_off:
        people = wording.people(held.people_cut_off)
        said += f" Behind it, {people} will be without supply."
    return said


def after_last_step(briefing: Briefing) -> list[str]:
    """Tell the commander what stays closed or running, and until when, in a paragraph each."""
    scenario, devices = briefing.scenario, briefing.scenario.devices
    end = wording.time_of_day(scenario, scenario.settings.horizon_s)
    left = [index for index in briefing.left_operated if index not in scenario.progress.stuck]
    said = []
    for kind, group in wording.by_kind(devices[index] for index in left).items():
        labels = ", ".join(device.label for device in group)
        said.append(
            f"Left {kind.verbs[OPERATE].state}: {labels}. The figures assume so until {end}. "
            f"{kind.advice_if_left}{_early_ending(briefing, kind)}"
        )
        said += [
            f"{devices[index].label}: {until}"
            for index in left
            if devices[index] in group and (until := stays(briefing, index, _MOST_PIPES_NAMED))
        ]
    for index in scenario.progress.stuck:
        operated, restored = devices[index].verbs
        said.append(
            f"{devices[index].label} will not {restored.order}. The figures have it "
            f"{operated.state} until {end}. Arrange its repair."
        )
    known = {stop.device for stop in briefing.stops} | minutes_of(
        scenario.progress.done, RESTORE
    ).keys()
    for index, due in briefing.endings.items():
        if index not in known:
            state = devices[index].verbs[RESTORE].state
            clock = wording.clock(scenario, due)
            said.append(f"Confirm that {devices[index].label} was {state} at {clock}.")
    return said


def _early_ending(briefing: Briefing, kind: type[Device]) -> str:
    """Give the time from which what runs on is no longer needed, and what ending it then does."""
    flushed = briefing.outlook and briefing.outlook.flushed
    if not flushed or not kind.needs_ending:
        return ""
    tanks = ", ".join(flushed.spared_tanks)
    spared = f", and keeps tank {tanks} from emptying" if tanks else ""
    return (
        f" That may be from {wording.time_of_day(briefing.scenario, flushed.second)}: in a "
        f"simulation, {kind.verbs[RESTORE].doing} all then adds at most 1% to the harm{spared}."
    )
