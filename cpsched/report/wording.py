"""Figures, times and names as the screen, the page and the sheets all put them."""

import datetime
import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal

from cpsched.clock import format_clock
from cpsched.problem.devices import Device, in_order_of_kind
from cpsched.problem.findings import Finding, Wording
from cpsched.problem.plan import CONTROL_ROOM
from cpsched.problem.rules import Breach
from cpsched.problem.scenario import Scenario
from cpsched.report.measures import measures_of
from cpsched.report.stops import NO_CREW

_ROUGH_DIGITS = 3
_LARGE_NUMBERS = {"trillion": 1e12, "billion": 1e9, "million": 1e6}
_DAY_S = 86400


class ForPeople(Wording):
    """Writes a finding's quantities in the reader's units, with dates and the register's names."""

    realisations = "runs with the model somewhat wrong"

    @property
    def volume_unit(self) -> str:
        """The reader's."""
        return volume_unit(self.scenario)

    def figure(self, litres: float) -> str:
        """Convert it first."""
        return volume_figure(self.scenario, litres)

    def pressure(self, metres: float) -> str:
        """Convert it first."""
        return pressure(self.scenario, metres)

    def clock(self, second: int) -> str:
        """Date it, after the first day."""
        return time_of_day(self.scenario, second)

    moment = clock

    def device(self, name: str) -> str:
        """Lead with its asset's ID."""
        return self.scenario.devices[self.scenario.device_index[name]].label


def told(scenario: Scenario, finding: Finding) -> str:
    """Put a ``finding`` about ``scenario`` into words for people."""
    return finding.words(ForPeople(scenario))


def warnings_among(scenario: Scenario, findings: Iterable[Finding]) -> list[str]:
    """Tell all ``findings`` but the broken rules, which stand beside the figures."""
    return [told(scenario, each) for each in findings if not isinstance(each, Breach)]


def no_response_name(scenario: Scenario) -> str:
    """Return what doing nothing is called, given what ``scenario`` says is done."""
    return Wording(scenario).no_response


def amount(value: float | None) -> str:
    """Write a whole number with separators, or say why there is none."""
    if value is None:
        return "unknown"
    return f"{round(value):,}" if math.isfinite(value) else "not converged"


def counted(count: int, one: str, many: str = "") -> str:
    """Write ``count`` with its noun: ``one``, or else ``many``, which by default adds an s."""
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def listing(items: Sequence[str], conjunction: str = "and") -> str:
    """Join ``items`` as "a, b and c", or with another ``conjunction``."""
    return f" {conjunction} ".join(filter(None, (", ".join(items[:-1]), *items[-1:])))


def change(ours: float, theirs: float) -> str:
    """Say how ``ours`` differs from ``theirs``, never rounding a remainder away."""
    if not (0 < theirs < math.inf and ours < math.inf):
        return "the same" if ours == theirs else ""
    percent = 100 * (ours / theirs - 1)
    if abs(percent) < 0.5:
        return "the same" if abs(ours - theirs) < 0.5 else "about the same"
    if ours > 0 and percent < -99:
        return "over 99% less"
    return f"{abs(percent):,.0f}% {'more' if percent > 0 else 'less'}"


def time_of_day(scenario: Scenario, second: float) -> str:
    """Read the clock at ``second`` of the simulation.

    A time goes without its day only on the first day, and only while that is today.
    """
    from_midnight_s = scenario.network.start_clock_s + int(second)
    return format_clock(from_midnight_s, scenario.labels.date, scenario.is_on_later_day)


def clock(scenario: Scenario, minute: int) -> str:
    """Read the clock ``minute`` minutes after the departure, as ``time_of_day`` does."""
    return time_of_day(scenario, scenario.departure_s + 60 * minute)


def _today(scenario: Scenario) -> int:
    """Give the model's day, from 1, on which the plan is issued."""
    return (scenario.network.start_clock_s + scenario.now_s) // _DAY_S + 1


def date_of(scenario: Scenario, day: int) -> datetime.date | None:
    """Return the date of this ``day`` of the model, of which the first is 1, if it is known."""
    return scenario.labels.date and scenario.labels.date + datetime.timedelta(day - 1)


def identity(scenario: Scenario) -> str:
    """Give what tells this plan's papers from any other's: incident, date of issue, revision."""
    incident, date = scenario.labels.incident, date_of(scenario, _today(scenario))
    if incident and not incident.lower().startswith("incident"):
        incident = f"Incident {incident}"
    day = f"{date:%a} {date.day} {date:%b %Y}" if date else ""
    return " · ".join(filter(None, (incident, day, f"Revision {scenario.labels.revision}")))


def people(count: float) -> str:
    """Write a number of people."""
    return counted(round(count), "person", "people")


def rough(value: float) -> float:
    """Keep three digits of a figure that is an estimate from a sample, so that it looks it."""
    return float(f"{value:.{_ROUGH_DIGITS}g}")


def volume_unit(scenario: Scenario) -> str:
    """Name the unit of volume, in the plural."""
    return f"{measures_of(scenario).volume}s"


def in_volume_unit(scenario: Scenario, litres: float) -> float:
    """Convert ``litres`` to the unit that people read."""
    return litres / measures_of(scenario).litres


def volume_figure(scenario: Scenario, litres: float) -> str:
    """Write ``litres`` in the unit that people read: roughly, unless the model is exact."""
    if scenario.uncertainty:
        return rough_volume(scenario, litres)
    return exact_volume(scenario, litres)


def exact_volume(scenario: Scenario, litres: float) -> str:
    """Do as ``volume_figure`` does, with every digit."""
    return amount(in_volume_unit(scenario, litres))


def volume(scenario: Scenario, litres: float) -> str:
    """Write ``litres`` in the unit that people read, with its name."""
    figure = volume_figure(scenario, litres)
    return f"{figure} {volume_unit(scenario)}" if math.isfinite(litres) else figure


def rough_volume(scenario: Scenario, litres: float) -> str:
    """Do as ``volume_figure`` does, for an estimate."""
    return amount(rough(in_volume_unit(scenario, litres)))


def pressure(scenario: Scenario, metres: float) -> str:
    """Write so many ``metres`` of head as a pressure, with its unit."""
    measures = measures_of(scenario)
    return f"{round(metres / measures.metres, 1):g} {measures.pressure}"


def speed(scenario: Scenario, kmh: float) -> str:
    """Write a speed that is given in km/h, with its unit."""
    measures = measures_of(scenario)
    return f"{round(kmh / measures.kmh, 1):g} {measures.speed}"


def volume_title(scenario: Scenario) -> str:
    """Name the volume consumed, and how it is taken over any alternatives."""
    count = len(scenario.alternatives)
    kind = "weighted mean" if scenario.counting.aggregate == "mean" else "worst"
    over = f" ({kind} of {count} alternatives)" if count > 1 else ""
    return f"Contaminated water consumed{over}"


def crew_title(scenario: Scenario, crew: int) -> str:
    """Name the crew at this position, with "Crew" first unless its name says as much."""
    if crew == NO_CREW:
        return CONTROL_ROOM
    name = scenario.roster[crew].name
    return name if re.search(r"\b(crew|team)\b", name, re.IGNORECASE) else f"Crew {name}"


def by_kind(devices: Iterable[Device]) -> dict[type[Device], list[Device]]:
    """Group ``devices`` by the kind whose words describe them, in the order of ``KINDS``."""
    groups: dict[type[Device], list[Device]] = {}
    for device in in_order_of_kind(devices):
        groups.setdefault(type(device), []).append(device)
    return groups


def percent(share: float) -> str:
    """Write ``share`` as a whole percentage, never rounding it to none or to all."""
    if 0 < share < 0.005:
        return "under 1%"
    return "over 99%" if 0.995 <= share < 1 else f"{share:,.0%}"


def dose(scenario: Scenario, amount: float) -> str:
    """Write an ``amount`` of the contaminant, in mg or organisms, to three digits."""
    if not math.isfinite(amount):
        return "not converged"
    unit, amount = scenario.contaminant.amount_unit, rough(amount)
    sizes = {"kg": 1e6, "g": 1e3, "mg": 1}
    if scenario.contaminant.is_count:
        sizes = {f"{word} {unit}": size for word, size in _LARGE_NUMBERS.items()} | {unit: 1}
    name = next((name for name, size in sizes.items() if amount >= size), unit)
    return f"{concentration(amount / sizes[name])} {name}"


def concentration(mg_l: float) -> str:
    """Write ``mg_l`` to three digits, and never with an exponent."""
    return f"{Decimal(f'{mg_l:.3g}'):,f}"


def named(noun: str, ids: Sequence[str], most: int = 6) -> str:
    """Write "pipes 1, 2 and 3", with at ``most`` so many ``ids``, or nothing if there are none."""
    return f"{noun}{'s' if ids[1:] else ''} {listing(_at_most(ids, most))}" if ids else ""


def one_of(noun: str, ids: Sequence[str], most: int) -> str:
    """Write "node 1, 2 or 3", with at ``most`` so many ``ids``."""
    return f"{noun} {listing(_at_most(ids, most), 'or')}"


def _at_most(ids: Sequence[str], most: int) -> Sequence[str]:
    return [*ids[: most - 1], f"{len(ids) - most + 1:,} more"] if len(ids) > most else ids


def clear_by(scenario: Scenario, clear_s: float | None) -> str:
    """Say when the water is clear, given the second from the model's start, or None for never."""
    if clear_s is None:
        return f"not clear by {time_of_day(scenario, scenario.settings.horizon_s)}"
    minutes = math.ceil((clear_s - scenario.departure_s) / 60)
    return f"clear by {clock(scenario, minutes)}"
