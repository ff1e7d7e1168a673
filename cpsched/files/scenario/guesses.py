"""``[guessed]``: the values that a draft had to assume.

The table records each value itself, and not a mark beside it. So a value stops counting as a guess
as soon as the user changes it, with no second edit to remember.
"""

from cpsched.clock import format_duration
from cpsched.files.fields import Fields
from cpsched.files.scenario.sources import STORED
from cpsched.files.travel.roads import SPEED_KMH
from cpsched.problem.scenario import ENDLESS_S, Scenario

Value = str | float
_TIMES = ("source_start", "source_end", "departure")
_NEVER = "never"  # the end of a source that runs until it is shut off


def read_guessed(top: Fields, scenario: Scenario) -> frozenset[str]:
    """Return the guesses in a file's ``top`` table that its ``scenario`` still holds."""
    fields, response = top.table("guessed"), top.table("response")
    values = _values(scenario, response.number("speed_kmh", SPEED_KMH))
    fields.allow(*values)
    guessed = {key for key in values if _recorded(fields, key, scenario) & set(values[key])}
    if scenario.progress.now is not None:  # the crews have left
        guessed.discard("departure")
    if "response" in top and "threshold" not in top.table("impact"):
        guessed.add("threshold")
    if "travel" in response:
        guessed.discard("speed")
    elif scenario.crews and "speed_kmh" not in response:
        guessed.add("speed")
    return frozenset(guessed)


def guessed_values(scenario: Scenario, speed_kmh: float) -> dict[str, Value | list[Value]]:
    """Return the table: by key, the value or the values of ``scenario`` that are guesses."""
    table: dict[str, Value | list[Value]] = {}
    for key, values in _values(scenario, speed_kmh).items():
        spelt = [_time(int(v)) if key in _TIMES else v for v in dict.fromkeys(values)]
        if key in scenario.labels.guessed and spelt:
            table[key] = spelt[0] if len(spelt) == 1 else spelt
    return table


def _time(second: int) -> str:
    return _NEVER if second == ENDLESS_S else format_duration(second)


def _values(scenario: Scenario, speed_kmh: float) -> dict[str, list[Value]]:
    """List the values that each guess is about. Every source has its own."""
    sources = [source for each in scenario.alternatives for source in each.sources]
    choose = scenario.resources.choose
    return {
        "source_strength": [source.strength for source in sources],
        "source_start": [source.start_s for source in sources],
        "source_end": [source.end_s for source in sources if source.type != STORED],
        "departure": [scenario.departure_s],
        "depot": [scenario.resources.depot] if scenario.resources.depot else [],
        "speed": [speed_kmh],
        "threshold": [scenario.counting.threshold],
        "pumps": ["all"] if choose and choose.pumps == "all" and scenario.network.pump_ids else [],
    }


def _recorded(fields: Fields, key: str, scenario: Scenario) -> set[Value]:
    entries = [fields.holding(key, text) for text in fields.texts(key)]
    if key in _TIMES:
        clock_s = scenario.network.start_clock_s
        return {ENDLESS_S if e.text(key) == _NEVER else e.moment(key, clock_s) for e in entries}
    return {e.text(key) if key in ("depot", "pumps") else e.number(key, zero=True) for e in entries}
