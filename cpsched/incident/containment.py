"""Give an incident its first steps: a service for each source, and a tank's isolation."""

from collections.abc import Iterator
from dataclasses import replace

from cpsched.files.scenario.progress import with_listed
from cpsched.files.scenario.sources import STORED
from cpsched.incident.findings import NotContained
from cpsched.problem.devices import Service
from cpsched.problem.plan import Response, minutes_of, response_of
from cpsched.problem.scenario import ENDLESS_S, Alternative, Scenario

_TRIAL_MINUTES = 60  # of isolation, where the scenario sets no shortest time


def until_shut_off(scenario: Scenario) -> Scenario:
    """Let each named source whose end is a guess run on. Those from readings keep their times."""
    if scenario.readings or "source_end" not in scenario.labels.guessed:
        return scenario

    def endless(old: Alternative) -> Alternative:
        new = tuple(s if s.type == STORED else replace(s, end_s=ENDLESS_S) for s in old.sources)
        return replace(old, sources=new)

    return replace(scenario, alternatives=tuple(map(endless, scenario.alternatives)))


def missing_services(scenario: Scenario) -> list[Service]:
    """Return a service for each named source that still runs, can have one, and has none."""
    named = [] if scenario.readings else scenario.running
    services = [
        Service(node, Service.usual_minutes)
        for node in named
        if not Service.misfit(node, scenario.network)
    ]
    return [service for service in services if service.name not in scenario.device_index]


def contained(scenario: Scenario, is_newly_named: bool) -> Scenario:
    """Apply both of the above to a response that is under way, unless it is the paper's problem.

    A scenario that lists no service for a source gets one only if that source ``is_newly_named``,
    or had been guessed to stop.
    """
    running = until_shut_off(scenario)
    if not scenario.resources.contains or not (is_newly_named or running != scenario):
        return scenario
    for service in missing_services(running):
        running = with_listed(running, service)
    return running


def not_contained(scenario: Scenario) -> Iterator[NotContained]:
    """Find each known source that should be contained first, and cannot be."""
    for tank in scenario.source_tanks:
        if tank not in scenario.tank_seals:
            is_needed = tank in scenario.resources.needed_tanks
            yield NotContained(tank, "rules" if is_needed else "no device")
    for device in (scenario.devices[position] for position in scenario.progress.failed):
        if device.ends_source and device.site in scenario.running:
            yield NotContained(device.site, "failed")


def within_the_rules(scenario: Scenario) -> Scenario:
    """Take out of the first steps each tank whose isolation breaks a rule, however short it is.

    Tanks are tried in turn, each with those that are isolated before it.
    """
    seals = {tank: d for tank, d in scenario.tank_seals.items() if set(d) & {*scenario.first_steps}}
    if not (seals and scenario.safety):
        return scenario
    from cpsched.simulation.evaluator import Evaluator

    planned, done = minutes_of(scenario.fleet.first_steps().response), scenario.progress.done
    minutes = scenario.effort.shortest_s // 60 if scenario.effort else 0
    kept: set[int] = set()
    forbidden = []
    with Evaluator(scenario) as evaluator:

        def rules_broken(devices: set[int]) -> set[str]:
            operated = {device: planned[device] for device in devices & {*scenario.first_steps}}
            until = max(operated.values(), default=0) + (minutes or _TRIAL_MINUTES)
            trial: Response = response_of(operated, dict.fromkeys(operated, until))
            impact = evaluator.impact_of(tuple(sorted((*done, *trial))))
            return {breach.rule for breach in impact.breaches} if impact.converged else {""}

        anyway = rules_broken(set())
        for tank, devices in seals.items():
            if rules_broken(kept | set(devices)) - anyway:
                forbidden.append(tank)
            else:
                kept |= set(devices)
    return scenario.with_resources(needed_tanks=tuple(forbidden)) if forbidden else scenario
