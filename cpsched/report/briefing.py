"""The options of a result, and a briefing: one of them with all that its files draw on."""

from dataclasses import dataclass
from functools import cached_property

from cpsched.assessment.findings import WorseThanNoResponse
from cpsched.assessment.outlook import Outlook, SourceOutlook, Warned
from cpsched.assessment.result import RECOMMENDED, WITHIN_RULES, DoseSplit, Held, Option, Result
from cpsched.problem.findings import Severity
from cpsched.problem.objective import Objective
from cpsched.problem.plan import Response, minutes_of
from cpsched.problem.rules import Breach
from cpsched.problem.scenario import Scenario
from cpsched.report import rules, wording
from cpsched.report.addresses import PlaceNames
from cpsched.report.geometry import Geometry
from cpsched.report.harm import HarmScale
from cpsched.report.stops import CrewStop, control_room_stops, crew_stops, ending_minutes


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
    def control_room(self) -> list[CrewStop]:
        """The stops that need no crew."""
        return control_room_stops(self.scenario, self.option.plan)

    @cached_property
    def stops(self) -> list[CrewStop]:
        """All stops: the control room's, and then crew by crew."""
        return [stop for day in (self.control_room, *self.crews) for stop in day]

    @cached_property
    def running_sources(self) -> list[str]:
        """The IDs of the nodes at which a source runs to the horizon, as no step ends it."""
        scenario = self.scenario
        operated = (scenario.devices[device] for device in self.operated)
        ended = {device.site for device in operated if device.ends_source}
        sources = (source for each in scenario.alternatives for source in each.sources)
        running = (s.node for s in sources if s.end_s >= scenario.settings.horizon_s)
        return [node for node in dict.fromkeys(running) if node not in ended]

    def release_at(self, stop: CrewStop) -> Held | None:
        """Give what ``stop`` lets go, if it is an ending that waits for the commander's order."""
        name = self.scenario.devices[stop.device].name
        held = (each for each in self.option.held if each.device == name and each.on_order)
        return next(held, None) if stop.is_ending else None

    @property
    def counts_dose(self) -> bool:
        """Whether people read doses, and else volumes."""
        return self.scenario.counting.objective == Objective.DOSE and bool(self.option.exposure)

    @property
    def dose_split(self) -> DoseSplit | None:
        """Where the dose goes, if people read doses and there is any."""
        split = self.option.dose_split
        return split if self.counts_dose and split and split.total_mg > 0 else None

    @cached_property
    def harm(self) -> HarmScale:
        """How harm is written."""
        return HarmScale.of(self.scenario, self.result)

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
        return rules.breach(self.harm, self.result, self.option)

    @cached_property
    def robustness(self) -> str:
        """Whether this option holds up, in a few words."""
        return wording.told(self.scenario, self.option.verdict)


def distinct_options(result: Result) -> list[list[Option]]:
    """Group the options that are one plan. The name that the first page uses leads its group."""
    groups: dict[Response, list[Option]] = {}
    for option in sorted(result.options, key=lambda o: o.name not in (RECOMMENDED, WITHIN_RULES)):
        groups.setdefault(option.schedule.response, []).append(option)
    return list(groups.values())
