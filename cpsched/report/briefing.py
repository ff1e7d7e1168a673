"""The options of a result, and a briefing: one of them with all that its files draw on."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from cpsched.assessment.result import LEAST_CONTAMINATION, RECOMMENDED, Option, Result
from cpsched.errors import InputError
from cpsched.incident.warnings import of_times
from cpsched.problem.plan import Response, minutes_of
from cpsched.problem.scenario import Scenario
from cpsched.report import rules, verdict
from cpsched.report.areas import HeldIn, held_in
from cpsched.report.geometry import Geometry
from cpsched.report.outlook import Outlook
from cpsched.report.stops import CrewStop, crew_stops, ending_minutes
from cpsched.report.stored_text import for_people
from cpsched.simulation.people import exposed, people_at


class Headcount(NamedTuple):
    """The people whom a plan affects in the model as given. A count is None if it is unknown.

    Attributes:
        exposed: Those who draw contaminated water.
        cut_off: Those whose supply it makes fail.
        low_pressure: The others whose pressure it takes under the minimum.
        exposed_with_no_response: Those who draw contaminated water if nothing more is done.
        cut_off_with_no_response: Those who then lose supply or pressure, by what is already done.
    """

    exposed: int | None
    cut_off: int | None
    low_pressure: int | None
    exposed_with_no_response: int | None
    cut_off_with_no_response: int | None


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
    def endings(self) -> dict[int, int]:
        """By device, the minute at which the simulation restores it."""
        return ending_minutes(self.scenario, self.option.schedule)

    @cached_property
    def left_operated(self) -> list[int]:
        """The devices that are operated, and never restored."""
        operated = minutes_of(self.option.schedule.response)
        return [device for device in operated if device not in self.endings]

    @cached_property
    def held_in(self) -> dict[int, HeldIn]:
        """What is behind each of those that is on a link. It is empty without the plan's trace."""
        devices, trace = self.scenario.devices, self.outlook.plan
        links = {d: devices[d].site for d in self.left_operated if devices[d].on_link}
        if trace is None or not links:
            return {}
        behind = held_in(self.scenario, trace, list(links.values()))
        return {device: behind[link] for device, link in links.items()}

    @cached_property
    def people(self) -> Headcount:
        """Counted afresh where there is a trace, since a stored result may hold no counts."""
        scenario, option = self.scenario, self.option
        trace, idle = self.outlook.plan, self.outlook.no_response
        anyway = (
            people_at(scenario, exposed(idle)) if idle else self.result.no_response_people_exposed
        )
        short = None if scenario.progress.done else 0
        if idle:
            short = people_at(scenario, idle.cut_off | idle.low_pressure)
        if trace is None:
            counts = option.people_exposed, option.people_cut_off, option.people_low_pressure
            return Headcount(*counts, anyway, short)
        return Headcount(
            people_at(scenario, exposed(trace)),
            people_at(scenario, trace.cut_off),
            people_at(scenario, trace.low_pressure),
            anyway,
            short,
        )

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

    @cached_property
    def time_warnings(self) -> list[str]:
        """The warnings that a time in the scenario was probably meant for another day."""
        return [for_people(self.scenario, warning) for warning in of_times(self.scenario)]

    @cached_property
    def breach(self) -> str:
        """What rules this option breaks and for what gain, or else blank."""
        return rules.breach(self.scenario, self.result, self.option)

    @cached_property
    def checks(self) -> list[verdict.Check]:
        """The checks of this option. Only the recommended one has any."""
        return verdict.checks(self.result) if self.is_recommended else []

    @cached_property
    def robustness(self) -> str:
        """Whether this option holds up, in a few words."""
        return verdict.robustness(self.scenario, self.result, self.option, self.checks)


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
    others = [each.schedule for each in options_of(result) if each.name != LEAST_CONTAMINATION]
    return option.name == LEAST_CONTAMINATION and option.schedule not in others


def distinct_options(result: Result) -> list[list[Option]]:
    """Group the options that are one and the same plan."""
    groups: dict[Response, list[Option]] = {}
    for option in options_of(result):
        groups.setdefault(option.schedule.response, []).append(option)
    return list(groups.values())
