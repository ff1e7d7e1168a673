"""What a replanning takes to be so, for the commander to confirm or correct."""

from cpsched.replanning.news import spoken
from cpsched.scenario.model import Crew, Scenario


def account(scenario: Scenario) -> str:
    now = scenario.now or 0
    done = sum(minute <= now for _, minute in scenario.done)
    return "\n".join(
        [
            f"Replanning at {spoken(now, scenario)}, with {done} done and "
            f"{len(scenario.failed)} failed.",
            *(f"  Crew {crew.name} {_state(crew, scenario)}." for crew in scenario.roster),
            "If that is wrong, repeat with --done, --not-done, --failed or --crew.",
        ]
    )


def called(device: int, scenario: Scenario) -> str:
    """Name a device, with the ID by which crews know it."""
    own = scenario.devices[device]
    ids = " or ".join(asset.id for asset in own.assets if asset.id)
    return f"{ids} ({own.name})" if ids else own.name


def at_work(crew: Crew, scenario: Scenario) -> int | None:
    """Return the device of the step that ``crew`` has yet to finish, if there is one."""
    device, ready = scenario.device_index.get(crew.origin), crew.start.ready
    return device if (device, ready) in scenario.done and ready > (scenario.now or 0) else None


def _state(crew: Crew, scenario: Scenario) -> str:
    ready = scenario.clock(crew.start.ready)
    if (device := at_work(crew, scenario)) is not None:
        return f"finishes {called(device, scenario)} at {ready}"
    if (device := scenario.device_index.get(crew.origin)) is not None:
        return f"is free from {ready} at {called(device, scenario)}"
    at_depot = crew.origin in ("", scenario.depot)
    return f"is free from {ready} at {'the depot' if at_depot else f'node {crew.origin}'}"
