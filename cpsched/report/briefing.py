"""The options of a result, and a briefing: one of them with all that its files draw on."""

import re
from dataclasses import dataclass, field
from functools import cached_property

from cpsched.errors import InputError
from cpsched.incident.result import LEAST_CONTAMINATION, RECOMMENDED, Option, Result
from cpsched.problem.scenario import Scenario
from cpsched.report import verdict
from cpsched.report.geometry import Geometry
from cpsched.report.outlook import Outlook
from cpsched.report.stops import CrewStop, crew_stops


@dataclass(frozen=True)
class Briefing:
    """One option of a result, and what has been worked out about it.

    Attributes:
        scenario: The one that was solved.
        result: All options, and how they were found.
        option: The one that is shown.
        outlook: Its simulations. Left out, the briefing says only what needs none.
    """

    scenario: Scenario
    result: Result
    option: Option
    outlook: Outlook = field(default_factory=Outlook)

    @cached_property
    def is_recommended(self) -> bool:
        """Whether the result's checks and changes are this option's too."""
        return self.option.schedule == self.result.schedule

    @cached_property
    def crews(self) -> list[list[CrewStop]]:
        """Each crew's stops, in the order of the roster."""
        return crew_stops(self.scenario, self.option.schedule)

    @cached_property
    def stops(self) -> list[CrewStop]:
        """All stops, crew by crew."""
        return [stop for crew in self.crews for stop in crew]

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
        return verdict.headline(self.scenario, self.stops, bool(self.alarm))

    @cached_property
    def alarm(self) -> str:
        """The warning that this option is worse than no response, or else blank."""
        return verdict.alarm(self.scenario, self.result, self.option)


def options_of(result: Result) -> tuple[Option, ...]:
    """Return the options of ``result``. One that was stored with none has its own plan."""
    return result.options or (
        Option(
            name=RECOMMENDED,
            schedule=result.schedule,
            volume_litres=result.volume_litres,
            mass_mg=result.mass_mg,
            unmet_demand_litres=result.unmet_demand_litres,
            harm=result.improvements[-1][1] if result.improvements else result.volume_litres,
            savings_litres=result.savings_litres,
            people_exposed=result.people_exposed,
            people_cut_off=result.people_cut_off,
            warnings=result.warnings,
        ),
    )


def option_named(result: Result, name: str) -> Option:
    """Find an option by ``name``, in any case and with any separator, or raise ``InputError``."""
    options = {option.name: option for option in options_of(result)}
    key = re.sub(r"[\s_-]+", " ", name).strip().lower()
    if key in options:
        return options[key]
    known = ", ".join(f'"{each}"' for each in options)
    remedy = "" if result.options else " Solve it again to get the others."
    raise InputError(f'--option: this result has no option "{name}", only {known}.{remedy}')


def ignores_unmet(result: Result, option: Option) -> bool:
    """Tell whether an option's savings are in contamination alone, rather than in harm."""
    return option.name == LEAST_CONTAMINATION and option.schedule != result.schedule


def distinct_options(result: Result) -> list[list[Option]]:
    """Group the options that are one and the same plan."""
    groups: dict[tuple[int, ...], list[Option]] = {}
    for option in options_of(result):
        groups.setdefault(option.schedule.times, []).append(option)
    return list(groups.values())
