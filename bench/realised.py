"""The judge's own realisations: a model that is wrong, devices that fail, and crews that are late.

They share no draw and no route timing with the search. That is their purpose, so do not join them
to the package's own.
"""

import math
import random
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cpsched import Scenario, Schedule
from cpsched.arrays import Ints
from cpsched.epanet import codes
from cpsched.epanet.inp import DRAWING, Inp, InpRow
from cpsched.epanet.load import load_network
from cpsched.epanet.network import Network
from cpsched.problem.devices import Device
from cpsched.problem.plan import OPERATE, RESTORE, Response, Visit
from cpsched.problem.scenario import Source

_SHORTEST_SOURCE_S = 60


@dataclass(frozen=True)
class Spreads:
    """How wrong the model is taken to be.

    Attributes:
        demand: The lognormal sigma of each node's demand. An inflow is no demand, and stays.
        total_demand: The same, of all nodes' together.
        roughness: The same, of each pipe's roughness coefficient.
        travel: The same, of each drive and each operation.
        tank_level: Each tank starts up to this share of its range higher or lower.
        source_time_s: A source's start and its end each move by up to so many seconds.
        source_strength: A source is up to so many times stronger or weaker, log-uniformly.
        valve_fails: The chance that each asset of a crew's valve cannot be worked.
        hydrant_fails: The same, of a hydrant.
        hydrant_flow: The lognormal sigma of each hydrant's coefficient.
        late_start_s: Each crew sets out up to so many seconds late.
        shut_valve: Whether one pipe in a loop is really shut. cpsched draws no such error.
        pump_curve: Each pump lifts this share more or less than its curve says. Nor this.
    """

    demand: float = 0.25
    total_demand: float = 0.1
    roughness: float = 0.1
    travel: float = 0.25
    tank_level: float = 0.15
    source_time_s: int = 1800
    source_strength: float = 3.0
    valve_fails: float = 0.1
    hydrant_fails: float = 0.05
    hydrant_flow: float = 0.3
    late_start_s: int = 1200
    shut_valve: bool = False
    pump_curve: float = 0.0


SPREADS = Spreads()
EXACT = Spreads(0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0)


def components(ends: Ints, nodes: int) -> Ints:
    """Label each node by its connected component, given the ``ends`` of the links."""
    graph = coo_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), shape=(nodes, nodes))
    return connected_components(graph, directed=False)[1]


@dataclass(frozen=True)
class RealisedModel:
    """One realisation.

    Attributes:
        name: Seeds every draw.
        spreads: What it is drawn from.
    """

    name: str
    spreads: Spreads = SPREADS

    def scenario(self, given: Scenario, used: Iterable[int] = ()) -> Scenario:
        """Return ``given`` with this network, these sources, and the flows of ``used`` hydrants."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "realisation.inp")
            path.write_text(self._model_text(given.network), "utf-8")
            network = load_network(path)
        horizon_s = given.settings.horizon_s
        alternatives = tuple(
            replace(each, sources=tuple(self._source(s, horizon_s) for s in each.sources))
            for each in given.alternatives
        )
        devices = list(given.devices)
        for position in used:
            if (device := given.devices[position]).discharges:
                factor = self._lognormal(f"flow/{device.name}", self.spreads.hydrant_flow)
                devices[position] = replace(device, coefficient=device.coefficient * factor)
        changes = {"network": network, "alternatives": alternatives, "devices": tuple(devices)}
        return replace(given, uncertainty=None, **changes)

    def response(self, scenario: Scenario, schedule: Schedule) -> Response:
        """Return the visits of ``schedule``, a plan for ``scenario``, that take effect, and when.

        A crew that was to wait holds until its planned minute, and so absorbs a delay. Any other
        goes on at once, early or late. An ending waits until its device has been operated. A crew
        tries a device's assets in turn. If none works it skips the ending, and keeps the time of
        its next visit. The control room is on time.
        """
        crew_of = {visit: crew for crew, day in enumerate(schedule.steps) for visit in day}
        planned = {crew: scenario.roster[crew].start for crew in set(crew_of.values())}
        real = {crew: (ready + self._late(crew), legs) for crew, (ready, legs) in planned.items()}
        minutes: dict[tuple[int, int], float] = {}
        failed, skipping = set(), set()
        # In planned order, each visit follows its crew's last one and its device's operation.
        for visit in sorted(schedule.response, key=lambda visit: (visit.minute, visit.action)):
            minutes[visit[:2]], crew = visit.minute, crew_of.get(visit)
            if crew is None:
                continue
            device, place = scenario.devices[visit.device], visit.device + 1
            (planned_free, planned_legs), (free, legs) = planned[crew], real[crew]
            planned[crew] = visit.minute, scenario.travel[place]
            if visit.device in failed:
                skipping.add(crew)
                continue
            subject = f"{device.name}/{visit.action.name}"
            working = device.minutes * self._lognormal(f"work/{subject}", self.spreads.travel)
            if visit.action == OPERATE:
                tries, works = self._tries(device)
                working *= tries
                failed |= set() if works else {visit.device}
            drive = max(int(legs[place]) - device.minutes, 0)
            minute = (
                free + drive * self._lognormal(f"drive/{subject}", self.spreads.travel) + working
            )
            soonest = planned_free + max(int(planned_legs[place]), device.minutes)
            if visit.minute > soonest or crew in skipping:
                minute = max(minute, visit.minute)
            if visit.action == RESTORE:
                minute = max(minute, round(minutes[visit.device, OPERATE]) + max(working, 1))
            skipping.discard(crew)
            minutes[visit[:2]], real[crew] = minute, (minute, scenario.travel[place])
        done: list[Visit] = [visit for visit in schedule.response if visit.device not in failed]
        return tuple(visit.at(round(minutes[visit[:2]])) for visit in done)

    def _late(self, crew: int) -> float:
        return abs(self._uniform(f"late/{crew}", self.spreads.late_start_s / 60))

    def _tries(self, device: Device) -> tuple[int, bool]:
        """Return how many of the assets of ``device`` a crew tries, and whether the last works."""
        chance = self.spreads.valve_fails * device.isolates
        chance += self.spreads.hydrant_fails * device.discharges
        assets = max(len(device.assets), 1)
        for tries in range(1, assets + 1):
            if abs(self._uniform(f"fails/{device.name}/{tries}", 1)) >= chance:
                return tries, True
        return assets, False

    def _lognormal(self, subject: str, sigma: float) -> float:
        return random.Random(f"replay/{self.name}/{subject}").lognormvariate(0, sigma)

    def _uniform(self, subject: str, most: float) -> float:
        return random.Random(f"replay/{self.name}/{subject}").uniform(-most, most)

    def _model_text(self, network: Network) -> str:
        inp = network.inp().without(*DRAWING)
        inp.edit("JUNCTIONS", lambda row: self._with_demand(row, 2))
        inp.edit("DEMANDS", lambda row: self._with_demand(row, 1))
        inp.edit("PIPES", self._with_roughness)
        inp.edit("TANKS", self._with_level)
        if self.spreads.pump_curve:
            self._bend_pumps(inp)
        if self.spreads.shut_valve and (pipe := self._pipe_in_a_loop(network, inp)):
            inp.add("STATUS", pipe, "Closed")

        def line(row: InpRow, _: str) -> str:  # Inp.text would shorten long IDs
            return " ".join(word if word.split() == [word] else f'"{word}"' for word in row.words)

        return inp.layout(line)

    def _bend_pumps(self, inp: Inp) -> None:
        """Pumps that share a curve are off alike."""

        def bent(row: InpRow, position: int) -> InpRow:
            sign = math.copysign(1, self._uniform(f"pump/{row.words[0]}", 1))
            factor = 1 + sign * self.spreads.pump_curve
            return row.with_word(position, row.number(position) * factor)

        curves = set()
        for index, row in enumerate(inp["PUMPS"]):
            for position in range(4, len(row.words), 2):
                if row.words[position - 1].upper() == "HEAD":
                    curves.add(row.words[position])
                elif row.words[position - 1].upper() == "POWER":
                    inp["PUMPS"][index] = bent(row, position)
        inp.edit("CURVES", lambda row: bent(row, 2) if row.words[0] in curves else row)

    def _pipe_in_a_loop(self, network: Network, inp: Inp) -> str | None:
        """Pick a plain open pipe whose closure cuts nobody off, as that would have been noticed."""
        closed = {
            row.words[0] for row in inp.rows("PIPES", "STATUS") if row.words[-1].upper() == "CLOSED"
        }
        is_open = np.array([link not in closed for link in network.link_ids])
        pipes = np.flatnonzero(is_open & (network.link_kinds == codes.PIPE) & ~network.controlled)
        nodes, links = len(network.node_ids), np.arange(len(is_open))
        parts = components(network.link_ends[is_open], nodes).max()
        for pipe in sorted(pipes, key=lambda p: self._uniform(f"shut/{network.link_ids[p]}", 1)):
            if components(network.link_ends[is_open & (links != pipe)], nodes).max() == parts:
                return network.link_ids[pipe]
        return None

    def _with_demand(self, row: InpRow, position: int) -> InpRow:
        if not row.number(position) > 0:
            return row
        own = self._lognormal(f"demand/{row.words[0]}", self.spreads.demand)
        total = self._lognormal("total demand", self.spreads.total_demand)
        return row.with_word(position, row.number(position) * own * total)

    def _with_roughness(self, row: InpRow) -> InpRow:
        factor = self._lognormal(f"roughness/{row.words[0]}", self.spreads.roughness)
        return row.with_word(5, row.number(5) * factor)

    def _with_level(self, row: InpRow) -> InpRow:
        level, lowest, highest = row.number(2), row.number(3), row.number(4)
        if math.isnan(highest):  # an old way to write a reservoir
            return row
        share = self._uniform(f"level/{row.words[0]}", self.spreads.tank_level)
        return row.with_word(2, min(max(level + share * (highest - lowest), lowest), highest))

    def _source(self, source: Source, horizon_s: int) -> Source:
        most_s = self.spreads.source_time_s
        start_s = max(source.start_s + round(self._uniform(f"start/{source.node}", most_s)), 0)
        if source.type == "stored":
            end_s = start_s
        elif source.end_s >= horizon_s:  # it never stops
            end_s = source.end_s
        else:
            end_s = source.end_s + round(self._uniform(f"end/{source.node}", most_s))
            end_s = max(end_s, start_s + _SHORTEST_SOURCE_S)
        factor = self.spreads.source_strength ** self._uniform(f"strength/{source.node}", 1)
        return replace(source, strength=source.strength * factor, start_s=start_s, end_s=end_s)
