"""A card in words for whoever is on duty. Its times count from the alarm, whenever that comes."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from markupsafe import Markup

from cpsched.assessment.outlook import ADVICE, NO_SUPPLY, NOTICES
from cpsched.assessment.playbook import Card
from cpsched.assessment.result import RECOMMENDED
from cpsched.clock import format_span
from cpsched.epanet import codes
from cpsched.incident.findings import NotContained
from cpsched.report import aftermath, orders, rules, wording
from cpsched.report.addresses import addressed_nodes, street_of
from cpsched.report.briefing import Briefing
from cpsched.report.maps import Lines, Mark, Marks, printable
from cpsched.report.stops import CrewStop

_MOST_STREETS, _MOST_POINTS = 14, 10
_NO_WAY = "no way was found that keeps the supply and is worth the steps"
_NOT_ISOLATED = {
    "rules": "even a short time without it would break a safety rule",
    "no device": "no working valve is known between it and its first customers",
}


class CardRow(NamedTuple):
    """One step in words, with what to try if it ``fails``, and how it is to ``end``."""

    when: str
    who: str
    what: str
    where: str
    fails: str
    end: str
    is_first: bool


class CardText:
    """Puts one ``card`` into words."""

    def __init__(self, card: Card) -> None:
        self.card, self._scenario = card, card.scenario
        self.briefing = Briefing(card.scenario, card.result, card.result.option(RECOMMENDED))
        every = [orders.control_room_orders(self.briefing), *orders.crew_orders(self.briefing)]
        operations = (order for day in every for order in day if not order.stop.is_ending)
        first = card.scenario.first_steps
        self._orders = sorted(operations, key=lambda o: (o.stop.device not in first, o.stop.done))

    @property
    def title(self) -> str:
        """Its source, as people know it."""
        text = wording.listing(list(map(self._named, self._scenario.source_nodes)))
        return text[0].upper() + text[1:]

    def _named(self, node: str) -> str:
        network = self._scenario.network
        is_reservoir = network.node_kinds[network.nodes[node]] == codes.RESERVOIR
        return f"reservoir {node}" if is_reservoir else self.briefing.places.named(node)

    @property
    def alarms(self) -> list[str]:
        """What the reader must know before the steps."""
        briefing, card = self.briefing, self.card
        held = {each.holds for each in card.result.held}
        causes = {each.node: each.cause for each in card.result.found(NotContained)}
        said = []
        for node in self._scenario.running:
            if node not in held:
                why = _NOT_ISOLATED.get(causes.get(node, ""))
                why = why or (_NO_WAY if card.dose_mg else "in the model its water reaches nobody")
                said.append(
                    f"This card does not shut off {self._named(node)}: {why}. Call the commander."
                )
        if briefing.alarm:
            said.append(
                "In the model these steps do more harm than none. Call the commander first."
            )
        if briefing.breach:
            broken = rules.broken(self._scenario, briefing.option)
            said.append(f"These steps break the rules: {broken}. Ask the commander first.")
        if card.result.stopped != "finished":
            said.append("Time ran out while this card was made, so it is less well tried.")
        return said

    @property
    def rows(self) -> list[CardRow]:
        """The steps: those that contain the source, and then the rest in order of time."""
        return list(map(self._row, self._orders))

    def _row(self, order: orders.Order) -> CardRow:
        scenario, stop = self._scenario, order.stop
        device = scenario.devices[stop.device]
        what = f"{stop.verb.capitalize()} {device.kind} {order.asset.id or device.site}"
        where = [order.asset.address, order.location, order.asset.note]
        where += ["a guess: there may be none"] if device.assumed else []
        end = f"Leave {device.verbs[0].state}"
        if ending := order.ending:
            end = f"{self._who(ending)}: {ending.verb} at {_after(ending.done)}"
            if self.briefing.release_at(ending):
                end += ", only on the commander's order: it lets contaminated water go"
        return CardRow(
            f"{'at' if self._waits(stop) else 'by'} {_after(stop.done)}",
            self._who(stop),
            what,
            "; ".join(filter(None, where)),
            f"Try {' or '.join(order.spares)}" if order.spares else "",
            end,
            stop.device in scenario.first_steps,
        )

    def _waits(self, stop: CrewStop) -> bool:
        if not stop.is_driven:
            return stop.start > 0
        free = self.briefing.crews[stop.crew][stop.step - 2].done if stop.step > 1 else 0
        return stop.leave > free or stop.start > stop.arrive

    def _who(self, stop: CrewStop) -> str:
        return wording.crew_title(self._scenario, stop.crew)

    @property
    def lasts(self) -> str:
        """For how long supply lasts without its tank or reservoir, if that is held back."""
        held = self.card.supply
        if held is None:
            return ""
        if held.hours_of_supply is None:
            return f"over {held.checked_hours:.0f} h"
        return format_span(int(60 * held.hours_of_supply))

    @property
    def supply(self) -> str:
        """Who loses water, and when."""
        said = aftermath.losses(self.briefing) or "Under these steps nobody loses supply."
        if not self.lasts:
            return said
        return f"With {self._named(self.card.source)} shut off, supply lasts {self.lasts}. {said}"

    @property
    def notices(self) -> list[tuple[str, str]]:
        """Each kind of notice with its people, and the streets or nodes that it is for."""
        scenario, warned, said = self._scenario, self.briefing.warned, []
        if warned is None:
            return [("Warn everybody.", "The model cannot say whom it reaches.")]
        ids, streets = scenario.network.node_ids, list(addressed_nodes(scenario))
        for kind in NOTICES:
            own = [each for each in self.card.result.notices or () if each.kind == kind]
            if nodes := dict.fromkeys(node for each in own for node in each.nodes):
                names = Counter(
                    street_of(address)
                    for node, address in streets
                    if ids[warned.goes_with[node]] in nodes
                )
                where = wording.named("node", list(nodes), _MOST_STREETS)
                if names:
                    most = sorted(name for name, _ in names.most_common(_MOST_STREETS))
                    where = wording.listing([*most, *["other streets"] * (len(names) > len(most))])
                people = sum(each.people for each in own)
                part = "the whole network" if people >= warned.people.sum() - len(own) else ""
                part = part or f"at the {'triangles' if kind == NO_SUPPLY else 'dots'} on the map"
                where = "" if part.endswith("network") else f", around {where}"
                said.append(
                    (f'"{kind.capitalize()}"', f"to {wording.people(people)}: {part}{where}.")
                )
        return said

    @property
    def samples(self) -> list[tuple[str, str]]:
        """Each place to sample at, the source first, with its letter on the map."""
        places = self.briefing.places
        return [(chr(ord("A") + n), places.named(node)) for n, node in enumerate(self._points)]

    @property
    def _points(self) -> list[str]:
        points = [node for each in self.card.result.notices or () for node in each.sample_at]
        return list(dict.fromkeys([*self._scenario.source_nodes, *points]))[:_MOST_POINTS]

    @property
    def map(self) -> Markup:
        """The source, the steps, the sampling points and those who are warned."""
        geometry, scenario = self.briefing.geometry, self._scenario

        def at(node: str, label: str = "") -> Mark:
            return Mark(geometry.nodes[scenario.network.nodes[node]], node, label)

        notices = self.card.result.notices or ()
        warned = [at(node) for each in notices if each.kind in ADVICE for node in each.nodes]
        dry = [at(node) for each in notices if each.kind == NO_SUPPLY for node in each.nodes]
        steps = [
            Mark(geometry.spot(scenario.devices[order.stop.device]), label=str(number))
            for number, order in enumerate(self._orders, 1)
        ]
        points = [at(node, chr(ord("A") + n)) for n, node in enumerate(self._points)]
        size = 7 if len(warned) < 200 else 4
        return printable(
            [
                Lines("Pipes", geometry.lines, "#8b95a1", 0.7),
                Marks("Warned", warned, colour="#e11d48", size=size, outline=("white", 0.1)),
                Marks("No supply", dry, "triangle-up", "#f59e0b", size + 4),
                Marks("Sample", points, "diamond", "none", 14, ("#1d4ed8", 1.5), "#1d4ed8"),
                Marks("Source", list(map(at, scenario.source_nodes)), "star", size=20),
                Marks("Steps", steps, "square", size=6, badges=True),
            ],
            np.array([mark.point for mark in (*warned, *dry, *steps, *points)]),
            geometry.nodes,
            (420, 400),
            f"Map for {self.title}",
            inset_id=f"pipes-{self.card.number}",
        )


def _after(minute: int) -> str:
    return f"+{format_span(minute)}"
