"""Sentences that a result stores, put into the units, dates and names that people read.

Warnings and broken rules are worded once, in litres, metres and device names, for ``result.json``
and the cache. A report may be drawn later, in other units or with another register.
"""

import re

from cpsched.problem.scenario import Scenario
from cpsched.report import wording

_NUMBER = r"\d+(?:,\d{3})*"
# A second figure may follow without its unit: "900 litres, not 800".
_VOLUME = re.compile(
    rf"(?<![\w.,])({_NUMBER}) (contaminated )?litres\b"
    rf"(?:((?: of contaminated water)?, (?:not|against|and the limit is) )({_NUMBER}))?"
)
_PRESSURE = re.compile(r"(?<![\w.])(-?\d+\.\d) m(?= of pressure| for )")
_MOMENT = re.compile(r"\d+:\d\d(?::\d\d)? \((?:day (\d+) )?(\d\d:\d\d)(?: on the clock)?\)")
_DEVICE = re.compile(r"(?<![\w(])[a-z]+:\S+")


def for_people(scenario: Scenario, text: str) -> str:
    """Reword a stored warning or broken rule of a plan for ``scenario``."""

    def figure(litres: str) -> str:
        return wording.volume_figure(scenario, float(litres.replace(",", "")))

    def volume(match: re.Match[str]) -> str:
        first, kind, joint, second = match.groups("")
        rest = f"{joint}{figure(second)}" if second else ""
        return f"{figure(first)} {kind}{wording.volume_unit(scenario)}{rest}"

    def moment(match: re.Match[str]) -> str:
        day, clock = match.groups()
        return f"{clock} (day {day})" if day else clock

    def device(match: re.Match[str]) -> str:
        for name in (match[0], match[0][:-1]):  # a comma or a full stop may follow
            if name in scenario.device_index:
                return scenario.devices[scenario.device_index[name]].label + match[0][len(name) :]
        return match[0]

    text = _VOLUME.sub(volume, text)
    text = _PRESSURE.sub(lambda match: wording.pressure(scenario, float(match[1])), text)
    text = wording.dated(scenario, _MOMENT.sub(moment, text))
    return _DEVICE.sub(device, text)
