"""Write the 42 scenarios of models/suite. No rule here looks at a search method's result.

Usage: python bench/make_suite.py [FOLDER [MOST_PER_NETWORK [PREFIX...]]]
"""

import itertools
import random
import statistics
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cpsched.epanet.load import load_network, locate
from cpsched.epanet.network import Network
from cpsched.files.defaults import HYDRANT_MINUTES, VALVE_MINUTES
from cpsched.files.scenario.write import scenario_text
from cpsched.files.travel.roads import along_pipes, with_operations
from cpsched.problem.devices import Device, Hydrant, Valve
from cpsched.problem.plan import Response, Times, response_of
from cpsched.problem.scenario import (
    Alternative,
    Counting,
    Labels,
    Resources,
    Scenario,
    Settings,
    Source,
)
from cpsched.search.baselines import random_schedule
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.impact import Impact, Trace
from towns import Town, town_text

HOUR = 3600


class Family(NamedTuple):
    """The scenarios on one network.

    Attributes:
        reference: The network, as a scenario names it.
        scenarios: How many there are.
        town: The recipe, if the network is made up.
    """

    reference: str
    scenarios: int
    town: Town | None = None


FAMILIES = {
    "net3": Family("library:Net3", 18),
    "towna": Family("towna.inp", 6, Town(8)),
    "townb": Family("townb.inp", 6, Town(8)),
    "townc": Family("townc.inp", 6, Town(9)),
    "townd": Family("townd.inp", 6, Town(10)),
}


@dataclass(frozen=True)
class SuiteRules:
    """What a scenario of the suite is like.

    Attributes:
        valves: How many it has. This and the next two are the paper's.
        hydrants: Likewise.
        crews: Likewise.
        coefficient: A hydrant's L/s per root metre, which gives about 20 L/s. With much more, six
            that stay open for a day drain Net3's tanks.
        last_start_hour: The latest at which the source starts.
        counted_hours: The horizons to try. A plume that lasts longer makes a trial too costly.
        growth: The share that twice the horizon may add to a random schedule's volume. A search may
            exploit a little more.
        least_litres: What must be drunk with no response.
        tries: Each device is the best of so many harmless ones on the plume.
        typical_minute: When all devices act while they are chosen.
        depots: How many are tried.
        speed_kmh: The crews' speed.
        longest_drive: In minutes, so that all is within one town.
        least_mean_drive: In minutes, so that routes matter.
        samples: How many random schedules are simulated.
        least_spread: The share of their mean by which their volumes must vary.
        negligible_litres: A volume that counts as none.
    """

    valves: int = 7
    hydrants: int = 6
    crews: int = 3
    coefficient: float = 3.0
    last_start_hour: int = 16
    counted_hours: tuple[int, ...] = (6, 12, 24)
    growth: float = 0.01
    least_litres: float = 20_000
    tries: int = 12
    typical_minute: int = 30
    depots: int = 10
    speed_kmh: float = 25.0
    longest_drive: float = 45
    least_mean_drive: float = 3
    samples: int = 20
    least_spread: float = 0.01
    negligible_litres: float = 1000


RULES = SuiteRules()


def draw(network: Network, node: str, rng: random.Random) -> Scenario:
    """Draw with ``rng`` a contamination at ``node`` of ``network``.

    Demand is pressure-driven, so that cutting people off shows.
    """
    start_s = HOUR * rng.randint(0, RULES.last_start_hour)
    departure_s = start_s + HOUR * rng.randint(2, 6) // 2
    source = Source(node, "setpoint", 100.0, start_s, min(start_s + 2 * HOUR, departure_s))
    return Scenario(
        labels=Labels(f"{network.path.stem}, intrusion at junction {node}"),
        path=Path(),
        network=network,
        alternatives=(Alternative("", 1.0, (source,)),),
        counting=Counting(0.3, departure_s),
        settings=Settings(departure_s + RULES.counted_hours[-1] * HOUR, HOUR, 300),
        resources=Resources(RULES.crews),
        departure_s=departure_s,
    )


def harmless(impact: Impact, before: Impact) -> bool:
    """Tell whether ``impact`` leaves no more demand unmet, and no more tanks empty, than
    ``before``.
    """
    return (
        impact.converged
        and impact.unmet_demand_litres <= before.unmet_demand_litres + RULES.negligible_litres
        and set(impact.emptied_tanks) <= set(before.emptied_tanks)
    )


def choose_devices(scenario: Scenario) -> list[Device] | None:
    """Add to ``scenario`` a valve and a hydrant in turn: the harmless one that leaves least.

    Return None if the plume is too small, or the harmless devices run out.
    """
    network = scenario.network
    pipes = itertools.compress(network.link_ids, network.lengths_m > 0)
    valves = [Valve(pipe, VALVE_MINUTES) for pipe in pipes]
    hydrants = [
        Hydrant(node, HYDRANT_MINUTES, RULES.coefficient)
        for node in network.node_ids
        if network.is_junction(node)
    ]
    devices, chosen = (*valves, *hydrants), []

    def response(*more: int) -> Response:
        return response_of(dict.fromkeys([*chosen, *more], RULES.typical_minute))

    with Evaluator(replace(scenario, devices=devices)) as evaluator:
        no_response = evaluator.trace(())
        if no_response.impact.volume_litres < RULES.least_litres:
            return None
        for turn in range(RULES.valves + RULES.hydrants):
            kind = Hydrant if turn % 2 else Valve
            traces = evaluator.trace(response()), no_response
            passed = dict.fromkeys(d for t in traces for d in _passed(t, network, devices, kind))
            tried = ((d, evaluator.impact_of(response(d))) for d in passed if d not in chosen)
            fit = ((round(i.volume_litres), d) for d, i in tried if harmless(i, no_response.impact))
            best = min(itertools.islice(fit, RULES.tries), default=None)
            if best is None:
                return None
            chosen.append(best[1])
    return [devices[device] for device in sorted(chosen)]


def _passed(
    trace: Trace, network: Network, devices: Sequence[Device], kind: type[Device]
) -> list[int]:
    """List the devices of one kind that contaminated water passes, the most first."""
    litres = np.zeros(len(devices))
    for position, device in enumerate(devices):
        if device.kind == kind.kind:
            on_link, index = device.place(network)
            litres[position] = round((trace.in_links if on_link else trace.at_nodes).litres[index])
    return [int(device) for device in np.argsort(-litres, kind="stable") if litres[device]]


def with_depot(scenario: Scenario, devices: list[Device], rng: random.Random) -> Scenario | None:
    """Give ``scenario`` these ``devices`` and a depot drawn by ``rng``, or None if none suits."""
    for depot in rng.sample(scenario.network.node_ids, RULES.depots):
        drives = along_pipes(scenario.network, depot, devices, RULES.speed_kmh)
        if drives.max() <= RULES.longest_drive and drives[1:, 1:].mean() >= RULES.least_mean_drive:
            travel = with_operations(drives, devices)
            return replace(scenario, devices=tuple(devices)).with_resources(
                depot=depot, travel=travel
            )
    return None


def simulate(
    scenario: Scenario, samples: Sequence[Times | None], **settings: object
) -> list[Impact]:
    """Simulate each of ``samples`` in ``scenario``, with other ``settings``."""
    with Evaluator(replace(scenario, settings=replace(scenario.settings, **settings))) as evaluator:
        return [evaluator.impact(times) for times in samples]


def with_horizon(scenario: Scenario, samples: list[Times]) -> Scenario | None:
    """Give ``scenario`` the first horizon that holds the volume of all ``samples``, if any does."""

    def volumes(horizon_s: int) -> np.ndarray:
        impacts = simulate(scenario, samples, horizon_s=horizon_s, demand_model="demand")
        return np.array([impact.volume_litres for impact in impacts])

    for hours in RULES.counted_hours:
        horizon_s = scenario.departure_s + hours * HOUR
        if (volumes(2 * horizon_s) <= (1 + RULES.growth) * volumes(horizon_s)).all():
            return replace(scenario, settings=replace(scenario.settings, horizon_s=horizon_s))
    return None


def order_matters(scenario: Scenario, samples: list[Times]) -> bool:
    """Tell whether the ``samples`` of ``scenario`` are all harmless, and differ in volume."""
    before, *impacts = simulate(scenario, [None, *samples])
    volumes = [impact.volume_litres for impact in impacts]
    return (
        all(harmless(impact, before) for impact in impacts)
        and min(volumes) > RULES.negligible_litres
        and statistics.stdev(volumes) > RULES.least_spread * statistics.mean(volumes)
    )


def attempt(network: Network, node: str, rng: random.Random) -> Scenario | None:
    """Draw with ``rng`` a scenario at ``node`` of ``network``, or None if it breaks a rule."""
    incident = draw(network, node, rng)
    devices = choose_devices(incident)
    if not devices:
        return None
    with_crews = with_depot(incident, devices, rng)
    if with_crews is None:
        return None
    samples = [random_schedule(with_crews.fleet, rng).times for _ in range(RULES.samples)]
    if not order_matters(with_crews, samples):
        return None
    scenario = with_horizon(with_crews, samples)
    if scenario is None:
        return None
    # Nobody is cut off, so the paper's demand-driven hydraulics hold.
    return replace(scenario, settings=replace(scenario.settings, demand_model="demand"))


def generate(network: Network, rng: random.Random) -> Iterator[Scenario]:
    """Draw scenarios on ``network`` with ``rng``.

    Each has a source of its own, since the statistics treat them as independent.
    """
    unused = [node for node in network.node_ids if network.is_junction(node)]
    while unused:
        node = rng.choice(unused)
        scenario = attempt(network, node, rng)
        if scenario is not None:
            unused.remove(node)
            yield scenario


def write_family(prefix: str, folder: Path, most: int) -> None:
    """Write at ``most`` so many scenarios of the family ``prefix`` into ``folder``."""
    reference, count, town = FAMILIES[prefix]
    if town:
        (folder / reference).write_text(town_text(town, random.Random(prefix)), "utf-8")
    network = load_network(folder / reference if town else locate(reference))
    scenarios = generate(network, random.Random(f"suite/{prefix}"))
    for number, scenario in enumerate(itertools.islice(scenarios, min(count, most)), 1):
        name = f"{prefix}-{number:02}-{'tune' if number % 3 == 0 else 'report'}"
        note = {"": "Written by bench/make_suite.py."}
        text = scenario_text(scenario, reference, RULES.speed_kmh, note)
        (folder / f"{name}.toml").write_text(text, "utf-8")
        print(name, flush=True)


def main(folder: str = "models/suite", most: str = "42", *only: str) -> None:
    """Write into ``folder`` at ``most`` so many scenarios of each family, or ``only`` of some."""
    for prefix in only or FAMILIES:
        write_family(prefix, Path(folder), int(most))


if __name__ == "__main__":
    main(*sys.argv[1:])
