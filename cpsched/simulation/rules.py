"""Judges a simulated response by the scenario's ``[restore]`` and ``[safety]``.

Each rule is one method of ``Audit``, marked ``@rule`` and named as the scenario's key. It yields a
``Finding`` for each way in which the rule is broken.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cpsched.arrays import Flags, Floats
from cpsched.clock import format_clock
from cpsched.epanet import codes
from cpsched.problem.plan import OPERATE, RESTORE, Response, minutes_of
from cpsched.problem.rules import Breach, Safety
from cpsched.problem.scenario import Alternative, Scenario
from cpsched.simulation.baseline import AFTER_DEADLINE, WHOLE_RESPONSE, Baseline
from cpsched.simulation.hydraulics.actuators import Actuations
from cpsched.simulation.hydraulics.meters import Meters
from cpsched.simulation.people import population

_LEAST_DEGREE = 0.1  # of a deadline that is missed by a moment
_MOST_NAMED = 3


class Finding(NamedTuple):
    """One way in which a rule is broken. Its attributes are as in a ``Breach``."""

    degree: float
    detail: str
    tanks: tuple[str, ...] = ()


Rule = Callable[["Audit"], Iterator[Finding]]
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
            findings = sorted(method(self), key=lambda finding: -finding.degree)
            if findings:
                degree = float(sum(finding.degree for finding in findings))
                detail = _listed([finding.detail for finding in findings], "; ")
                tanks = tuple(tank for finding in findings for tank in finding.tanks)
                breaches.append(Breach(method.__name__, degree, detail, tanks))
        return tuple(breaches)

    @rule
    def restore(self) -> Iterator[Finding]:
        """After ``by`` no outlet runs, and no closure keeps anyone from supply or pressure."""
        scenario = self.stakes.scenario
        if scenario.restore is None:
            return
        operations = list(self._operations())
        late = [each for each in operations if each.end_s > scenario.restore.by_s]
        yield from self._left_running(late, scenario.restore.by_s)
        yield from self._left_closed(late, scenario.restore.by_s)
        if self.realised is None:  # a crew that is late cannot help it
            yield from self._run_too_long(operations)

    @rule
    def critical(self) -> Iterator[Finding]:
        """No critical node is cut off or under pressure."""
        scenario = self.stakes.scenario
        if scenario.safety is None or not scenario.safety.critical:
            return
        cut_off, low = self.baseline.hardship(self.meters)
        for name in dict.fromkeys(scenario.safety.critical):
            node = scenario.network.nodes[name]
            meter = self.meters.nodes[WHOLE_RESPONSE, node]
            if cut_off[node]:
                harm = f"is without supply for {_hours(meter['failing_s'])}"
            elif low[node]:
                harm = f"falls to {meter['lowest_m']:.1f} m of pressure, "
                harm += f"and is under {meter['floor_m']:.1f} m for {_hours(meter['low_s'])}"
            else:
                continue
            yield Finding(self.baseline.node_severities(self.meters)[node], f"node {name} {harm}")

    @rule
    def max_cut_off_share(self) -> Iterator[Finding]:
        """At most this share of the people is cut off or under pressure."""
        safety, shares = self.stakes.scenario.safety, self.stakes.shares
        if safety is None:
            return
        nodes = self.baseline.hardship(self.meters).nodes
        share = shares[nodes].sum()
        if _exceeds(share, safety.max_cut_off_share):
            severity = shares @ self.baseline.node_severities(self.meters)
            limit = f"over the limit of {_percent(safety.max_cut_off_share)}"
            detail = f"{self._people(nodes)} lose supply or pressure, {limit}"
            yield Finding(share - safety.max_cut_off_share + severity, detail)

    @rule
    def tank_reserve(self) -> Iterator[Finding]:
        """Every tank that is not a source keeps its reserve, or what it keeps when untouched."""
        safety = self.stakes.scenario.safety
        if safety is None:
            return
        severities = self.baseline.tank_severities(self.meters).tolist()
        for tank, severity in enumerate(severities):
            name, meter = self.stakes.tanks[tank], self.meters.tanks[tank]
            if not severity or name in self.stakes.source_nodes:
                continue
            falls = f"falls to {_percent(meter['lowest'])} of its range"
            if self.baseline.emptied[tank]:
                harm = f"is empty for {_hours(meter['low_s'])}, longer than with no response"
            elif math.isclose(meter["floor"], safety.tank_reserve, abs_tol=1e-3):
                harm = f"{falls}, under the reserve of {_percent(safety.tank_reserve)}"
            else:
                harm = f"{falls}, lower than with no response"
            yield Finding(severity, f"tank {name} {harm}", (name,))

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

    def _left_running(self, late: list[Operation], by_s: int) -> Iterator[Finding]:
        scenario, deadline = self.stakes.scenario, self._clock(by_s)
        for operation in late:
            device = scenario.devices[operation.device]
            if operation.actuations.opened or device.needs_ending:
                degree = _overrun(operation.end_s - by_s, scenario.settings.horizon_s - by_s)
                state = f"is still {device.verbs[OPERATE].state} after {deadline}"
                yield Finding(degree, f"{self._name(operation)} {state}")

    def _run_too_long(self, operations: list[Operation]) -> Iterator[Finding]:
        for operation in operations:
            device = self.stakes.scenario.devices[operation.device]
            seconds = operation.end_s - operation.start_s
            if device.longest_s and seconds > device.longest_s:
                limit = f"longer than its limit of {_hours(device.longest_s)}"
                detail = f"{self._name(operation)} is {device.verbs[OPERATE].state} for {limit}"
                yield Finding(_overrun(seconds - device.longest_s, device.longest_s), detail)

    def _left_closed(self, late: list[Operation], by_s: int) -> Iterator[Finding]:
        closing = [operation for operation in late if operation.actuations.closed]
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
            names = _listed(list(map(self._name, closing)), ", ")
            harm = f"lack supply or pressure after {self._clock(by_s)}"
            yield Finding(degree, f"{self._people(nodes)} {harm}, with {names} still closed")

    def _sealed_in_with_a_source(self, closed: set[str], by_s: int) -> Flags:
        """Flag the sealed districts in which a source still runs after ``by_s``."""
        scenario = self.stakes.scenario
        network, sealed = scenario.network, self.meters.nodes[AFTER_DEADLINE]["sealed"]
        reached = np.zeros(len(sealed), bool)
        for alternative in self.realised or scenario.alternatives:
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

    def _clock(self, second: int) -> str:
        return format_clock(self.stakes.scenario.network.start_clock_s + second)

    def _name(self, operation: Operation) -> str:
        # Not its label: an impact is cached whatever the register calls the device.
        scenario = self.stakes.scenario
        name = scenario.devices[operation.device].name
        return f"{name} (which is stuck)" if operation.device in scenario.progress.stuck else name

    def _people(self, nodes: Flags) -> str:
        people = round(float(self.stakes.people[nodes].sum()))
        share = _percent(self.stakes.shares[nodes].sum())
        if people > 1:
            return f"{people:,} people ({share})"
        names = [self.stakes.scenario.network.node_ids[node] for node in np.flatnonzero(nodes)]
        return f"the customers at {_listed(names, ', ')} ({share})"


def _exceeds(share: float, limit: float) -> bool:
    return share > limit + 1e-9  # shares that add up to the limit must not round over it


def _overrun(late_s: float, scale_s: float) -> float:
    return _LEAST_DEGREE + (1 - _LEAST_DEGREE) * min(late_s / max(scale_s, 1), 1.0)


def _listed(words: Sequence[str], separator: str) -> str:
    named, rest = separator.join(words[:_MOST_NAMED]), len(words) - _MOST_NAMED
    return f"{named}{separator}and {rest} more" if rest > 0 else named


def _percent(share: float) -> str:
    return f"{100 * float(share):.1f}".removesuffix(".0") + "%"


def _hours(seconds: float) -> str:
    minutes = max(round(float(seconds) / 60), 1)
    return f"{minutes} min" if minutes < 120 else f"{minutes / 60:.0f} h"
