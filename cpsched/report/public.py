"""The texts of the public notices, as drafts: what only the utility knows is in square brackets.

Each has a place for the ten elements of 40 CFR 141.205(a). None makes a medical claim.
"""

import datetime
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from cpsched.assessment.outlook import (
    ADVICE,
    BOIL,
    DO_NOT_DRINK,
    DO_NOT_USE,
    NO_SUPPLY,
    NOTICES,
    Notice,
    Warned,
)
from cpsched.report import wording
from cpsched.report.addresses import addressed_nodes, street_of
from cpsched.report.briefing import Briefing
from cpsched.report.measures import METRIC, measures_of

SHORT, LONG = 90, 360
"""The most characters in the two texts of a wireless emergency alert."""
CONTACT = "[utility], [business address], [telephone], [website]"
_ROUND_S = 1800  # a time to the minute would promise too much
_MOST_NODES_NAMED = 12
_USES = "drinking, cooking, making ice or baby formula, or brushing teeth"
_TITLES = {
    DO_NOT_USE: "DO NOT USE YOUR TAP WATER",
    DO_NOT_DRINK: "DO NOT DRINK YOUR TAP WATER",
    BOIL: "BOIL YOUR TAP WATER",
}
_ORDERS = {  # in full, and for a phone
    DO_NOT_USE: (
        f"Do not use tap water for {_USES}, nor for washing, bathing or laundry. Do not boil it: "
        "boiling may not make it safe. [Say whether toilets may be flushed.]",
        "Do not drink it, cook or wash with it. Do not boil it.",
    ),
    DO_NOT_DRINK: (
        f"Do not use tap water for {_USES}. Do not boil it: boiling may not make it safe.",
        "Use bottled water. Do not boil tap water.",
    ),
    BOIL: (
        "Bring tap water to a rolling boil for one minute, and let it cool, before you use it for "
        f"{_USES}.",
        "Boil it for 1 minute before you drink or cook with it.",
    ),
    NO_SUPPLY: (
        "Keep taps closed, and switch off appliances that draw water. When the water is back, "
        "follow the notice on drinking it.",
        "Keep taps closed. Check notices before drinking.",
    ),
}


class PublicNotice(NamedTuple):
    """The draft for all the areas in which one kind of notice stands, or is lifted.

    Attributes:
        notices: Those areas.
        title: In capitals.
        heading: The incident, and who issues it when.
        places: Where each area is.
        parts: Its paragraphs, by their leading words.
        short: For phones, in at most ``SHORT`` characters.
        long: Likewise, in ``LONG``.
    """

    notices: Sequence[Notice]
    title: str
    heading: str
    places: list[str]
    parts: dict[str, str]
    short: str
    long: str

    @property
    def kind(self) -> str:
        """One of ``NOTICES``."""
        return self.notices[0].kind

    @property
    def is_lifting(self) -> bool:
        """Whether it tells people that it is over."""
        return self.notices[0].status == "lift"

    @property
    def text(self) -> str:
        """All of it, with a blank line between its paragraphs."""
        areas = [f"Area {n.area}: {at}" for n, at in zip(self.notices, self.places, strict=True)]
        parts = (f"{lead}: {text}" for lead, text in self.parts.items())
        return "\n\n".join([f"{self.title}\n{self.heading}", "\n".join(["Where:", *areas]), *parts])


def public_notices(briefing: Briefing) -> list[PublicNotice]:
    """Draft a notice of each kind that stands anywhere, and then of each that is lifted."""
    if briefing.warned is None:
        return []
    drafter, notices = _Drafter(briefing, briefing.warned), briefing.option.notices or ()
    groups = (
        [each for each in notices if (each.kind, each.status == "lift") == (kind, is_lifted)]
        for is_lifted in (False, True)
        for kind in NOTICES
    )
    return [drafter.draft(group) for group in groups if group]


def notices_text(briefing: Briefing, drafts: Sequence[PublicNotice]) -> bytes:
    """Write the ``drafts`` as one file for any text editor."""
    texts = (
        f"{each.text}\n\n[For phones, {SHORT} characters:] {each.short}\n"
        f"[For phones, {LONG} characters:] {each.long}"
        for each in drafts
    )
    nobody = f"{wording.identity(briefing.scenario)}\nNobody needs a notice."
    text = f"\n\n{'-' * 72}\n\n".join(texts) or nobody
    return f"{text}\n".encode("utf-8-sig")


class _Drafter:
    def __init__(self, briefing: Briefing, warned: Warned) -> None:
        self.scenario, self.warned = briefing.scenario, warned
        self.standing = [each for each in briefing.option.notices or () if each.status != "lift"]
        self.now = self.scenario.progress.now or 0
        self.streets: dict[str, list[str]] = {}
        for node, address in addressed_nodes(self.scenario):
            home = self.scenario.network.node_ids[warned.goes_with[node]]
            self.streets.setdefault(home, []).append(street_of(address))

    def draft(self, notices: Sequence[Notice]) -> PublicNotice:
        scenario, kind, is_lifting = self.scenario, notices[0].kind, notices[0].status == "lift"
        title = self._title(notices)
        if is_lifting:
            what, when, do, brief, doing, until = self._lifting(notices)
        else:
            what, when = self._what(notices), self._when(notices)
            (do, brief), (doing, until) = _ORDERS[kind], self._doing_and_until(notices)
        if kind == BOIL and any(ADVICE.get(each.kind, 0) > ADVICE[BOIL] for each in self.standing):
            do += " This does not apply where another notice says not to drink the water."
            # Phones near the edge of an area get both alerts.
            brief = "Boil for 1 minute. If also told not to drink it, use bottled water."
        other_water = "Use bottled water. You can get it at [place and hours]."
        if kind == BOIL:
            other_water = "If you cannot boil it, use bottled water, from [place and hours]."
        parts = {
            "What to do": do,
            "Other water": "[Say when the supply of bottled water ends.]"
            if is_lifting
            else other_water,
            "What happened": what,
            "When": when,
            "Health effects": "[Give the possible effects on health, in the standard language of "
            "40 CFR 141.205(d)(1) where it applies.]",
            "Who is at risk": f"Anyone who {'used' if is_lifting else 'uses'} tap water here: "
            f"about {wording.people(wording.rough(sum(each.people for each in notices)))}. [Name "
            "the groups that are especially vulnerable, as your health authority advises.]",
            "Medical help": "If you feel unwell, or depend on tap water for medical care, call "
            "[medical advice line]. [Give the symptoms that need a doctor.]",
            "What we are doing": doing,
            "How long": until,
            "Questions": f"{CONTACT}.",
            "Please pass this on": "Tell anyone here who may not have seen it, such as neighbours, "
            "tenants, patients and pupils. [Add the standard language of 40 CFR 141.205(d)(3).]",
        }
        short = f"{title.capitalize()}. {brief}"
        streets = self._streets_of(notices)
        where = f"all or part of {wording.listing(streets)}" if streets else "[area]"
        longs = (f"[Utility]: {short} Where: {at}. More: [website]" for at in (where, "[area]"))
        is_kept = all(each.status == "keep" for each in notices)
        heading = f"{'Updated' if is_kept else 'Issued'} by [utility] at [time] on "
        return PublicNotice(
            notices,
            title,
            f"{wording.identity(scenario)}\n{heading}{self._day(scenario.now_s)}",
            [self._where(each) for each in notices],
            parts,
            short if len(short) <= SHORT else f"{title.capitalize()}.",
            next(each for each in longs if len(each) <= LONG),
        )

    def _title(self, notices: Sequence[Notice]) -> str:
        kind, reasons = notices[0].kind, {each.reason for each in notices}
        if notices[0].status == "lift":
            if kind == NO_SUPPLY:
                return (
                    "YOUR WATER STAYS ON" if reasons == {"not needed"} else "YOUR WATER IS BACK ON"
                )
            where = " IN SOME AREAS" * any(each.kind in ADVICE for each in self.standing)
            return f'THE "{kind.upper()}" NOTICE IS LIFTED{where}'
        if kind != NO_SUPPLY:
            return _TITLES[kind]
        if "supply fails" not in reasons:
            return "YOUR WATER MAY BE OFF"
        return f"YOUR WATER {'IS' if self._has_begun(notices) else 'WILL BE'} OFF"

    def _has_begun(self, notices: Sequence[Notice]) -> bool:
        return min(each.from_minute for each in notices) < self.now

    def _is_of_contaminant(self, notices: Sequence[Notice]) -> bool:
        """Otherwise it is a notice to boil for loss of pressure alone."""
        nodes = [self.scenario.network.nodes[node] for each in notices for node in each.nodes]
        return notices[0].kind != BOIL or (
            self.scenario.contaminant.notice == BOIL
            and bool(
                self.warned.as_given[DO_NOT_DRINK].nodes.any() or self.warned.positive[nodes].any()
            )
        )

    def _what(self, notices: Sequence[Notice]) -> str:
        scenario, name = self.scenario, self.scenario.contaminant.name or "[the contaminant]"
        level = "[Give the level that was found, and the limit.]"
        if scenario.sampled.highest:
            amount, unit = scenario.sampled.highest
            level = f"The highest level found is {wording.concentration(amount)} {unit}. "
            limit = (
                f"{wording.concentration(scenario.counting.threshold)} {scenario.contaminant.unit}"
            )
            is_guess = "threshold" in scenario.labels.guessed
            level += "[Give the limit.]" if is_guess else f"The limit is {limit}."
        if notices[0].kind == NO_SUPPLY:
            return f"We are closing mains to keep {name} from spreading. {level}"
        if not self._is_of_contaminant(notices):
            return (
                f"Our work to contain {name} elsewhere can lower the pressure in the mains here, "
                "and that can let germs into the pipes. [Give any results of tests here.]"
            )
        return f"We have reason to believe that {name} got into the water mains. {level}"

    def _when(self, notices: Sequence[Notice]) -> str:
        begins = self._moment(min(each.from_minute for each in notices), math.floor)
        has_begun = self._has_begun(notices)
        if notices[0].kind == NO_SUPPLY:
            verb = "may have been" if has_begun else "may be"
            return (
                f"Your supply {verb} off, or very weak, for some or all of the time from {begins}."
            )
        if not self._is_of_contaminant(notices):
            return f"The pressure {'may have been' if has_begun else 'may be'} low from {begins}."
        verb = "may have reached taps here since" if has_begun else "may reach taps here from"
        return f"Contaminated water {verb} {begins}."

    def _doing_and_until(self, notices: Sequence[Notice]) -> tuple[str, str]:
        doing = "We are working to contain the contamination, and testing the water. [Say how.]"
        if notices[0].kind == NO_SUPPLY:
            ends = [each.clear_minute for each in notices]
            said, unknown = "We expect it to be back everywhere by {}.", "when it will be back"
        else:
            ends = [need.last_minute for each in notices for need in each.needs]
            said, unknown = "We expect to take the last samples from {}.", "how long that will take"
        known = [minute for minute in ends if minute is not None]
        until = f"We cannot yet say {unknown}."
        if known and known == ends:
            until = said.format(self._moment(max(known), math.ceil))
        if notices[0].kind != NO_SUPPLY:
            until = f"Until samples show that the water is clean, and we tell you so. {until}"
        return doing, until

    def _lifting(self, notices: Sequence[Notice]) -> tuple[str, str, str, str, str, str]:
        """Say what happened, when, what to do in full and in brief, what was done, and the end."""
        issued = self._day(self._second(min(each.issued_minute for each in notices)))
        when = f"We issued the notice on {issued}."
        if notices[0].kind == NO_SUPPLY:
            nodes = {node for each in notices for node in each.nodes}
            kinds = {each.kind for each in self.standing if nodes & set(each.nodes)} - {NO_SUPPLY}
            stays = wording.listing([f'"{kind}"' for kind in ADVICE if kind in kinds], "or")
            do = f"Keep following the {stays} notice for your street." if kinds else ""
            return (
                "Our work on the mains no longer keeps water from you.",
                when,
                f"Run a cold tap until the water is clear. {do}".strip(),
                "Notices on drinking it still apply." if kinds else "Run a cold tap until clear.",
                "We are testing the water.",
                "This notice of no supply is over.",
            )
        points = len({point for each in notices for point in each.sample_at})
        rounds = wording.counted(self.scenario.clearance.rounds, "sample")
        name = self.scenario.contaminant.name or "[the contaminant]"
        cause = name if self._is_of_contaminant(notices) else "low pressure"
        is_partial = any(each.kind in ADVICE for each in self.standing)
        return (
            f"We gave a notice because of {cause} in the mains. Since then, at least {rounds} "
            f"from each of {wording.counted(points, 'place')} showed that the water is clean. "
            "[Give the levels found before, and now.]",
            when,
            "You can use your tap water as usual. [Say how to flush taps, heaters, filters and ice "
            "makers first.]" + " Notices for other areas still apply." * is_partial,
            "Check if yours is one." if is_partial else "Flush taps, then use water as usual.",
            "[Say what was repaired, cleaned and flushed, and what testing goes on.]",
            "It is over here. [Name the health authority that agreed to lift the notice.]",
        )

    def _streets_of(self, notices: Sequence[Notice]) -> list[str]:
        """List their streets, but for any that a stronger notice on drinking names."""

        def on(notices: Sequence[Notice]) -> dict[str, str]:
            found = (s for each in notices for n in each.nodes for s in self.streets.get(n, ()))
            return {street.casefold(): street for street in sorted(found, reverse=True)}

        first = notices[0]
        own = 0 if first.status == "lift" else ADVICE.get(first.kind, 0)
        stronger = [
            n for n in self.standing if first.kind in ADVICE and ADVICE.get(n.kind, 0) > own
        ]
        streets = on(notices)
        return [streets[key] for key in sorted(streets.keys() - on(stronger).keys())]

    def _where(self, notice: Notice) -> str:
        """List the streets of the register's addresses, and say who is left without one."""
        streets, nodes = self._streets_of([notice]), self.scenario.network.nodes
        named = {street.casefold() for street in streets}
        said = [f"all or part of {'; '.join(streets)}."] if streets else []
        unnamed = [
            node
            for node in notice.nodes
            if self.warned.goes_with[nodes[node]] == nodes[node]
            and named.isdisjoint(street.casefold() for street in self.streets.get(node, ()))
        ]
        if unnamed:
            people = wording.people(sum(self.warned.people[nodes[node]] for node in unnamed))
            at = wording.named("node", unnamed, _MOST_NODES_NAMED)
            said.append(f"[Add the addresses of {people}, at {at}. The report's map finds them.]")
        return " ".join(said)

    def _second(self, minute: int) -> int:
        return self.scenario.departure_s + 60 * minute

    def _moment(self, minute: int, rounded: Callable[[float], int]) -> str:
        """Round outwards on the clock, so that a warning is never too short."""
        clock_s = self.scenario.network.start_clock_s
        second = rounded((clock_s + self._second(minute)) / _ROUND_S) * _ROUND_S
        hour, minute = divmod(second % 86400 // 60, 60)
        clock = f"{hour:02}:{minute:02}"
        if measures_of(self.scenario) != METRIC:
            clock = f"{(hour - 1) % 12 + 1}:{minute:02} {'am' if hour < 12 else 'pm'}"
        return f"{clock} on {self._day(second - clock_s)}"

    def _day(self, second: int) -> str:
        days, first = (
            (self.scenario.network.start_clock_s + second) // 86400,
            self.scenario.labels.date,
        )
        date = first and first + datetime.timedelta(days)
        return f"{date:%A} {date.day} {date:%B %Y}" if date else f"[date of day {days + 1}]"
