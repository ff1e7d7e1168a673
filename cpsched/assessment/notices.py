"""The life of a notice: issued for an area, kept from revision to revision, and lifted.

The log holds the entries of every revision, and a node is under the last that names it. An area
keeps its number and its sampling points, since samplers have been sent there.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from cpsched.arrays import Flags, Floats, Ints
from cpsched.assessment.areas import Town
from cpsched.assessment.causes import causes_as_given, widened
from cpsched.assessment.expected import Chances
from cpsched.assessment.outlook import (
    ADVICE,
    BOIL,
    DO_NOT_DRINK,
    NO_SUPPLY,
    Extent,
    Need,
    Notice,
    NoticeStatus,
    Reason,
    Warned,
    joined,
)
from cpsched.epanet import codes
from cpsched.incident.locate.exposure import LikelyExposure
from cpsched.problem.scenario import Scenario
from cpsched.simulation.impact import Trace

_SLACK_S = 2 * 3600  # a positive so soon after the plume has passed is within any model's error


def whom_to_warn(
    scenario: Scenario,
    trace: Trace,
    chances: Chances | None,
    likely: LikelyExposure | None,
    positives: Mapping[str, int],
    earlier: Sequence[Notice] | None,
) -> tuple[Warned, tuple[Notice, ...]]:
    """Give the notices of one plan, by node and by area.

    Args:
        scenario: The incident, with its samples.
        trace: The plan in the model as given.
        chances: What befalls each node over the realisations, if that is known.
        likely: With readings, what all the likely sources do.
        positives: By node ID, the second of its last positive reading.
        earlier: After a replan, the log of the plan that the crews followed.
    """
    as_given = causes_as_given(scenario, trace)
    extents, shares = widened(scenario, as_given, chances, likely)
    revision = _Revision(scenario, as_given, extents, positives, earlier or ())
    notices = (*revision.on_drinking(), *revision.on_supply())
    standing = [each for each in notices if each.status != "lift"]
    advised = revision.flagged([each for each in standing if each.kind in ADVICE])
    positive_s, unexplained = revision.positive_s, revision.unexplained & advised
    positive = np.isfinite(positive_s) & advised
    found = Extent(positive, np.where(positive, positive_s, np.inf), positive_s)
    water, low = extents[DO_NOT_DRINK].including(found), extents[BOIL]
    warned = Warned(
        people=revision.town.people,
        extents={
            DO_NOT_DRINK: Extent(
                advised & (water.nodes | ~low.nodes),
                water.first_s,
                # The model cannot say when water that it does not explain will be clean.
                np.where(unexplained, scenario.settings.horizon_s, water.last_s),
            ),
            NO_SUPPLY: extents[NO_SUPPLY]._replace(
                nodes=revision.flagged([each for each in standing if each.kind == NO_SUPPLY])
            ),
            BOIL: low._replace(nodes=low.nodes & advised),
        },
        as_given=as_given,
        goes_with=revision.goes_with,
        positive=positive,
        unexplained=unexplained,
        knows_earlier=earlier is not None,
        chances=shares,
        people_exposed=chances and (chances.people_exposed.low, chances.people_exposed.high),
    )
    return warned, notices


class _Revision:
    """Decides the entries of one revision. Arrays are by node, and nodes are their positions."""

    def __init__(
        self,
        scenario: Scenario,
        as_given: dict[str, Extent],
        extents: dict[str, Extent],
        positives: Mapping[str, int],
        log: Sequence[Notice],
    ) -> None:
        self.scenario, self.as_given, self.extents = scenario, as_given, extents
        self.town, self.log, self.ids = Town(scenario), log, scenario.network.node_ids
        self.kind = scenario.contaminant.notice
        self.last_area = max((each.area for each in log), default=0)
        network, water, served = scenario.network, extents[DO_NOT_DRINK], self.town.served
        self.positive_s = np.full(len(self.ids), -np.inf)
        for name in positives.keys() & network.nodes.keys():
            self.positive_s[network.nodes[name]] = positives[name]
        self.unexplained = self.positive_s > water.last_s + _SLACK_S
        # A main or a tank that the plume reaches goes with the customers whom it reaches.
        is_reached = np.isfinite(water.last_s)
        told = served & (water.nodes | self.flagged([n for n in log if n.kind == self.kind]))
        self.goes_with = np.where(
            is_reached & ~served & told.any(), self.town.nearest(told), self.town.nearest(served)
        )
        given = as_given[DO_NOT_DRINK]
        self.tanks = (network.node_kinds == codes.TANK) & np.isfinite(given.last_s)
        # When the model expects each to be clean, with its pressure back.
        self.clean_s = joined(
            [given._replace(nodes=given.nodes | self.tanks), as_given[BOIL]]
        ).last_s

    def flagged(self, notices: Sequence[Notice]) -> Flags:
        """Flag the nodes of ``notices``."""
        flags = np.zeros(len(self.ids), bool)
        flags[self._positions([name for each in notices for name in each.nodes])] = True
        return flags

    def on_drinking(self) -> Iterator[Notice]:
        """Give each place the strongest advice that it needs or has, until samples lift that."""
        water, low = self.extents[DO_NOT_DRINK], self.extents[BOIL]
        found_s = np.full(len(self.ids), -np.inf)
        np.maximum.at(found_s, self.goes_with, self.positive_s)
        tainted, drained = water.nodes | np.isfinite(found_s), low.nodes.copy()
        earlier, again = list(self._last_entries(tuple(ADVICE))), []
        for notice, nodes in earlier:
            if notice.status == "lift":  # only what is newer than its samples brings it back
                tainted[nodes] &= self._is_after(DO_NOT_DRINK, notice)[nodes]
                drained[nodes] &= self._is_after(BOIL, notice)[nodes]
                sampled_s = self.positive_s[self._positions(notice.sample_at)]
                if max([*found_s[nodes], *sampled_s]) > self._second(notice.clear_minute or 0):
                    again.append((notice, nodes))
        wanted = np.maximum(tainted * ADVICE[self.kind], drained * ADVICE[BOIL]) * self.town.served
        for notice, nodes in again:
            wanted[nodes] = 0
            yield self._advice(self.kind, nodes, self._positions(notice.sample_at), notice.area)
        for notice, nodes in earlier:
            nodes = nodes[wanted[nodes] <= ADVICE[notice.kind]]
            if notice.status != "lift" and len(nodes):
                wanted[nodes] = 0
                yield self._kept_or_lifted(notice, nodes)
        # One main that stays contaminated must not hold back the all-clear for everybody else.
        lingers = self.clean_s >= self.scenario.settings.horizon_s
        for kind, strength in ADVICE.items():
            for part in (~lingers, lingers):
                for nodes in self.town.areas((wanted == strength) & part):
                    yield self._advice(kind, nodes)

    def on_supply(self) -> Iterator[Notice]:
        """Say "no supply" until supply is back."""
        extent = self.extents[NO_SUPPLY]
        is_off = extent.nodes & (extent.last_s > self.scenario.now_s)
        was_off, new = self.as_given[NO_SUPPLY].nodes, is_off.copy()

        def until_back(status: NoticeStatus, nodes: Ints, area: int = 0) -> Notice:
            reason: Reason = "supply fails" if was_off[nodes].any() else "precaution"
            entry = self._entry(NO_SUPPLY, status, reason, nodes, extent.first_s, area)
            return replace(entry, clear_minute=self._minute_by(extent.last_s[nodes].max()))

        for notice, nodes in self._last_entries((NO_SUPPLY,)):
            if notice.status == "lift":
                continue
            new[nodes], still, over = False, nodes[is_off[nodes]], nodes[~is_off[nodes]]
            if len(still):
                yield _since(notice, until_back("keep", still, notice.area))
            if len(over):
                reason: Reason = "supply back" if was_off[over].any() else "not needed"
                entry = self._entry(NO_SUPPLY, "lift", reason, over, extent.first_s, notice.area)
                yield _since(notice, entry)
        yield from (until_back("issue", nodes) for nodes in self.town.areas(new))

    def _last_entries(self, kinds: Sequence[str]) -> Iterator[tuple[Notice, Ints]]:
        """Pair entries of these ``kinds`` with the customers for whom each is the last."""
        entries = sorted(
            (each for each in self.log if each.kind in kinds),
            key=lambda each: (each.revision, ADVICE.get(each.kind, 0)),
        )
        last = np.full(len(self.ids), -1)
        for position, entry in enumerate(entries):
            last[self._positions(entry.nodes)] = position
        for position in np.unique(last[self.town.served & (last >= 0)]):
            nodes = np.flatnonzero(self.town.served & (last == position))
            yield entries[position], self.town.largest_first(nodes)

    def _is_after(self, cause: str, lifted: Notice) -> Flags:
        second = self._second(lifted.minute)
        return (self.as_given[cause].last_s > second) | (self.extents[cause].first_s > second)

    def _advice(
        self,
        kind: str,
        nodes: Ints,
        points: Sequence[int] = (),
        area: int = 0,
        issued_s: int | None = None,
    ) -> Notice:
        """Issue advice to ``nodes``, and say what lifts it. Earlier sampling ``points`` stay."""
        scenario, is_here = self.scenario, np.isin(self.goes_with, nodes)
        is_here[[point for point in points if not self.town.served[point]]] = True
        positive = np.flatnonzero(is_here & np.isfinite(self.positive_s))
        points = [point for point in points if is_here[point]]
        anyway = [*positive.tolist(), *np.flatnonzero(is_here & self.tanks).tolist()]
        if not self.town.served[points].any():
            points = [*self.town.sampling_points(nodes, self.clean_s, anyway), *points]
        points = list(dict.fromkeys([*points, *anyway]))

        clean_s = self.clean_s[[*nodes, *points]].max()
        reason: Reason = "precaution"
        if self.as_given[BOIL].nodes[nodes].any():
            reason = "low pressure"
        if self.as_given[DO_NOT_DRINK].nodes[nodes].any():
            reason = "contamination"
        if len(positive):
            reason = "unexplained positive" if self.unexplained[positive].any() else "positive"
        if clean_s == -np.inf:
            clean_s = scenario.now_s if issued_s is None else issued_s
        from_s = max([clean_s, *(self.positive_s[positive] + 1)])

        causes = [self.extents[DO_NOT_DRINK]] if kind == self.kind else []
        causes += [self.extents[BOIL]] if kind == BOIL or not causes else []
        first_s = joined(causes).first_s
        first_s[positive] = np.minimum(first_s[positive], self.positive_s[positive])
        listed = np.array([*nodes, *np.setdiff1d(positive, nodes)])
        return replace(
            self._entry(kind, "issue", reason, listed, first_s, area),
            sample_at=tuple(self.ids[point] for point in points),
            clear_minute=self._minute_by(from_s),
            needs=tuple(self._needs(points, from_s)),
        )

    def _kept_or_lifted(self, earlier: Notice, nodes: Ints) -> Notice:
        points, issued_s = self._positions(earlier.sample_at), self._second(earlier.issued_minute)
        notice = _since(earlier, self._advice(earlier.kind, nodes, points, earlier.area, issued_s))
        if not notice.needs:
            return replace(notice, status="lift", reason="clean samples")
        return replace(notice, status="keep")

    def _needs(self, points: Sequence[int], from_s: float) -> Iterator[Need]:
        """List the ``points`` that lack clean samples from the second ``from_s`` on."""
        rule, negatives = self.scenario.clearance, dict(self.scenario.sampled.negatives)
        is_known = from_s < self.scenario.settings.horizon_s
        for name in (self.ids[point] for point in points):
            clean_s = [second for second in negatives.get(name, ()) if second >= from_s]
            if lacking := rule.lacking(clean_s):
                first_s = clean_s[0] if clean_s else max(from_s, self.scenario.now_s)
                last_s = max(first_s + rule.apart_s * (rule.rounds > 1), self.scenario.now_s)
                minute = math.ceil((last_s - self.scenario.departure_s) / 60)
                yield Need(name, lacking, minute if is_known else None)

    def _entry(
        self,
        kind: str,
        status: NoticeStatus,
        reason: Reason,
        nodes: Ints,
        first_s: Floats,
        area: int,
    ) -> Notice:
        """Make this revision's entry. An ``area`` of 0 is a new one."""
        scenario, now = self.scenario, self.scenario.progress.now or 0
        self.last_area += not area
        begins_s = first_s[nodes].min()
        return Notice(
            kind,
            status,
            tuple(self.ids[node] for node in nodes),
            round(float(self.town.people[nodes].sum())),
            int((begins_s - scenario.departure_s) // 60) if begins_s < np.inf else now,
            area=area or self.last_area,
            reason=reason,
            revision=scenario.labels.revision,
            minute=now,
            issued_minute=now,
        )

    def _positions(self, names: Sequence[str]) -> list[int]:
        """A node that an edited model lacks is passed over."""
        known = self.scenario.network.nodes
        return [known[name] for name in names if name in known]

    def _second(self, minute: int) -> int:
        return self.scenario.departure_s + 60 * minute

    def _minute_by(self, second: float) -> int | None:
        if second >= self.scenario.settings.horizon_s:
            return None
        return math.ceil((second - self.scenario.departure_s) / 60)


def _since(earlier: Notice, notice: Notice) -> Notice:
    """Give ``notice`` the beginning of the ``earlier`` entry that it continues."""
    from_minute = min(earlier.from_minute, notice.from_minute)
    return replace(notice, from_minute=from_minute, issued_minute=earlier.issued_minute)
