"""Judges a simulated response by the scenario's ``[restore]`` and ``[safety]``.

Each rule is one method of ``Audit``, marked ``@rule`` and named as the scenario's key. For each way
in which the rule is broken, it yields a degree as in a ``Breach``, and one of ``violations``.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cpsched.arrays import Flags, Floats
from cpsched.epanet import codes
from cpsched.problem import violations
from cpsched.problem.findings import Finding
from cpsched.problem.plan import OPERATE, RESTORE, Response, minutes_of
from cpsched.problem.population import population
from cpsched.problem.rules import Breach, Safety
from cpsched.problem.scenario import Alternative, Scenario
from cpsched.simulation.baseline import AFTER_DEADLINE, WHOLE_RESPONSE, Baseline
from cpsched.simulation.hydraulics.actuators import Actuations
from cpsched.simulation.hydraulics.meters import Meters
from cpsched.simulation.injection import until_shut

_LEAST_DEGREE = 0.1  # of a deadline that is missed by a moment

Broken = Iterator[tuple[float, Finding]]
Rule = Callable[["Audit"], Broken]
_RULES: list[Rule] = []


def rule(method: Rule) -> Rule:
    """Have every audit apply this ``method``. Its name becomes that of its breaches."""
    _RULES.append(method)
    return method


class Stakes:
    """What the rules of ``scenario`` protect, worked out once for all its responses.

    Attributes:
        scenario: As given.
        people: By node.
        shares: By node, its share of all people, or of all demand if rounding leaves nobody.
        tanks: The IDs of the tanks, in order.
        source_nodes: The IDs of the nodes that are a source under any alternative.
    """

    def __init__(self, scenario: Scenario) -> None:
        network = scenario.network
        self.scenario, self.people = scenario, population(scenario)
        weights = self.people if self.people.any() else np.maximum(network.mean_demands_lps, 0)
        self.shares: Floats = weights / (weights.sum() or 1.0)
        tanks = np.flatnonzero(network.node_kinds == codes.TANK)
        self.tanks = [network.node_ids[node] for node in tanks]
        self.source_nodes = {s.node for each in scenario.alternatives for s in each.sources}
        self._actuations: dict[int, Actuations] = {}

    def actuations(self, device: int) -> Actuations:
        """Return what operating the ``device`` at this position does."""
        if device not in self._actuations:
            self._actuations[device] = Actuations()
            self.scenario.devices[device].carry_out(OPERATE, self._actuations[device])
        return self._actuations[device]


class Operation(NamedTuple):
    """The time for which a response leaves one device operated.

    Attributes:
        device: Its position.
        start_s: In seconds from the model's start.
        end_s: Likewise, or infinite if it is never restored.
        actuations: What operating it does.
    """

    device: int
    start_s: int
    end_s: float
    actuations: Actuations


@dataclass(frozen=True)
class Audit:
    """One simulated response, and the rules that it is held to.

    Attributes:
        stakes: The scenario, and what its rules protect.
        response: What was simulated.
        meters: What its run measured.
        baseline: The untouched network in the same realisation.
        realised: The sources as the realisation drew them, or None for the model as given.
    """

    stakes: Stakes
    response: Response
    meters: Meters
    baseline: Baseline
    realised: tuple[Alternative, ...] | None = None

    def breaches(self) -> tuple[Breach, ...]:
        """Apply every rule, and return one breach for each that is broken."""
        breaches = []
        for method in _RULES:
            if found := sorted(method(self), key=lambda pair: -pair[0]):
                degrees, ways = zip(*found, strict=True)
                breaches.append(Breach(method.__name__, float(sum(degrees)), ways))
        return tuple(breaches)

    @rule
    def restore(self) -> Broken:
        """After ``by`` no outlet runs, and no closure keeps anyone from supply or pressure."""
        scenario = self.stakes.scenario
        if scenario.restore is None:
            return
        operations = list(self._operations())
        late = [each for each in operations if each.end_s > scenario.restore.by_s]
        yield from self._left_running(late, scenario.restore.by_s)
        if not self._is_ended_on_order(scenario.restore.by_s):
            yield from self._left_closed(late, scenario.restore.by_s)
        if self.realised is None:  # a crew that is late cannot help it
            yield from self._run_too_long(operations)

    @rule
    def critical(self) -> Broken:
        """No critical node is cut off or under pressure."""
        scenario = self.stakes.scenario
        if scenario.safety is None or not scenario.safety.critical:
            return
        cut_off, low = self.baseline.hardship(self.meters)
        for name in dict.fromkeys(scenario.safety.critical):
            node = scenario.network.nodes[name]
            if not (cut_off[node] or low[node]):
                continue
            meter = self.meters.nodes[WHOLE_RESPONSE, node]
            degree = self.baseline.node_severities(self.meters)[node]
            if cut_off[node]:
                yield degree, violations.NodeCutOff(name, float(meter["failing_s"]))
            else:
                figures = (float(meter[key]) for key in ("lowest_m", "floor_m", "low_s"))
                yield degree, violations.NodeUnderPressure(name, *figures)

    @rule
    def max_cut_off_share(self) -> Broken:
        """At most this share of the people is cut off or under pressure."""
        safety, shares = self.stakes.scenario.safety, self.stakes.shares
        if safety is None:
            return
        nodes = self.baseline.hardship(self.meters).nodes
        share = shares[nodes].sum()
        if _exceeds(share, safety.max_cut_off_share):
            severity = shares @ self.baseline.node_severities(self.meters)
            found = violations.TooManyShort(self._customers(nodes), safety.max_cut_off_share)
            yield share - safety.max_cut_off_share + severity, found

    @rule
    def tank_reserve(self) -> Broken:
        """Every tank that is not a source keeps its reserve, or what it keeps when untouched."""
        safety = self.stakes.scenario.safety
        if safety is None:
            return
        severities = self.baseline.tank_severities(self.meters).tolist()
        for tank, severity in enumerate(severities):
            name, meter = self.stakes.tanks[tank], self.meters.tanks[tank]
            if not severity or name in self.stakes.source_nodes:
                continue
            has_reserve = math.isclose(meter["floor"], safety.tank_reserve, abs_tol=1e-3)
            reserve = safety.tank_reserve if has_reserve else None
            empty_s = float(meter["low_s"]) if self.baseline.emptied[tank] else None
            lowest = float(meter["lowest"])
            yield severity, violations.TankUnderReserve(name, lowest, reserve, empty_s)

    def _operations(self) -> Iterator[Operation]:
        """List what is operated. Unlike the scenario's events, this sees beyond the horizon."""
        scenario, restored = self.stakes.scenario, minutes_of(self.response, RESTORE)
        for position, minute in minutes_of(self.response).items():
            device = scenario.devices[position]
            start_s, end_s = scenario.departure_s + 60 * minute, math.inf
            if position in restored:
                end_s = scenario.departure_s + 60 * restored[position]
            elif device.longest_s and position not in scenario.progress.stuck:
                end_s = start_s + device.longest_s
            yield Operation(position, start_s, end_s, self.stakes.actuations(position))

    def _left_running(self, late: list[Operation], by_s: int) -> Broken:
        scenario = self.stakes.scenario
        for operation in late:
            device = scenario.devices[operation.device]
            if operation.actuations.opened or device.needs_ending:
                degree = _overrun(operation.end_s - by_s, scenario.settings.horizon_s - by_s)
                yield degree, violations.LeftRunning(device.name, by_s)

    def _run_too_long(self, operations: list[Operation]) -> Broken:
        for operation in operations:
            device = self.stakes.scenario.devices[operation.device]
            seconds = operation.end_s - operation.start_s
            if device.longest_s and seconds > device.longest_s:
                degree = _overrun(seconds - device.longest_s, device.longest_s)
                yield degree, violations.RunsTooLong(device.name, device.longest_s)

    def _is_ended_on_order(self, by_s: int) -> bool:
        """Tell whether this is a realisation in which a supply is still contaminated.

        Letting it back in is then the commander's decision, on the day that supply needs it. A plan
        that did so by the clock would poison the town in all the other realisations too.
        """
        scenario = self.stakes.scenario
        return scenario.confidence > 0 and any(
            source.type == "stored" or source.end_s > by_s
            for alternative in self.realised or ()
            for source in alternative.sources
            if scenario.network.is_supply(source.node)
        )

    def _left_closed(self, late: list[Operation], by_s: int) -> Broken:
        closing = [each for each in late if each.actuations.closed or each.actuations.stopped]
        if not closing:
            return
        scenario, shares = self.stakes.scenario, self.stakes.shares
        nodes = self.baseline.hardship(self.meters, AFTER_DEADLINE).nodes
        if nodes.any():
            links = {link for operation in closing for link in operation.actuations.closed}
            exempt = nodes & self._sealed_in_with_a_source(links, by_s)
            if not _exceeds(shares[exempt].sum(), (scenario.safety or Safety()).max_cut_off_share):
                nodes = nodes & ~exempt
        if nodes.any():
            severities = self.baseline.node_severities(self.meters, AFTER_DEADLINE)[nodes]
            degree = _LEAST_DEGREE * severities.max() + shares[nodes] @ (1 + severities) / 2
            closing.sort(key=lambda operation: operation.device not in scenario.progress.stuck)
            names = tuple(scenario.devices[operation.device].name for operation in closing)
            yield degree, violations.LeftShort(self._customers(nodes), by_s, names)

    def _sealed_in_with_a_source(self, closed: set[str], by_s: int) -> Flags:
        """Flag the sealed districts in which a source still runs after ``by_s``."""
        scenario = self.stakes.scenario
        network, sealed = scenario.network, self.meters.nodes[AFTER_DEADLINE]["sealed"]
        reached = np.zeros(len(sealed), bool)
        alternatives = self.realised or scenario.alternatives
        for alternative in until_shut(alternatives, scenario, self.response):
            running = [source for source in alternative.sources if source.end_s > by_s]
            reached[[network.nodes[source.node] for source in running]] = True
        reached &= sealed
        if not reached.any():
            return reached
        inside = sealed[network.link_ends].all(axis=1)
        inside[[network.links[link] for link in closed]] = False
        ends = network.link_ends[inside]
        while True:
            frontier = ends[reached[ends[:, 0]] != reached[ends[:, 1]]]
            if not len(frontier):
                return reached
            reached[frontier] = True

    def _customers(self, nodes: Flags) -> violations.Customers:
        people, ids = round(self.stakes.people[nodes].sum()), self.stakes.scenario.network.node_ids
        named = () if people > 1 else tuple(ids[node] for node in np.flatnonzero(nodes))
        return violations.Customers(people, float(self.stakes.shares[nodes].sum()), named)


def _exceeds(share: float, limit: float) -> bool:
    return share > limit + 1e-9  # shares that add up to the limit must not round over it


def _overrun(late_s: float, scale_s: float) -> float:
    return _LEAST_DEGREE + (1 - _LEAST_DEGREE) * min(late_s / max(scale_s, 1), 1.0)
