"""The options of a result, which may be one that was stored with none."""

import re

from cpsched.errors import InputError
from cpsched.incident.result import LEAST_CONTAMINATION, RECOMMENDED, Option, Result


def options_of(result: Result) -> tuple[Option, ...]:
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
    options = {option.name: option for option in options_of(result)}
    if (key := re.sub(r"[\s_-]+", " ", name).strip().lower()) in options:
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
