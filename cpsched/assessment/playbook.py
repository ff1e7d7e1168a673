"""A playbook as data: its cards, and what its plans say of crews, delays and assets."""

import statistics
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from cpsched.assessment.outlook import ADVICE
from cpsched.assessment.result import Held, Result
from cpsched.clock import format_duration
from cpsched.files.plans import FORMAT
from cpsched.problem.scenario import Scenario

ENOUGH = 0.05
"""Further crews are not worth having if they take less than this off the dose after the alarm."""


@dataclass(frozen=True)
class Spread:
    """A figure over some incidents: the ``low``est, the ``mean`` and the ``high``est."""

    low: float
    mean: float
    high: float

    @classmethod
    def of(cls, values: Iterable[float]) -> "Spread":
        """Sum up ``values``, of which there is at least one."""
        ordered = sorted(values)
        low, high = ordered[0], ordered[-1]
        return cls(low, min(max(statistics.fmean(ordered), low), high), high)


class Variant(NamedTuple):
    """One incident's best plan in the model as given, for so many crews and such a delay.

    Attributes:
        crews: How many are on call.
        minutes: From the source's start to the alarm.
        dose_share: What people take in, of the whole incident's dose with no notice and no steps.
        after_alarm_share: The part of that share which they take in after the alarm.
        plan: As its file has it.
    """

    crews: int
    minutes: int
    dose_share: float
    after_alarm_share: float
    plan: dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Card:
    """What to do about one source.

    Attributes:
        number: From 1, in the playbook.
        is_supply: Whether it is for a tank or a source of supply, and else for an incident.
        scenario: With the most crews, and the middle delay.
        result: Its recommended plan, which is made to hold in a model that is somewhat wrong.
        losses: By valve or hydrant of that plan, how much the dose share rises without it.
        variants: Plans for other numbers of crews and other delays, if it is compared.
    """

    number: int
    is_supply: bool
    scenario: Scenario
    result: Result
    losses: dict[str, float]
    variants: tuple[Variant, ...]

    @property
    def source(self) -> str:
        """The ID of its node, or of each of several."""
        return " ".join(self.scenario.source_nodes)

    @property
    def start_s(self) -> int:
        """When its source starts, from the model's start."""
        return min(source.start_s for source in self.scenario.alternatives[0].sources)

    @property
    def dose_mg(self) -> float:
        """The whole incident's, with no notice and no steps."""
        return self.result.no_notice_exposure.dose_mg if self.result.no_notice_exposure else 0.0

    @property
    def dose_share(self) -> float:
        """What people take in of that under its plan."""
        exposure = self.result.exposure
        return exposure.dose_mg / self.dose_mg if exposure and self.dose_mg else 0.0

    @property
    def people(self) -> int:
        """How many are given a notice on drinking."""
        return sum(each.people for each in self.result.notices or () if each.kind in ADVICE)

    @property
    def supply(self) -> Held | None:
        """What holds its own tank or reservoir back, if anything does."""
        own = [e for e in self.result.held if e.holds == self.source and e.checked_hours]
        return min(own, key=lambda each: each.hours_of_supply or 0, default=None)

    def file(self, variant: Variant | None = None) -> str:
        """Name the file of its plan, or of a ``variant``, within the playbook's folder."""
        safe = "".join(c if c.isascii() and c.isalnum() else "_" for c in self.source[:40])
        which = f"-{variant.crews}-crews-{variant.minutes}-min" if variant else ""
        return f"plans/{self.number:02}-{safe}{which}.json"

    @property
    def steps(self) -> list[dict[str, Any]]:
        """All steps in order, with their minutes after the alarm. The control room's crew is 0."""
        plan, devices = self.result.plan, self.scenario.devices
        days = enumerate((plan.control_room, *plan.days))
        visits = sorted((v.minute, crew, v.device, v.action) for crew, day in days for v in day)
        return [
            {
                "device": devices[device].name,
                "action": devices[device].verbs[action].order,
                "minute": minute,
                "crew": crew,
                "on_order": bool(action) and devices[device].name in self.result.on_order,
            }
            for minute, crew, device, action in visits
        ]


class Recurring(NamedTuple):
    """A ``device`` that so many cards' ``plans`` operate, and the ``loss`` of share in them."""

    device: str
    plans: int
    loss: Spread


@dataclass(frozen=True, kw_only=True)
class Playbook:
    """What ``prepare`` returns. ``to_json`` gives ``summary.json``.

    Attributes:
        cards: Those of the tanks and the sources of supply, and then the incidents', worst first.
        crews: The numbers that are compared, from the fewest.
        delays: Likewise, in minutes.
        failed: For each source that has no card, its ID and the reason.
        epanet_runs: How many of the searches' simulations were not in the cache.
    """

    cards: tuple[Card, ...]
    crews: tuple[int, ...]
    delays: tuple[int, ...]
    failed: tuple[tuple[str, str], ...] = ()
    epanet_runs: int = 0

    @property
    def delay(self) -> int:
        """That of the cards, and of the comparison of crews."""
        return self.delays[len(self.delays) // 2]

    @property
    def incidents(self) -> list[Card]:
        """The cards that are not for a tank or a source of supply."""
        return [card for card in self.cards if not card.is_supply]

    def variants(self, crews: int, minutes: int) -> list[Variant]:
        """List each compared card's plan for so many ``crews``, and a delay of ``minutes``."""
        return [v for card in self.cards for v in card.variants if v[:2] == (crews, minutes)]

    @property
    def by_crews(self) -> dict[int, Spread]:
        """The dose share with each number of crews. Empty if nothing was compared."""
        return _spreads({crews: self.variants(crews, self.delay) for crews in self.crews})

    @property
    def by_delay(self) -> dict[int, Spread]:
        """The dose share after each delay, with the most crews."""
        return _spreads({delay: self.variants(self.crews[-1], delay) for delay in self.delays})

    def saved_beyond(self, crews: int) -> Spread:
        """Give what the most crews take off the dose after the alarm with ``crews``, as a share."""
        pairs = zip(*(self.variants(n, self.delay) for n in (crews, self.crews[-1])), strict=True)
        return Spread.of(
            (few.dose_share - most.dose_share) / (few.after_alarm_share or 1) for few, most in pairs
        )

    @property
    def crews_worth_having(self) -> int:
        """The fewest beyond which the rest save less than ``ENOUGH``, on the mean."""
        return next(crews for crews in self.crews if self.saved_beyond(crews).mean < ENOUGH)

    @property
    def cost_of_an_hour(self) -> Spread:
        """The dose share that each hour adds, from the shortest delay to the longest."""
        ends = (self.variants(self.crews[-1], self.delays[end]) for end in (0, -1))
        return Spread.of(
            60 * (late.dose_share - soon.dose_share) / (late.minutes - soon.minutes)
            for soon, late in zip(*ends, strict=True)
        )

    @property
    def assets(self) -> list[Recurring]:
        """The valves and hydrants of the cards: those on most first, then those missed most."""
        losses: dict[str, list[float]] = {}
        for card in self.cards:
            for device, loss in card.losses.items():
                losses.setdefault(device, []).append(loss)
        found = [Recurring(device, len(each), Spread.of(each)) for device, each in losses.items()]
        return sorted(found, key=lambda each: (-each.plans, -each.loss.mean, each.device))

    def to_json(self) -> dict[str, Any]:
        """Lay it out as ``summary.json``."""
        return {
            "format": FORMAT,
            "cards": [_card_json(card) for card in self.cards],
            "incidents": [
                {"source": c.source, "start": format_duration(c.start_s), "dose_mg": c.dose_mg}
                for c in self.incidents
            ],
            "by_crews": [{"crews": n, "dose_share": asdict(s)} for n, s in self.by_crews.items()],
            "by_delay": [{"minutes": n, "dose_share": asdict(s)} for n, s in self.by_delay.items()],
            "assets": [
                {"device": device, "plans": plans, "loss_if_failed": loss.mean}
                for device, plans, loss in self.assets
            ],
            "failed": [{"source": source, "reason": reason} for source, reason in self.failed],
            "epanet_runs": self.epanet_runs,
        }


def _spreads(groups: dict[int, list[Variant]]) -> dict[int, Spread]:
    return {key: Spread.of(v.dose_share for v in group) for key, group in groups.items() if group}


def _card_json(card: Card) -> dict[str, Any]:
    notices, supply = card.result.notices or (), card.supply
    return {
        "source": card.source,
        "steps": card.steps,
        "hours_of_supply": supply and supply.hours_of_supply,
        "checked_hours": supply.checked_hours if supply else 0.0,
        "people": card.people,
        "sample_at": list(dict.fromkeys(node for each in notices for node in each.sample_at)),
        "dose_share": card.dose_share,
        "stopped": card.result.stopped,
        "plan": card.file(),
        "variants": [
            {"crews": v.crews, "minutes": v.minutes, "dose_share": v.dose_share}
            | {"plan": card.file(v)}
            for v in card.variants
        ],
    }
