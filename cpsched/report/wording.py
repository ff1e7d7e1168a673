"""Figures, times and names as the screen, the page and the sheets all put them."""

import math
import re
from collections.abc import Iterable, Sequence

from cpsched.clock import format_clock
from cpsched.problem.devices import Device, in_order_of_kind
from cpsched.problem.scenario import Scenario


def amount(value: float | None) -> str:
    """Write a whole number with separators, or say why there is none."""
    if value is None:
        return "unknown"
    return f"{round(value):,}" if math.isfinite(value) else "not converged"


def counted(count: int, one: str, many: str = "") -> str:
    """Write ``count`` with its noun: ``one``, or else ``many``, which by default adds an s."""
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def listing(items: Sequence[str]) -> str:
    """Join ``items`` as "a, b and c"."""
    return " and ".join(filter(None, (", ".join(items[:-1]), *items[-1:])))


def span(minutes: int) -> str:
    """Write a length of time, such as "1 h 30 min"."""
    hours, rest = divmod(minutes, 60)
    return f"{hours} h {rest} min" if hours and rest else f"{hours} h" if hours else f"{rest} min"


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
    """Read the clock at ``second`` of the simulation."""
    return format_clock(scenario.network.start_clock_s + int(second))


def volume_title(scenario: Scenario) -> str:
    """Name the volume consumed, and how it is taken over any alternatives."""
    count = len(scenario.alternatives)
    kind = "weighted mean" if scenario.counting.aggregate == "mean" else "worst"
    over = f" ({kind} of {count} alternatives)" if count > 1 else ""
    return f"Contaminated water consumed{over}"


def harm_unit(scenario: Scenario) -> str:
    """Name the unit of harm."""
    return "mg" if scenario.counting.objective == "mass" else "litres"


def harm_meaning(scenario: Scenario, is_priced: bool = True) -> str:
    """Say what harm adds up. Unless ``is_priced``, unmet demand is no part of it."""
    counting = scenario.counting
    drunk = "mg of contaminant" if counting.objective == "mass" else "litres of contaminated water"
    unmet = f", plus {counting.unmet_weight:g} for each litre of demand that the plan leaves unmet"
    return f"{drunk} consumed{unmet if counting.unmet_weight and is_priced else ''}"


def crew_title(scenario: Scenario, crew: int) -> str:
    """Name the crew at this position, with "Crew" first unless its name says as much."""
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
    return "over 99%" if 0.995 <= share < 1 else f"{share:.0%}"


def harm(scenario: Scenario, value: float) -> str:
    """Write an amount of harm with its unit."""
    return f"{amount(value)} {harm_unit(scenario)}"


def mass(mg: float) -> str:
    """Write so many milligrams in the unit that suits them."""
    for unit, size in (("kg", 1e6), ("g", 1e3)):
        if mg >= size:
            return f"{mg / size:,.1f} {unit}"
    return f"{amount(mg)} mg"


def named(noun: str, ids: Sequence[str], most: int = 6) -> str:
    """Write "pipes 1, 2 and 3", with at ``most`` so many ``ids``, or nothing if there are none."""
    if len(ids) > most:
        ids = [*ids[: most - 1], f"{len(ids) - most + 1:,} more"]
    return f"{noun}{'s' if ids[1:] else ''} {listing(ids)}" if ids else ""


def clear_by(scenario: Scenario, clear_s: float | None) -> str:
    """Say when the water is clear, given the second from the model's start, or None for never."""
    if clear_s is None:
        return f"not clear by {time_of_day(scenario, scenario.settings.horizon_s)}"
    minutes = math.ceil((clear_s - scenario.departure_s) / 60)
    return f"clear by {scenario.clock(minutes)}"


def savings_title(scenario: Scenario) -> str:
    """Head a column of savings, which are means where the model is uncertain."""
    return f"Saves{' on average' if scenario.uncertainty else ''}, {harm_unit(scenario)}"
