"""Made-up incidents, and the readings that EPANET alone gives of them in a model that is wrong.

Neither the true flows nor the true transport come from the simulator, and the model's error is
``RealisedModel``'s, which shares no draw with the realisations that locating averages over.
"""

import functools
import itertools
import math
import random
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cpsched import Scenario
from cpsched.arrays import Floats
from cpsched.clock import format_duration
from cpsched.epanet import codes
from cpsched.epanet.inp import engine_id
from cpsched.epanet.network import Network
from cpsched.incident.locate.run import untouched
from cpsched.incident.model import open_network
from cpsched.problem.scenario import Alternative, Settings, Source
from cpsched.simulation.export.sources import add_sources, refine_patterns
from cpsched.simulation.prepare import opened_for_hydraulics, prepared_model
from incidents import Incident
from realised import RealisedModel, Spreads

NETWORKS = ("Net3", "BWSN_Network_1", "Net2")
KINDS = ("sensors", "complaints", "laboratory")
HOUR_S, STEP_S = 3600, 300
HORIZON_S = 42 * HOUR_S
NEVER_S = 30 * 24 * HOUR_S
LIMIT_MG_L = 0.3
ERROR_RATE = 0.05
MODEL_ERROR = Spreads(source_time_s=0, source_strength=1.0)
"""The source is drawn whole, so it needs no error of its own."""
_LATEST_ALARM_S = 12 * HOUR_S  # after the start

JOB = ("network", "purpose", "number")
"""The columns that name an incident: the arguments of ``made_up``."""
Row = tuple[str, int, str]
"""A reading's node, second and result."""


class MadeUp(NamedTuple):
    """One incident.

    Attributes:
        name: Seeds every draw.
        given: The model as the utility has it, with the true source.
        realised: How the real network differs from that model.
        mg_l: What is really in the water, by step of 5 minutes and by node.
        rows: The readings.
    """

    name: str
    given: Scenario
    realised: RealisedModel
    mg_l: Floats
    rows: list[Row]

    @property
    def source(self) -> Source:
        return self.given.alternatives[0].sources[0]

    def reading(self, node: str, second: int, measured: bool = False) -> Row:
        """Take a sample. One in twenty is wrong, and a concentration is off by some 30%."""
        luck = random.Random(f"{self.name}/{node}/{second}")
        mg_l = self.mg_l[second // STEP_S, self.given.network.nodes[node]]
        is_wrong = luck.random() < ERROR_RATE
        if (mg_l > LIMIT_MG_L) == is_wrong:
            return node, second, f"<{LIMIT_MG_L}" if measured else "negative"
        found = _log_uniform(luck, LIMIT_MG_L, 100) if is_wrong else mg_l
        return (
            node,
            second,
            f"{found * luck.lognormvariate(0, 0.3):.3g}" if measured else "positive",
        )


@functools.cache
def network_named(name: str) -> Network:
    return open_network(Incident(name, "").model)


def taps(network: Network) -> list[str]:
    """List the junctions at which water is drawn."""
    return [network.node_ids[node] for node in np.flatnonzero(network.mean_demands_lps > 0)]


def made_up(network_name: str, purpose: str, number: int) -> MadeUp:
    """Draw incidents until one raises an alarm. ``number`` also picks the kind of readings."""
    network = network_named(network_name)
    kind = KINDS[number % len(KINDS)]
    for attempt in itertools.count():
        name = f"{purpose}/{network_name}/{number}/{attempt}"
        luck, realised = random.Random(name), RealisedModel(name, MODEL_ERROR)
        given = replace(
            untouched(network),
            alternatives=(Alternative("", 1.0, (_source(luck, network),)),),
            settings=Settings(HORIZON_S, STEP_S, 60),
        )
        incident = MadeUp(name, given, realised, in_epanet_alone(realised.scenario(given)), [])
        rows = _sensors(luck, incident) if kind == "sensors" else _reports(luck, incident, kind)
        if rows:
            return incident._replace(rows=rows)


def _log_uniform(luck: random.Random, low: float, high: float) -> float:
    return math.exp(luck.uniform(math.log(low), math.log(high)))


def _source(luck: random.Random, network: Network) -> Source:
    node = luck.choice([node for node in network.node_ids if network.is_junction(node)])
    start_s = luck.randrange(HOUR_S, 22 * HOUR_S, STEP_S)
    end_s = start_s + round(_log_uniform(luck, HOUR_S, 10 * HOUR_S) / STEP_S) * STEP_S
    if luck.random() < 1 / 3:
        end_s = NEVER_S
    return Source(node, "setpoint", _log_uniform(luck, 10, 1000), start_s, end_s)


def in_epanet_alone(scenario: Scenario) -> Floats:
    """Return the mg/L by step and node, from EPANET's own hydraulics and transport."""
    inp, network = prepared_model(scenario), scenario.network
    alternative = scenario.alternatives[0]
    add_sources(inp, scenario, alternative, refine_patterns(inp, scenario, alternative))
    rows = np.zeros((scenario.settings.horizon_s // STEP_S + 1, len(network.node_ids)))
    with opened_for_hydraulics(inp, network) as project:
        nodes = [project.node_index(engine_id(node)) for node in network.node_ids]
        project.call("openQ")
        project.call("initQ", 0)
        step_s = 1
        while step_s:
            second = project.seconds("runH")
            project.seconds("runQ")
            if second % STEP_S == 0:
                rows[second // STEP_S] = project.nodes(codes.QUALITY)[nodes]
            step_s = project.seconds("nextH")
            project.seconds("nextQ")
        project.call("closeQ")
    return rows


def _first_positive_s(incident: MadeUp, nodes: Sequence[str], every_s: int) -> int | None:
    columns = [incident.given.network.nodes[node] for node in nodes]
    found = (incident.mg_l[:: every_s // STEP_S, columns] > LIMIT_MG_L).any(axis=1)
    second = int(found.argmax()) * every_s
    return second if found.any() and second <= incident.source.start_s + _LATEST_ALARM_S else None


def _sensors(luck: random.Random, incident: MadeUp) -> list[Row]:
    """Four to twelve sensors, read every 15 minutes until 1 to 4 hours after the first alarm."""
    sensors, every_s = luck.sample(taps(incident.given.network), luck.randint(4, 12)), 900
    alarm_s = _first_positive_s(incident, sensors, every_s)
    if alarm_s is None:
        return []
    seconds = range(0, alarm_s + luck.randint(HOUR_S, 4 * HOUR_S), every_s)
    return [incident.reading(node, second) for node in sensors for second in seconds]


def _reports(luck: random.Random, incident: MadeUp, kind: str) -> list[Row]:
    """Complaints from the plume over two hours, and then grab samples at any taps over two more.

    There are 2 to 4 complaints and 6 samples or, for a laboratory, 2 and 12 with concentrations.
    One complaint in twenty comes from any tap, tainted or not.
    """
    network, is_measured = incident.given.network, kind == "laboratory"
    places = taps(network)
    arrival_s = _first_positive_s(incident, places, STEP_S)
    if arrival_s is None:
        return []
    first_s = arrival_s + luck.randrange(0, 2 * HOUR_S, STEP_S)
    tainted = [
        (node, second, "complaint")
        for second in range(first_s, first_s + 2 * HOUR_S, STEP_S)
        for node in places
        if incident.mg_l[second // STEP_S, network.nodes[node]] > LIMIT_MG_L
    ]
    luck.shuffle(tainted)
    rows = list({row[0]: row for row in tainted}.values())[
        : 2 if is_measured else luck.randint(2, 4)
    ]
    if len(rows) < 2:
        return []
    rows = [(luck.choice(places), *row[1:]) if luck.random() < ERROR_RATE else row for row in rows]
    last_s = max(second for _, second, _ in rows)
    for node in luck.sample(places, 12 if is_measured else 6):
        second = last_s + luck.randrange(0, 2 * HOUR_S, STEP_S)
        rows.append(incident.reading(node, second, is_measured))
    return rows


def write_readings(path: Path, rows: Sequence[Row]) -> Path:
    lines = [f"{node},{format_duration(second)},{result}\n" for node, second, result in rows]
    path.write_text("".join(["place,time,result\n", *lines]))
    return path
