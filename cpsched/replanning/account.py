"""What a replanning takes to be so, for the commander to confirm or correct."""

from cpsched.replanning.news import spoken
from cpsched.scenario.model import Crew, Scenario


def account(scenario: Scenario) -> str:
    now = scenario.now or 0
    done = sorted((minute, device) for device, minute in scenario.done if minute <= now)
    rows = [
        *(("Done", f"{called(d, scenario)} at {scenario.clock(minute)}") for minute, d in done),
        *(("Failed", called(device, scenario)) for device in scenario.failed),
        *((f"Crew {crew.name}", _state(crew, scenario)) for crew in scenario.roster),
    ]
    width = max(len(label) for label, _ in rows)
    return "\n".join(
        [
            f"Replanning at {spoken(now, scenario)}, from this state:",
            *(f"  {label:<{width}}  {text}" for label, text in rows),
            "If any of it is wrong, repeat with --done, --not-done, --failed or --crew.",
        ]
    )


def called(device: int, scenario: Scenario) -> str:
    """Name a device, with the ID by which crews know it."""
    own = scenario.devices[device]
    ids = " or ".join(asset.id for asset in own.assets if asset.id)
    return f"{own.name} [{ids}]" if ids else own.name


def at_work(crew: Crew, scenario: Scenario) -> int | None:
    """Return the device of the step that ``crew`` has yet to finish, if there is one."""
    device, ready = scenario.device_index.get(crew.origin), crew.start.ready
    return device if (device, ready) in scenario.done and ready > (scenario.now or 0) else None


def _state(crew: Crew, scenario: Scenario) -> str:
    ready = scenario.clock(crew.start.ready)
    if (device := at_work(crew, scenario)) is not None:
        return f"finishes {called(device, scenario)} at {ready}"
    if (device := scenario.device_index.get(crew.origin)) is not None:
        return f"free from {ready} at {called(device, scenario)}"
    at_depot = crew.origin in ("", scenario.depot)
    return f"free from {ready} at {'the depot' if at_depot else f'node {crew.origin}'}"
