"""What a plan leaves behind: when service is back, what stays closed, and what was discharged."""

from cpsched.assessment.result import Held
from cpsched.clock import format_span
from cpsched.problem.devices import Device
from cpsched.problem.plan import OPERATE, RESTORE, minutes_of
from cpsched.report import wording
from cpsched.report.briefing import Briefing

_MOST_PIPES_NAMED, _MOST_RELEASES = 60, 3


def restoration(briefing: Briefing) -> str:
    """Say what is not put back, for how long supply lasts without it, and when the rest is."""
    scenario, left = briefing.scenario, briefing.left_operated
    staying = []
    for kind, devices in wording.by_kind(scenario.devices[device] for device in left).items():
        which = f"{wording.counted(len(devices), kind.kind)} stay"
        which = which if devices[1:] else f"{devices[0].label} stays"
        staying.append(f"{which} {kind.verbs[OPERATE].state}")
    said = [f"{wording.listing(staying)}."] if left else []
    said += dict.fromkeys(_supply(briefing, e) for e in briefing.option.held if e.checked_hours)
    on_order = {stop.device for stop in briefing.stops if briefing.release_at(stop)}
    # A crew may be later for an ending than the simulation has it.
    endings = briefing.endings | {s.device: s.done for s in briefing.stops if s.is_ending}
    if minutes := [minute for device, minute in endings.items() if device not in on_order]:
        last = wording.clock(scenario, max(minutes))
        if max(minutes) <= (scenario.progress.now or 0):
            said.append(f"The last device was put back at {last}.")
        elif on_order:
            said.append(f"All that needs no order of yours is put back by {last}.")
        else:
            back = "The rest is put back" if left else "All is back in service"
            if not left and (briefing.running_sources or scenario.source_tanks):
                back = "The last device is put back"  # but the source is still there
            said.append(f"{back} by {last}.")
    return " ".join(said)


def _supply(briefing: Briefing, held: Held) -> str:
    scenario = briefing.scenario
    without = f"Without {'tank ' if scenario.network.is_tank(held.holds) else ''}{held.holds}"
    if held.hours_of_supply is None:
        return f"{without}, supply lasts beyond the {held.checked_hours:.0f} h that were simulated."
    minutes = int(60 * held.hours_of_supply)
    until = wording.clock(scenario, briefing.operated[scenario.device_index[held.device]] + minutes)
    return f"{without}, supply lasts {format_span(minutes)}: some lose it from {until}."


def releases(briefing: Briefing) -> str:
    """Put to the commander each ending that lets contaminated water go."""
    scenario, said = briefing.scenario, []
    for stop in sorted(briefing.stops, key=lambda stop: stop.done):
        if held := briefing.release_at(stop):
            said.append(
                f"{stop.verb} {scenario.devices[stop.device].label} at "
                f"{wording.clock(scenario, stop.done)}, and customers draw "
                f"{wording.volume(scenario, held.releases_litres)} more of it"
            )
    if not said:
        return ""
    if said[_MOST_RELEASES:]:
        said[_MOST_RELEASES:] = [f"{len(said) - _MOST_RELEASES} more are on the sheets"]
    subject = "These steps let contaminated water go, so each"
    if not said[1:]:
        subject = "One step lets contaminated water go, so it"
    return (
        f"{subject} waits for your order: {'; '.join(said)}. The figures assume that you give it."
    )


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
