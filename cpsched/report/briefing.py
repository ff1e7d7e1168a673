"""The options of a result, and a briefing: one of them with all that its files draw on."""

from dataclasses import dataclass
from functools import cached_property

from cpsched.assessment.findings import WorseThanNoResponse
from cpsched.assessment.outlook import Outlook, SourceOutlook, Warned
from cpsched.assessment.result import RECOMMENDED, Option, Result
from cpsched.problem.findings import Severity
from cpsched.problem.plan import Response, minutes_of
from cpsched.problem.rules import Breach
from cpsched.problem.scenario import Scenario
from cpsched.report import rules, wording
from cpsched.report.addresses import PlaceNames
from cpsched.report.geometry import Geometry
from cpsched.report.stops import CrewStop, crew_stops, ending_minutes


@dataclass(frozen=True)
class Briefing:
    """One option of a result, and what has been worked out about it.

    Attributes:
        scenario: The one that was solved.
        result: All options, and how they were found.
        option: The one that is shown.
    """

    scenario: Scenario
    result: Result
    option: Option

    @property
    def outlook(self) -> Outlook | None:
        """What the option leads to, unless that was not worked out."""
        return self.option.outlook

    @property
    def warned(self) -> Warned | None:
        """Likewise, who is under notice."""
        return self.outlook.warned if self.outlook else None

    @property
    def sources(self) -> SourceOutlook | None:
        """Likewise, with readings, the sources that fit them."""
        return self.outlook.sources if self.outlook else None

    @cached_property
    def places(self) -> PlaceNames:
        """What people call the nodes."""
        return PlaceNames(self.scenario)

    @cached_property
    def operated(self) -> dict[int, int]:
        """By device, the minute at which it is operated."""
        return minutes_of(self.option.schedule.response)

    @cached_property
    def is_recommended(self) -> bool:
        """Whether the result's checks and changes are this option's too."""
        return self.option.schedule == self.result.schedule

    @cached_property
    def crews(self) -> list[list[CrewStop]]:
        """Each crew's stops, in the order of the roster."""
        return crew_stops(self.scenario, self.option.plan)

    @cached_property
    def stops(self) -> list[CrewStop]:
        """All stops, crew by crew."""
        return [stop for crew in self.crews for stop in crew]

    @cached_property
    def endings(self) -> dict[int, int]:
        """By device, the minute at which the simulation restores it."""
        return ending_minutes(self.scenario, self.option.plan)

    @cached_property
    def left_operated(self) -> list[int]:
        """The devices that are operated, and never restored."""
        return [device for device in self.operated if device not in self.endings]

    @cached_property
    def geometry(self) -> Geometry:
        """Where the network's parts are drawn."""
        return Geometry(self.scenario.network)

    @property
    def title(self) -> str:
        """What the page and the sheets call this option."""
        is_misnamed = self.alarm and self.option.name == RECOMMENDED
        return "not recommended" if is_misnamed else f"{self.option.name} plan"

    @property
    def headline(self) -> str:
        """The order, in one sentence."""
        return _headline(self.scenario, self.stops, bool(self.alarm))

    @cached_property
    def alarm(self) -> str:
        """The warning that this option is worse than no response, or else blank."""
        found = self.option.found(WorseThanNoResponse)
        return wording.told(self.scenario, found[0]) if found else ""

    @cached_property
    def other_alarms(self) -> list[str]:
        """The alarms beside ``alarm`` and ``breach``, such as a time that is on the wrong day."""
        return [
            wording.told(self.scenario, each)
            for each in self.option.findings
            if each.severity == Severity.ALARM
            and not isinstance(each, WorseThanNoResponse | Breach)
        ]

    @cached_property
    def breach(self) -> str:
        """What rules this option breaks and for what gain, or else blank."""
        return rules.breach(self.scenario, self.result, self.option)

    @cached_property
    def robustness(self) -> str:
        """Whether this option holds up, in a few words."""
        return wording.told(self.scenario, self.option.verdict)


def distinct_options(result: Result) -> list[list[Option]]:
    """Group the options that are one and the same plan."""
    groups: dict[Response, list[Option]] = {}
    for option in result.options:
        groups.setdefault(option.schedule.response, []).append(option)
    return list(groups.values())


def _headline(scenario: Scenario, stops: list[CrewStop], is_worse: bool) -> str:
    """Give the order in a sentence. For a plan that ``is_worse`` than none, it is no order."""
    if not stops:
        return f"Send nobody{' further' if scenario.progress.done else ''}."
    # Endings are the order only where nothing is left to operate.
    named = [stop for stop in stops if not stop.is_ending] or stops
    kinds = wording.by_kind(scenario.devices[stop.device] for stop in named)
    tasks = [
        f"{kind.verbs[named[0].action].order} {wording.counted(len(devices), kind.kind)}"
        for kind, devices in kinds.items()
    ]
    sent = wording.counted(len({stop.crew for stop in stops}), "crew")
    last = wording.clock(scenario, max(stop.done for stop in named))
    verb = "This plan would send" if is_worse else "Send"
    order = f"{verb} {sent} to {wording.listing(tasks)} by {last}"
    # After a replan, putting back what was done earlier may be the most urgent part.
    undone = [
        stop for stop in stops if stop.device in scenario.fleet.operated and stop not in named
    ]
    if undone:
        first = wording.clock(scenario, min(stop.done for stop in undone))
        when = f", the first at {first}" if undone[1:] else f" at {first}"
        order += f", and to put back {wording.counted(len(undone), 'device')}{when}"
    return f"{order}."
