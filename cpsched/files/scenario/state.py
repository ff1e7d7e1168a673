"""``[state]``: today's network."""

from dataclasses import replace
from typing import Any

from cpsched.clock import format_duration
from cpsched.files.documents import quote
from cpsched.files.fields import Fields
from cpsched.files.state import StateReader
from cpsched.problem.scenario import Scenario
from cpsched.problem.state import State, Status

_LASTING: tuple[Status, ...] = ("closed", "open")
_SEEN: tuple[Status, ...] = ("stopped", "running")
_HALF_A_DAY_S = 43200


def with_state(scenario: Scenario, top: Fields, known: State) -> Scenario:
    """Give ``scenario`` the state in its ``top`` table, over what its registers make ``known``."""
    fields, network = top.table("state"), scenario.network
    fields.allow(*_LASTING, *_SEEN, "at", "demand", "levels", "changes")
    reader = StateReader(network, known, prefers_model=True)

    def moment(table: Fields, key: str) -> int:
        """A time of day is the one nearest to the alarm."""
        alarm_s, horizon_s = scenario.alarm_s, scenario.settings.horizon_s
        second = table.moment(key, network.start_clock_s, alarm_s, after_s=alarm_s - _HALF_A_DAY_S)
        if second >= horizon_s:
            when, horizon = format_duration(second), format_duration(horizon_s)
            table.fail(f"{when} is not before the horizon, {horizon}.", key)
        return second

    at_s = moment(fields, "at")
    for status in (*_LASTING, *_SEEN):
        for name in fields.texts(status):
            reader.add(fields, status, name, status, at_s if status in _SEEN else 0)
    if "demand" in fields:
        reader.set_demand(fields, "demand")
    levels = fields.table("levels")
    levels.item = "state.levels"
    tanks = levels.keys()
    for name in tanks:
        reader.add_level(levels, name, levels.spelling(name), at_s)
    for row in fields.tables("changes"):
        row.allow("id", "value", "time")
        row.text("time")  # which must be there
        reader.add_row(row, moment(row, "time"))
    return with_checked(scenario, reader.state(fields), fields)


def state_keys(scenario: Scenario) -> dict[str, Any] | None:
    """Lay the state of ``scenario`` out as ``with_state`` reads it, for ``write``."""
    state = scenario.state
    at_s = min((each.second for each in state.of("level", *_SEEN)), default=None)
    seconds = {status: 0 if status in _LASTING else at_s for status in (*_LASTING, *_SEEN, "level")}
    first = [each for each in state.observations if each.second == seconds.get(each.status)]
    keys: dict[str, Any] = {
        **{str(s): [each.site for each in first if each.status == s] for s in (*_LASTING, *_SEEN)},
        "at": None if at_s is None else format_duration(at_s),
        "demand": None if state.demand == 1 else state.demand,
        "changes": tuple(
            {
                "id": site,
                "value": metres if status == "level" else status,
                "time": format_duration(second),
            }
            for second, status, site, metres in state.observations
            if second != seconds.get(status)
        ),
        "levels": {quote(each.site): each.metres for each in first if each.status == "level"},
    }
    return {key: value for key, value in keys.items() if value} or None


def with_checked(scenario: Scenario, state: State, fields: Fields) -> Scenario:
    """Give ``scenario`` a ``state`` that it can simulate, or else fail at ``fields``."""
    is_midway = any(each.second for each in (*state.of("level"), *state.cleaned))
    if is_midway and scenario.settings.transport == "epanet":
        fields.fail(
            "EPANET's own transport cannot change a tank's level or clean its water during a run. "
            'Remove transport = "epanet" from [simulation].'
        )
    return replace(scenario, state=state)
