"""One option of a result, with all that its files draw on."""

from dataclasses import dataclass, field
from functools import cached_property

from cpsched.incident.result import RECOMMENDED, Option, Result
from cpsched.problem.scenario import Scenario
from cpsched.report import verdict
from cpsched.report.geometry import Geometry
from cpsched.report.outlook import Outlook
from cpsched.report.stops import Stop, crew_stops


@dataclass(frozen=True)
class Briefing:
    scenario: Scenario
    result: Result
    option: Option
    outlook: Outlook = field(default_factory=Outlook)

    @cached_property
    def is_recommended(self) -> bool:
        """Whether the result's checks and changes are this option's too."""
        return self.option.schedule == self.result.schedule

    @cached_property
    def crews(self) -> list[list[Stop]]:
        return crew_stops(self.scenario, self.option.schedule)

    @cached_property
    def stops(self) -> list[Stop]:
        return [stop for crew in self.crews for stop in crew]

    @cached_property
    def geometry(self) -> Geometry:
        return Geometry(self.scenario.network)

    @property
    def title(self) -> str:
        is_misnamed = self.alarm and self.option.name == RECOMMENDED
        return "not recommended" if is_misnamed else f"{self.option.name} plan"

    @property
    def headline(self) -> str:
        return verdict.headline(self.scenario, self.stops, bool(self.alarm))

    @cached_property
    def alarm(self) -> str:
        return verdict.alarm(self.scenario, self.result, self.option)
